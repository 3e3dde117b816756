"""Exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    BUG = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    # As a shell reports the signals SIGINT and SIGPIPE.
    INTERRUPTED = 130
    PIPE_CLOSED = 141
