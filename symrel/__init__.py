"""Structural reliability from a text model.

The names in `__all__` are the public API. The subpackages are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symrel.errors import AnalysisError, Diagnostic, InputError, ModelError, SymrelError
from symrel.version import __version__

if TYPE_CHECKING:
    from symrel.methods.result import Result
    from symrel.model.model import Model, load, parse
    from symrel.studies.analysis import analyze

__all__ = [
    "AnalysisError",
    "Diagnostic",
    "InputError",
    "Model",
    "ModelError",
    "Result",
    "SymrelError",
    "__version__",
    "analyze",
    "load",
    "parse",
]

# Imported on first use, so that `symrel --help` does not wait for NumPy.
_HOMES = {
    "Model": "model.model",
    "Result": "methods.result",
    "analyze": "studies.analysis",
    "load": "model.model",
    "parse": "model.model",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'symrel' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"symrel.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
