"""Diagrams of other people's models, on default settings: python -m benchmarks.real [NAME ...]

Each file in wild/ is one call of `diagram`; a NAME is a file or a folder. `expect` may hold

    points      to be found, to `tolerance` (relative; 1e-6 if not given)
    stable      a stable, feasible equilibrium (`state`) or cycle (`period`) at a parameter value
    irregular   values at which the regime must say that motion is irregular
    count       the number of points of a kind; `none_near`: no fold of cycles or doubling there
    equilibrium_branches, most_rows, most_columns, complete, cpu_s
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import continuation as ct
from benchmarks.cases import gap

FOLDER = Path(__file__).parent / "wild"
TABLES = ("equations", "parameters", "define", "domain", "start", "history")
SECONDS = 30
SIMULATED = 1e-4  # how far the states and periods that a simulation gave are trusted


def paths(wanted=()):
    every = sorted(FOLDER.glob("*/*.json"))
    return [path for path in every if not wanted or {path.stem, path.parent.name} & set(wanted)]


def case(name):
    (path,) = paths([name])
    return json.loads(path.read_text())


def model_of(data):
    return ct.Model(**{key: data[key] for key in TABLES if key in data})


def diagram_of(data):
    with warnings.catch_warnings(action="ignore", category=ct.ContinuationWarning):
        return ct.diagram(model_of(data), data["over"], **data.get("keywords", {}))


def holds(diagram, wanted):
    """Whether the diagram has this stable solution."""
    for point in diagram.at(wanted["at"]):
        if not (point.stable and point.feasible) or ("period" in wanted) != hasattr(
            point, "period"
        ):
            continue
        if "period" in wanted:
            if gap(point.period, wanted["period"]) < SIMULATED:
                return True
            continue
        state = {x: v for x, v in wanted["state"].items() if x in point.base.states}  # no counters
        floor = 1e-6 * max(map(abs, [*wanted["state"].values(), *diagram.model.start.values()]))
        if all(gap(point[x], v, floor) < SIMULATED for x, v in state.items()):
            return True
    return False


def faults(diagram, expect):
    """A sentence for each thing expected that the diagram lacks."""
    (name,), rows = diagram.over, diagram.regimes()
    for point in expect.get("points", ()):
        gaps = [gap(p[name], point["at"][name]) for p in diagram.special(point["kind"])]
        if not min(gaps, default=np.inf) <= point.get("tolerance", 1e-6):
            yield f"missed {point}"
    yield from (f"lacks {each}" for each in expect.get("stable", ()) if not holds(diagram, each))
    for at in expect.get("irregular", ()):
        if not any(row.irregular for row in rows if row.low <= at[name] <= row.high):
            yield f"not irregular at {at}"
    for kind, count in expect.get("count", {}).items():
        if len(diagram.special(kind)) != count:
            yield f"{len(diagram.special(kind))} {kind} points, not {count}"
    for at in expect.get("none_near", ()):
        points = diagram.special("cycle_fold") + diagram.special("period_doubling")
        if near := [p for p in points if gap(p[name], at[name]) < 1e-5]:
            yield f"{len(near)} false points at {at}"
    branches = sum(branch.kind == "equilibria" for branch in diagram.branches)
    if branches != expect.get("equilibrium_branches", branches):
        yield f"{branches} branches of equilibria"
    if len(rows) > expect.get("most_rows", np.inf):
        yield f"{len(rows)} rows"
    if len(rows.names) > expect.get("most_columns", np.inf):
        yield f"{len(rows.names)} columns"
    if expect.get("complete") and not diagram.complete:
        yield f"incomplete: {diagram.notes}"


def main(wanted):
    failed = 0
    for path in paths(wanted):
        data, started = json.loads(path.read_text()), time.process_time()
        diagram = diagram_of(data)
        seconds = time.process_time() - started
        found = list(faults(diagram, data["expect"]))
        found += ["too slow"] * (seconds > data["expect"].get("cpu_s", SECONDS))
        state = "complete" if diagram.complete else "incomplete"
        print(f"{path.stem:<34}{seconds:6.1f} s  {state:<12}{'; '.join(found) or 'ok'}", flush=True)
        failed += bool(found)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
