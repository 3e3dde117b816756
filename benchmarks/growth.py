"""How time and memory grow with the job. Each size runs in a process of its own, so that its peak memory shows."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import duration, heading, row, shipped, timed

import symrel

Job = Callable[[], object]


def variables(method: str, count: int, **options: int) -> Job:
    """A sum of lognormal loads, with beta near 4."""
    lines = [f"R x{k} = LOGNORMAL(1, 0.2)" for k in range(count)]
    total = " + ".join(f"x{k}" for k in range(count))
    model = symrel.parse("\n".join([*lines, f"FLIM(1) = {count + 0.8 * count**0.5} - ({total})"]))
    return partial(symrel.analyze, model, method, **options)


def points(count: int) -> Job:
    return partial(symrel.study, shipped("e060_bending"), {"rho": np.linspace(0.0012, 0.0022, count)}, method="form")


def samples(count: int) -> Job:
    return partial(symrel.analyze, shipped("e060_bending"), "mc", samples=count)


def window(method: str, years: int, **options: int) -> Job:
    model = symrel.parse(shipped("column").text.replace("0 TO 50", f"0 TO {years}"))
    return partial(symrel.analyze, model, method, **options)


SERIES: dict[str, tuple[Callable[[int], Job], tuple[int, int, int]]] = {
    "Variables, `form`": (partial(variables, "form"), (10, 100, 1000)),
    "Variables, `sorm`": (partial(variables, "sorm"), (10, 100, 1000)),
    "Variables, `mc` with 100,000 samples": (partial(variables, "mc", samples=100_000), (10, 100, 1000)),
    "Variables, `auto`": (partial(variables, "auto"), (10, 100, 1000)),
    "Points of a FORM study": (points, (10**4, 10**5, 10**6)),
    "Samples of `mc`": (samples, (10**6, 10**7, 10**8)),
    "Years of the column, `bounds`": (partial(window, "bounds"), (50, 500, 5000)),
    "Years of the column, `paths` with 5,000 lives": (partial(window, "paths", samples=5000), (50, 500, 5000)),
}


def measure(series: str, size: int) -> str:
    seconds = timed(SERIES[series][0](size), 2)[0]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{duration(seconds)}, {megabytes:.0f} MB"


if __name__ == "__main__":
    heading("What grows", "From", "Time, peak memory", "× 10", "× 100")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for series, (_, sizes) in SERIES.items():
            row(series, f"{sizes[0]:,}", *pool.map(partial(measure, series), sizes))
