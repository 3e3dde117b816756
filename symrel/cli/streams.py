"""Writing to stdout and stderr, whatever their encoding and whether or not anyone still reads them."""

import contextlib
import io
import os
import sys
from typing import TextIO

import typer

from symrel.cli.status import Status
from symrel.errors import InputError, printable


def prepare() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def write(text: str) -> None:
    """Results, on stdout."""
    try:
        print(text, flush=True)
    except OSError as error:
        _abandon(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(Status.PIPE_CLOSED) from None
        raise InputError(f"The output cannot be written: {error.strerror}. Send it somewhere else.") from None


def tell(text: str) -> None:
    """Anything else, on stderr."""
    if sys.stderr is None:  # print would fall back on stdout
        return
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


def warn(message: str) -> None:
    tell(f"warning: {printable(message)}")


def _abandon(stream: TextIO) -> None:
    """Python flushes the stream once more on exit, and would print that failure."""
    with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
