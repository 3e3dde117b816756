"""Structural reliability from a text model.

The names in `__all__` are the public API. But for `plot`, the subpackages are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symrel.errors import AnalysisError, Diagnostic, InputError, ModelError, SymrelError
from symrel.version import __version__

if TYPE_CHECKING:
    from symrel import plot
    from symrel.fitting.records import Fit
    from symrel.kernels.external import vectorised
    from symrel.methods.result import Result
    from symrel.model.model import Model, load, parse
    from symrel.report.page import write_report
    from symrel.studies.analysis import analyze
    from symrel.studies.calibrate import calibrate
    from symrel.studies.calibration import Calibration
    from symrel.studies.fit import fit
    from symrel.studies.solve import Solution, solve
    from symrel.studies.statistics import Statistics
    from symrel.studies.stats import stats
    from symrel.studies.study import study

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
    "solve",
    "Solution",
    "calibrate",
    "Calibration",
    "stats",
    "Statistics",
    "fit",
    "Fit",
    "write_report",
    "plot",
    "study",
    "vectorised",
]

# Imported on first use, so that `symrel --help` does not wait for NumPy.
_HOMES = {
    "Model": "model.model",
    "Result": "methods.result",
    "analyze": "studies.analysis",
    "load": "model.model",
    "parse": "model.model",
    "solve": "studies.solve",
    "Solution": "studies.solve",
    "calibrate": "studies.calibrate",
    "Calibration": "studies.calibration",
    "stats": "studies.stats",
    "Statistics": "studies.statistics",
    "fit": "studies.fit",
    "Fit": "fitting.records",
    "write_report": "report.page",
    "vectorised": "kernels.external",
    "study": "studies.study",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plot":
            return import_module("symrel.plot")
        if name not in _HOMES:
            raise AttributeError(f"module 'symrel' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"symrel.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
