"""One look for all plots. Series differ in lightness and in pattern, never in hue alone."""

from typing import Any

from matplotlib.axes import Axes

from symrel.errors import InputError, printable

DARK, ACCENT, PALE, GREY = "#0b3c5d", "#d55e00", "#cfe3f0", "#555555"
COLOURS = (DARK, "#e69f00", "#56b4e9", "#007a58", "#cc79a7", "#000000")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<"
HATCHES = ("", "////", "", "....", "xxxx", "\\\\\\\\")


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def series(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % 6], "linestyle": DASHES[index % 4], "marker": MARKERS[index % 6], "markersize": 4}


def short(name: object, most: int = 40) -> str:
    text = printable(str(name))
    return text if len(text) <= most else text[: most - 1] + "…"


def finish(ax: Axes, x: str, y: str, grid: bool = True) -> Axes:
    """Names the axes and adds a legend above them. Users' text is never read as mathtext."""
    ax.set_xlabel(short(x, 70), parse_math=False)
    ax.set_ylabel(short(y, 50), parse_math=False)
    ax.yaxis.get_offset_text().set_horizontalalignment("right")  # a factor such as 1e-5 would lie under the legend
    if grid:
        ax.grid(color="#e3e3e3", linewidth=0.6)
    handles, labels = ax.get_legend_handles_labels()
    if labels:
        columns = max(1, min(len(labels), 75 // (max(map(len, labels)) + 7)))
        legend = ax.legend(
            handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize="small"
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return ax


def missing(what: str, remedy: str) -> InputError:
    return InputError(f"There is nothing to plot: this result has no {what}. {remedy}")
