"""Numerical continuation and bifurcation analysis of ODEs and delay equations.

The names in `__all__` are the public interface; the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from continuation._version import __version__

# Loaded on first use, so that importing the package does not wait for numba.
_HOMES = {
    "ArgumentError": "errors",
    "ContinuationError": "errors",
    "ContinuationWarning": "errors",
    "ModelError": "errors",
    "SpectrumError": "errors",
    "StartError": "errors",
    "StorageError": "errors",
    "UnknownNameError": "errors",
    "Model": "model.model",
    "load_model": "model.loading",
    "Branch": "results.branch",
    "Cycle": "results.cycle",
    "Diagram": "results.diagram",
    "End": "results.branch",
    "Equilibria": "results.equilibria",
    "Kind": "results.kinds",
    "Point": "results.point",
    "Reason": "results.kinds",
    "Regime": "results.regimes",
    "Regimes": "results.regimes",
    "Region": "results.diagram",
    "Sweep": "results.sweep",
    "Verdict": "results.verdicts",
    "Verdicts": "results.verdicts",
    "Trajectory": "results.trajectory",
    "continue_bifurcation": "problems.curves.run",
    "continue_cycles": "problems.cycles.run",
    "continue_equilibria": "problems.equilibria.run",
    "check": "studies.checks.run",
    "diagram": "studies.diagram",
    "extend": "studies.extend",
    "find_equilibria": "studies.search.run",
    "reproduction_number": "studies.reproduction",
    "simulate": "studies.simulation.run",
    "sweep": "edges.sweep",
    "export": "edges.export",
    "load": "edges.storage",
    "plot": "edges.plots",
    "report": "edges.report",
    "save": "edges.storage",
}
__all__ = ["__version__", *_HOMES]


def __dir__() -> list[str]:
    return sorted(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'continuation' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"continuation.{_HOMES[name]}"), name)
        return value
