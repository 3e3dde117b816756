"""Formulas in two dimensions, for a terminal."""

from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult

from symrel.report.layout import text
from symrel.report.notation import Brackets, Fraction, Radical, Raised, Row, Word

_INDENT = "    "
_UNBROKEN = 30
_ASCII = str.maketrans("−·─⎛⎜⎝⎞⎟⎠", "-*-/|\\\\|/") | str.maketrans({"√": "V", "≤": "<=", "≥": ">=", "≠": "<>"})


@dataclass(frozen=True)
class _Box:
    """Lines of one width, of which number `base` is on the formula's own line."""

    lines: tuple[str, ...]
    base: int = 0
    breakable: bool = False
    """Whether a new line may start here."""

    @property
    def width(self) -> int:
        return cell_len(self.lines[0])


def formula_lines(row: Row, width: int) -> list[str]:
    """A long formula goes on over several lines; a fraction too wide for one is written with a slash."""
    groups: list[list[_Box]] = [[]]
    for box in _boxes(row, width - 8):
        if box.breakable or sum(other.width for other in groups[-1]) + box.width > width - len(_INDENT):
            groups.append([])
        groups[-1].append(box)
    lines: list[list[_Box]] = [[]]
    for box in map(_joined, filter(None, groups)):
        if lines[-1] and sum(other.width for other in lines[-1]) + box.width > width:
            lines.append([_Box((_INDENT,))])
        lines[-1].append(box)
    return [line.rstrip() for boxes in lines for line in _joined(boxes).lines]


def _joined(boxes: list[_Box]) -> _Box:
    base = max(box.base for box in boxes)
    height = base + max(len(box.lines) - box.base for box in boxes)
    columns = [([" " * box.width] * (base - box.base) + list(box.lines) + [" " * box.width] * height) for box in boxes]
    return _Box(tuple("".join(column[line] for column in columns) for line in range(height)), base)


def _centred(box: _Box, width: int) -> list[str]:
    left = (width - box.width) // 2
    return [" " * left + line + " " * (width - box.width - left) for line in box.lines]


def _boxes(row: Row, width: int) -> list[_Box]:
    found: list[_Box] = []
    for item in row:
        match item:
            case Word(kind="operator"):
                found.append(
                    _Box((item.text if item.text == "·" else f" {item.text} ",), breakable=item.text not in "=·")
                )
            case Word():
                found.append(_Box((item.text,), breakable=bool(found) and found[-1].lines == (", ",)))
            case Brackets():
                found += _bracketed(_boxes(item.inside, width))
            case Fraction():
                found += _fraction(_boxes(item.above, width), _boxes(item.below, width), width)
            case Radical():
                inside = _boxes(item.inside, width)
                found += [_Box(("√",)), *(inside if len(item.inside) == len(inside) == 1 else _bracketed(inside))]
            case Raised():
                found += _raised(_boxes(item.exponent, width), found[-1].base, width)
    return found


def _bracketed(inside: list[_Box]) -> list[_Box]:
    whole = _joined(inside)
    if len(whole.lines) == 1:
        boxes = [_Box(("(",)), *inside, _Box((")",))]
        return [_joined(boxes)] if whole.width < _UNBROKEN else boxes
    left, right = (_Box((a, *b * (len(whole.lines) - 2), c), whole.base) for a, b, c in ("⎛⎜⎝", "⎞⎟⎠"))
    return [left, *inside, right]


def _fraction(above: list[_Box], below: list[_Box], width: int) -> list[_Box]:
    top, bottom = _joined(above), _joined(below)
    bar = max(top.width, bottom.width) + 2 * (len(top.lines) + len(bottom.lines) > 2)
    if bar > width:
        return [*_bracketed(above), _Box((" / ",), breakable=True), *_bracketed(below)]
    lines = (*_centred(top, bar), "─" * bar, *_centred(bottom, bar))
    return [_Box(lines, len(top.lines))]


def _raised(exponent: list[_Box], over: int, width: int) -> list[_Box]:
    whole = _joined(exponent)
    if whole.width > width // 2:
        return [_Box(("^",)), *_bracketed(exponent)]
    if len(whole.lines) == 1 and whole.lines[0].isascii() and whole.lines[0].isdigit() and not over:
        return [_Box((whole.lines[0].translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")),))]
    return [_Box((*whole.lines, *[" " * whole.width] * (over + 1)), len(whole.lines) + over)]


@dataclass(frozen=True)
class Formula:
    """A block of a report."""

    label: str
    row: Row

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        if self.label:
            yield text(self.label, "dim")
        for line in formula_lines(self.row, options.max_width):
            yield text(line.translate(_ASCII) if options.ascii_only else line)
        yield text("")
