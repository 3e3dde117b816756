"""A progress bar on stderr, for work that takes long enough to need one."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Gives the `progress` argument of a verb: None unless stderr is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn(label, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, due = bar.add_task(label, total=1), time.monotonic() + _PATIENCE
    with ExitStack() as stack:

        def advance(share: float) -> None:
            if not bar.live.is_started and time.monotonic() > due:
                stack.enter_context(bar)
            bar.update(task, completed=share)

        yield advance
