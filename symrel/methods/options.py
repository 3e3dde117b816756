"""What a caller can ask of a method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """None means that the method chooses."""
