"""Every error that symrel raises, and the diagnostics that point into a model file."""

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_EXCERPT_WIDTH = 100
_MOST_SHOWN = 30


class SymrelError(Exception):
    """The root of all symrel errors."""


class InputError(SymrelError):
    """An argument, option or file cannot be used."""


@dataclass(frozen=True)
class Diagnostic:
    """One fault, at a line and column (both from 1) of a model file."""

    file: str
    line: int
    column: int
    text: str
    message: str
    remedy: str
    severity: str = "error"

    def __str__(self) -> str:
        start = max(0, self.column - 1 - _EXCERPT_WIDTH * 2 // 3) if len(self.text) > _EXCERPT_WIDTH else 0
        lead = "..." if start else ""
        tail = "..." if len(self.text) > start + _EXCERPT_WIDTH else ""
        excerpt = printable(self.text[start : start + _EXCERPT_WIDTH])
        indent = " " * _display_width(lead + excerpt[: self.column - 1 - start])
        return (
            f"{printable(self.file)}:{self.line}:{self.column}: {self.severity}: {printable(self.message)}\n"
            f"    {lead}{excerpt}{tail}\n    {indent}^\n    {printable(self.remedy)}"
        )


class ModelError(InputError):
    """A model has faults; `diagnostics` lists them in the order of the file."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(sorted(dict.fromkeys(diagnostics), key=lambda d: (d.line, d.column)))
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        shown = [str(diagnostic) for diagnostic in self.diagnostics[:_MOST_SHOWN]]
        if len(self.diagnostics) > _MOST_SHOWN:
            shown.append(f"... and {len(self.diagnostics) - _MOST_SHOWN} more errors.")
        return "\n\n".join(shown)


class AnalysisError(SymrelError):
    """An analysis gave no answer. `result`, if there is one, holds its status and diagnostics."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def printable(text: str) -> str:
    """The text with one visible character for each that a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` most likely misspells; another letter case counts as nearest."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold()[:100], folded, n=1, cutoff=0.6)
    return folded[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy for an unknown name."""
    match = nearest(name, known)
    return f"Did you mean {match}?" if match else otherwise


def _display_width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
