"""A result as data for strict JSON. No object has both our keys and a user's names."""

import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from continuation.files.export.columns import columns_of
from continuation.files.export.parts import refuse
from continuation.model.model import Model
from continuation.results.attractor import Attractor, Attractors
from continuation.results.branch import Branch
from continuation.results.cycle import Cycle
from continuation.results.diagram import Diagram, Region
from continuation.results.equilibria import Equilibria
from continuation.results.point import Point
from continuation.results.regimes import Regimes
from continuation.results.sweep import Sweep
from continuation.results.trajectory import Trajectory
from continuation.results.verdicts import Verdicts


def plain_data(value: Any, *, brief: bool = False) -> Any:
    """NaN and infinity become None. `brief` leaves out ordinary points, orbits and outlines."""
    match value:
        case np.ndarray() | np.generic():
            return plain_data(value.tolist())
        case float():
            return value if math.isfinite(value) else None
        case None | int() | str():
            return value
        case complex():
            return plain_data([value.real, value.imag])
        case list() | tuple():
            return [plain_data(each, brief=brief) for each in value]
        case Mapping():
            return {str(key): plain_data(each, brief=brief) for key, each in value.items()}
    described = _describe(value)
    if isinstance(value, Branch | Cycle | Trajectory) and not brief:
        described["columns"] = columns_of(value)
    if isinstance(value, Region) and brief:
        del described["outlines"]
    return plain_data(described, brief=brief)


def _pick(result: object, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _describe(result: Any) -> dict[str, Any]:
    head: dict[str, Any] = {"type": type(result).__name__.lower()}
    match result:
        case Model():
            return head | {key: each for key, each in result.to_dict().items() if key != "paper"}
        case Point():
            return head | _point(result)
        case Branch():
            head |= _pick(result, "kind", "model", "over", "settings", "complete", "notes")
            return head | {"length": len(result), "special": result.special(), "ends": result.ends}
        case Diagram():
            head |= _pick(result, "model", "over", "settings", "complete", "notes", "search")
            head |= {"special": result.special()}
            if len(result.over) == 1:
                head |= {"regimes": result.regimes()}
                return head | _pick(result, "simulated", "branches")
            return head | _pick(result, "regions", "branches")
        case Equilibria():
            return head | _pick(result, "model", "complete", "message", "box", "points")
        case Attractors():
            return head | _pick(result, "model", "complete", "notes", "trajectories", "found")
        case Attractor():
            return head | _pick(result, "kind", "min", "max", "lyapunov", "point", "note")
        case Regimes():
            return head | _pick(result, "parameter", "complete", "thresholds", "rows")
        case Trajectory():
            return head | _pick(result, "model", "complete", "notes") | {"length": len(result)}
        case Verdicts():
            return head | result.to_dict()
        case Sweep():
            head |= _pick(result, "model", "over", "settings", "complete", "notes")
            return head | {"columns": result.columns()}
    if not is_dataclass(result) or not type(result).__module__.startswith("continuation."):
        refuse(result, "JSON")
    return _pick(result, *result.__dataclass_fields__)


def _point(point: Point) -> dict[str, Any]:
    described = _pick(point, "kind", "name") | {
        "parameters": {**point.base.parameters, **point.free},
        "state": dict(zip(point.base.states, point.state.tolist(), strict=True)),
        "free": list(point.free),
    }
    described |= _pick(point, "stable", "unstable_count", "feasible", "error", "eigenvalues")
    if isinstance(point, Cycle):
        described |= _pick(point, "period", "min", "max", "multipliers", "log_multipliers")
    return described | _pick(point, "coefficients", "details", "flags")
