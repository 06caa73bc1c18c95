"""Restate each reference and wild case, and check that its answer stays the same.

    python -m benchmarks.shake [NAME ...] [--seed N] [--no-cycles]

A NAME is a shake (order, ranges, units, time, rewritten, fast), a case, a run, a folder of wild/,
or one of equilibria, diagram, cycles, bifurcation and wild. Points, coefficients, stability and
`complete` must agree with those of the case as written, and two locations of a point may differ by
at most ten times their stated errors. --no-cycles leaves out all that involves cycles.
"""

import argparse
import json
import sys
import time
import warnings
import zlib
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

import continuation as ct
from benchmarks import cases, real
from benchmarks.shakes import NUDGE, SHAKES, Shaken
from continuation.core.settings import read_axes
from continuation.model.field import Field
from continuation.problems.normal_forms.expansion import Expansion
from continuation.results.point import stability_word

HONEST = 10  # a true error may be this many times the stated one
SAME_POINT = 1e-3  # of the ranges and states: further apart, one is missed and the other extra
COEFFICIENT = 1e-5
# For each coefficient, the powers of the pace and of the length of q by which it is multiplied.
POWERS = {
    "omega": (1, 0), "omega2": (1, 0), "l1": (0, -2), "l2": (0, -4), "a": (1, -1), "b": (1, 0),
    "c": (1, -2), "s": (0, 0), "theta": (0, 0), "delta": (0, 0),
}  # fmt: skip
TAKENS_POWERS = {"a": (2, -1), "b": (1, -1)}


class Job(NamedTuple):
    """A run of a reference case, or a wild diagram."""

    case: str
    name: str
    do: str
    folder: str = ""
    cycles: bool = False


def jobs(cycles=True):
    for name in cases.names():
        runs = {run["name"]: run for run in cases.case(name)["runs"]}
        for run in runs.values():
            dos = run["do"], runs.get(run.get("from", {}).get("run"), run)["do"]
            if cycles or "cycles" not in dos:
                yield Job(name, run["name"], run["do"], cycles="cycles" in dos)
    for path in real.paths():
        yield Job(path.stem, path.stem, "wild", path.parent.name, cycles)


@cache
def _shaken(case, wild, shake, seed):
    data = real.case(case) if wild else cases.case(case)
    data = {key: data[key] for key in real.TABLES if key in data}
    random = np.random.default_rng([seed, zlib.crc32(f"{case} {shake}".encode())])
    shaken = SHAKES[shake](data, random) if shake else Shaken(data)
    return shaken, ct.Model(**shaken.data)


@cache
def result(job, shake=None, seed=0):
    shaken, start = _shaken(job.case, job.do == "wild", shake, seed)
    run = real.case(job.case) if job.do == "wild" else cases.run_of(job.case, job.name)
    over = {name: shaken.moved(ends) for name, ends in run["over"].items()}
    origin, keywords = run.get("from", {}), dict(run.get("keywords", {}))
    if origin.get("simulate"):
        start = ct.simulate(start, 300 / shaken.pace)
    elif origin:
        parent = next(each for each in jobs() if each[:2] == (job.case, origin["run"]))
        start = min(
            result(parent, shake, seed).special(origin["kind"]),
            key=lambda point: sum(cases.gap(point[p], v, 1e-3) for p, v in origin["at"].items()),
        )
    if longest := run.get("max_period", keywords.get("max_period")):
        keywords["max_period"] = longest / shaken.pace
    if job.do in ("wild", "diagram") and not job.cycles:
        keywords["cycles"] = False
    follow = {
        "equilibria": ct.continue_equilibria,
        "cycles": ct.continue_cycles,
        "bifurcation": ct.continue_bifurcation,
    }.get(job.do, ct.diagram)
    with warnings.catch_warnings(action="ignore", category=ct.ContinuationWarning):
        return follow(start, over, **keywords)


def _branches(found):
    return getattr(found, "branches", [found])


def _distance(old, new, shaken, axes, sizes):
    """In the parameters beside their ranges; and in the states, or the period of a cycle."""
    along = max(abs(new[a.name] - old[a.name]) / a.scale(old[a.name]) for a in axes)
    if isinstance(old, ct.Cycle) or isinstance(new, ct.Cycle):
        periods = [getattr(point, "period", np.inf) for point in (old, new)]
        return along, cases.gap(periods[1] * shaken.pace, periods[0])
    state = np.array([new[x] / shaken.units.get(x, 1.0) for x in old.base.states])
    return along, float((abs(state - old.state) / np.maximum(sizes, abs(old.state))).max())


def _stretch(point, shaken):
    """The length, in the new states, of the critical eigenvector of length 1 in the old."""
    if not (shaken.units or shaken.copied):
        return 1.0
    expansion = Expansion(Field(point.model), point.state)
    if point.kind == "bogdanov_takens":
        q = np.linalg.svd(expansion.matrix(0.0))[2][-1]
    else:
        q = expansion.null_vectors(1j * point.omega if point.omega else 0.0)[0]
    return np.linalg.norm([*shaken.vector(dict(zip(point.base.states, q, strict=True))).values()])


def _coefficient_faults(old, new, shaken):
    for word in ("criticality", "branching", "direction"):
        if old.details.get(word) != new.details.get(word):
            yield f"{word} is {new.details.get(word)}"
    if isinstance(old, ct.Cycle) or (old.criticality == "degenerate" and old.kind == "hopf"):
        return
    powers, stretch = TAKENS_POWERS if old.kind == "bogdanov_takens" else POWERS, None
    for key, value in old.coefficients.items():
        if key not in powers or np.isnan(value):
            continue
        stretch = stretch or _stretch(old, shaken)
        factor = shaken.pace ** powers[key][0] * stretch ** powers[key][1]
        found = new.coefficients.get(key, np.nan) / factor
        if key == "a":  # its sign is that of q
            found, value = abs(found), abs(value)
        if not cases.gap(found, value) <= max(COEFFICIENT, HONEST * (old.error + new.error)):
            yield f"{key} is {found:.8g}, not {value:.8g}"


def _stabilities(found):
    """The rows of a diagram's table, or the words along a branch in either direction."""
    if isinstance(found, ct.Diagram):
        rows = [(sorted(sum(r.equilibria.values(), ())), sorted(r.cycles)) for r in found.regimes()]
        return [row for row, _ in groupby(rows)]
    ordinary = [point for point in found[1:-1] if point.kind == "regular"]
    words = [word for word, _ in groupby(map(stability_word, ordinary))]
    return sorted(set(words)) if found.ends[0].reason == "closed" else min(words, words[::-1])


def faults(job, shake, seed=0):
    """A sentence for each way in which the shaken case differs from the case as written."""
    old, new = result(job), result(job, shake, seed)
    shaken, _ = _shaken(job.case, job.do == "wild", shake, seed)
    axes, left = read_axes(old.over, [1, 2]), new.special()
    states = np.concatenate(
        [np.zeros((1, len(old.model.states)))] + [b.states for b in _branches(old)]
    )
    sizes = np.quantile(abs(states), 0.9, axis=0)
    sizes[sizes == 0] = 1.0

    def in_both_ranges(point):
        gaps = [
            abs(point[a.name] - end) / a.scale(end) for a in axes for end in (a.low, a.high) if end
        ]
        return shake != "ranges" or min(gaps) > NUDGE

    for point in old.special():
        where = f"{point.kind} at {point.free}"
        alike = [
            (_distance(point, p, shaken, axes, sizes), p) for p in left if p.kind == point.kind
        ]
        gaps, match = min(alike, key=lambda pair: max(pair[0]), default=((np.inf,), None))
        if not max(gaps) < SAME_POINT:
            yield from [f"missed {where}"] * in_both_ranges(point)
            continue
        left.remove(match)
        gap, stated = (
            gaps[0] if isinstance(point, ct.Cycle) else max(gaps),
            point.error + match.error,
        )
        if not gap <= HONEST * stated:
            yield f"{where}: moved by {gap:.1e}, with a stated error of {stated:.1e}"
        yield from (f"{where}: {fault}" for fault in _coefficient_faults(point, match, shaken))
    yield from (f"extra {point.kind} at {point.free}" for point in left if in_both_ranges(point))
    if _stabilities(old) != _stabilities(new):
        yield f"stability is {_stabilities(new)}, not {_stabilities(old)}"
    if old.complete != new.complete:
        ends = [end.message for b in _branches(new) for end in b.ends if end.failed]
        notes = [note for each in (new, *_branches(new)) for note in each.notes]
        yield f"complete is {new.complete}: {json.dumps([*notes, *ends][:2])}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-cycles", action="store_true")
    options = parser.parse_args()
    shakes = [name for name in SHAKES if name in options.names] or list(SHAKES)
    wanted, every = set(options.names) - set(SHAKES), list(jobs(not options.no_cycles))
    if unknown := wanted - {word for job in every for word in job[:4]}:
        parser.error(f"no shake, case or run is called {', '.join(sorted(unknown))}")
    chosen, failed = [job for job in every if not wanted or wanted & set(job[:4])], 0
    for job in chosen:
        started, lines = time.process_time(), []
        for shake in shakes:
            try:
                found = list(faults(job, shake, options.seed))
            except Exception as error:  # one broken run must not hide the others
                found = [f"raised {error!r}"]
            lines += [f"\n    {shake}: {fault}" for fault in found]
            failed += bool(found)
        verdict = "".join(lines) or "ok"
        print(f"{job.name:<34}{time.process_time() - started:6.1f} s  {verdict}", flush=True)
    print(f"{failed} of {len(chosen) * len(shakes)} shaken runs differ")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
