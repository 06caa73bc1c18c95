"""Run the reference cases on default settings, and compare with their figures.

Each file in reference/ holds one model, its source, how its figures were computed, and its runs.
`digits` is how many significant digits of a location can be trusted.
"""

import json
import warnings
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

import continuation as ct

FOLDER = Path(__file__).parent / "reference"
LIMITS = {
    "location": 1e-8,
    "delay Hopf location": 1e-9,
    "state": 1e-7,
    "omega": 1e-8,
    "l1": 1e-7,
    "coefficient": 1e-5,
    "cycle location": 1e-6,
    "period": 1e-6,
    "extreme": 1e-4,
    "multiplier": 1e-4,
    "log multiplier sum": 1e-5,
    "end": 1e-6,
}


def names():
    return sorted(path.stem for path in FOLDER.glob("*.json"))


@cache
def case(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@cache
def model(name):
    data = case(name)
    return ct.Model(data["equations"], data["parameters"], start=data["start"], name=name)


def run_of(name, run_name):
    return next(run for run in case(name)["runs"] if run["name"] == run_name)


def gap(computed, expected, floor=0.0):
    """Relative, or absolute where the expected value is 0."""
    return abs(computed - expected) / (max(abs(expected), floor) or 1.0)


def _distance(point, expected):
    wanted = expected["at"] | expected.get("state", {})
    distance = sum(gap(point[key], value, 1e-3) for key, value in wanted.items())
    return distance + (gap(point.period, expected["period"]) if "period" in expected else 0)


def _start(name, origin):
    if origin is None:
        return model(name)
    if origin.get("simulate"):
        return ct.simulate(model(name), 300)
    candidates = result(name, origin["run"]).special(origin["kind"])
    return min(candidates, key=lambda point: _distance(point, origin))


@cache
def result(name, run_name):
    run = run_of(name, run_name)
    start, marks = _start(name, run.get("from")), {}
    for point in run["points"]:
        if "mark" in point:
            marks.setdefault(point["mark"], []).append(point["at"][point["mark"]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ct.ContinuationWarning)  # compare reports them
        if run["do"] == "diagram":
            return ct.diagram(start, run["over"], cycles=False)
        if run["do"] == "cycles":
            longest = run.get("max_period")
            return ct.continue_cycles(start, run["over"], mark=marks, max_period=longest)
        follow = ct.continue_equilibria if run["do"] == "equilibria" else ct.continue_bifurcation
        return follow(start, run["over"], mark=marks)


@dataclass
class Comparison:
    """`worst` holds the largest error of each sort; `extra` the points that the case lacks."""

    expected: int
    worst: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    extra: list = field(default_factory=list)

    def note(self, sort, error, where, digits=16):
        self.worst[sort] = max(self.worst.get(sort, 0.0), error)
        if not error <= max(LIMITS[sort], 10.0 ** (1 - digits)):
            self.faults.append(f"{sort} off by {error:.1e} at {where}")


def _compare_point(comparison, point, expected):
    where = f"{expected['kind']} {expected['at']}"
    sort = "cycle location" if "period" in expected else "location"
    if expected["kind"] == "hopf" and point.base.delays:
        sort = "delay Hopf location"
    for key, value in expected["at"].items():
        comparison.note(sort, gap(point[key], value), where, expected["digits"])
    for key, value in expected.get("state", {}).items():
        comparison.note("state", gap(point[key], value), where)
    for key in ("omega", "l1", "period"):
        if key in expected:
            comparison.note(key, gap(getattr(point, key), expected[key]), where)
    for key, value in expected.get("coefficients", {}).items():
        computed = point.coefficients.get(key, np.nan)
        unsigned = expected["kind"] == "fold"
        comparison.note("coefficient", gap(abs(computed) if unsigned else computed, value), where)
    for side in ("min", "max"):
        for key, value in expected.get(side, {}).items():
            comparison.note("extreme", gap(getattr(point, side)[key], value), where)
    for pair in expected.get("multipliers", []):
        error = min(gap(multiplier, complex(*pair), 1.0) for multiplier in point.multipliers)
        comparison.note("multiplier", error, where)
    if "log_multiplier_sum" in expected:
        total = point.log_multipliers.real.sum()
        comparison.note("log multiplier sum", gap(total, expected["log_multiplier_sum"]), where)


def _compare_end(comparison, branch, expected):
    ends = [end for end in branch.ends if end.reason == expected["reason"]]
    if not ends:
        comparison.faults.append(f"ends {[str(e.reason) for e in branch.ends]}, not {expected}")
        return
    for key, value in expected["at"].items():
        error = min(gap((end.limit or end.point)[key], value) for end in ends)
        comparison.note("end", error, expected["reason"])


def compare(name, run_name):
    run, found = run_of(name, run_name), result(name, run_name)
    comparison, left = Comparison(len(run["points"])), found.special()
    for expected in run["points"]:
        candidates = [point for point in left if point.kind == expected["kind"]]
        point = min(candidates, key=lambda point: _distance(point, expected), default=None)
        if point is None or _distance(point, expected) > 1e-2:
            comparison.faults.append(f"missed {expected['kind']} at {expected['at']}")
            continue
        left.remove(point)
        _compare_point(comparison, point, expected)
    if "ends" in run:
        _compare_end(comparison, found, run["ends"])
    branches = getattr(found, "branches", [found])
    if not found.complete:
        comparison.faults.append(f"incomplete: {[(b.ends, b.notes) for b in branches]}")
    # A family's first or last point may be the one that it is born at or returns to.
    termini = [end.point for b in branches for end in b.ends if run["do"] == "cycles"]
    comparison.extra = [p for p in left if p.kind != "marked" and p not in termini]
    return comparison
