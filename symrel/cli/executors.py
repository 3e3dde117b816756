"""The workers that --jobs and --scheduler ask for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from symrel.errors import InputError, printable

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_JOBS = 1024
_CONNECT_SECONDS, _WORKER_SECONDS = 4, 30


@contextmanager
def executor_for(jobs: int | None, scheduler: str | None) -> "Iterator[Executor | None]":
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs uses this machine and --scheduler a cluster. Give one of the two.")
    if jobs is not None and not 1 <= jobs <= _MOST_JOBS:
        raise InputError(f"--jobs must be from 1 to {_MOST_JOBS}, not {jobs}.")
    if scheduler is not None:
        yield from _cluster(scheduler)
    elif jobs and jobs > 1:
        yield from _processes(jobs)
    else:
        yield None


def _processes(jobs: int) -> "Iterator[Executor]":
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=_prepare_worker)
    try:
        yield pool
    except BaseException:  # a running call may take minutes, and nobody waits for it
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    """It leaves Ctrl-C to the parent, and ends when the parent does, even if that is killed."""
    import multiprocessing
    import signal
    import threading

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in ("SYMREL_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.dup2(2, 1)  # what an external function prints must not mix with the results
    threading.Thread(target=follow_parent, daemon=True).start()


def _cluster(address: str) -> "Iterator[Executor]":
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. In symrel's folder, run: pip install '.[cluster]'") from None
    shown = printable(address)
    if ":" not in address:  # without an address, Dask would start a cluster of its own
        raise InputError(f"--scheduler takes an address such as tcp://HOST:8786, not '{shown}'.")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError):
        raise InputError(
            f"No Dask scheduler answers at {shown}. Check the address, as in tcp://HOST:8786, and that it is running."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {shown} has no workers. Start some with: dask worker {shown}"
            ) from None
        yield client.get_executor(pure=False)
