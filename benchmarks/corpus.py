"""Do diagrams hold what the model's own start settles on, and how long do they take?

    python -m benchmarks.corpus [--biomodels FOLDER] [--every N] [NAME ...]

The models are those of wild/attractors and wild/published, the examples of Debian's xppaut, and
with --biomodels those listed in FOLDER/biomodels.jsonl, whose files lie in that folder or below.
What they settle on comes from SciPy's LSODA, or for BioModels from libroadrunner. An XPPAUT example
is taken over its first parameter, from half to twice its value; its fate is kept in output/.
"""

import argparse
import json
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import continuation as ct
from benchmarks import real
from benchmarks.settled import settled
from benchmarks.timing import show
from benchmarks.xppaut import EXAMPLES

KEPT = Path("output") / "settled.json"


def written():
    for path in real.paths(["attractors", "published"]):
        data = json.loads(path.read_text())
        yield path.stem, lambda data=data: (real.model_of(data), data["over"], data["expect"])


def xppaut():
    for path in sorted(EXAMPLES.rglob("*.ode")):
        yield path.stem, lambda path=path: _example(path)


def _example(path):
    model = ct.load_model(path)
    used = " ".join([*model.equations.values(), *model.define.values()])
    name = next((p for p, value in model.parameters.items() if value and p in used), None)
    if name is None or model.events or not model.autonomous or len(model.states) > 40:
        raise ct.ModelError("It has no diagram, or a large one.")
    value, kept = model.parameters[name], json.loads(KEPT.read_text()) if KEPT.exists() else {}
    if path.stem not in kept:
        kept[path.stem] = settled(model, max([100.0, *(20 * d for d in model.delays)]))
        KEPT.parent.mkdir(exist_ok=True)
        KEPT.write_text(json.dumps(kept))
    fate, at = kept[path.stem] or {}, {name: value}
    # What still wanders may be a long transient, so only equilibria and cycles are expected.
    expect = {"stable": [fate | {"at": at}] if fate.keys() & {"state", "period"} else []}
    return model, {name: sorted([value / 2, 2 * value])}, expect


def biomodels(folder):
    for line in (folder / "biomodels.jsonl").read_text().splitlines():
        data = json.loads(line)
        path = next(folder.rglob(f"{data['id']}*.xml"))
        yield data["id"], lambda d=data, path=path: (ct.load_model(path), d["over"], d)


def attracts(model, wanted):
    """A start on an unstable or neutral solution stays there, but that is no attractor."""
    if "state" not in wanted:
        return True
    there = model.with_parameters(wanted["at"])
    state = np.array([wanted["state"].get(name, there.start.get(name, 0)) for name in model.states])
    sizes = abs(state) + 1e-3 * (abs(state).max() or 1)
    moved = there.with_start(dict(zip(model.states, state + 1e-3 * sizes, strict=True)))
    if there.conserved or there.delays:
        return True
    fate = settled(moved, 100.0) or {}
    return "state" in fate and bool((abs([*fate["state"].values()] - state) < 1e-4 * sizes).all())


def examine(model, over, expect):
    """The seconds taken, whether it is complete, and the attractors expected and lacking."""
    started = time.process_time()
    diagram = ct.diagram(model, over)
    seconds, wanted = time.process_time() - started, expect.get("stable", [])
    lacking = [each for each in wanted if not real.holds(diagram, each)]
    idle = [each for each in lacking if not attracts(model, each)]
    faults = [
        f"lacks {each['at']} {each.get('period', '')}" for each in lacking if each not in idle
    ]
    faults += real.faults(diagram, {"irregular": expect.get("irregular", [])})
    count = len(wanted) - len(idle) + len(expect.get("irregular", []))
    return seconds, diagram, count, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--biomodels", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take only every so many models")
    options = parser.parse_args()
    groups = {"written": written(), "xppaut": xppaut()}
    groups |= {"biomodels": biomodels(options.biomodels)} if options.biomodels else {}
    entries = [
        (name, load)
        for group, members in groups.items()
        for name, load in members
        if not options.names or {name, group} & set(options.names)
    ]
    warnings.simplefilter("ignore", ct.ContinuationWarning)
    ct.diagram(ct.load_model("sirs_logistic"), {"r": (0, 6)})  # loads the kernels
    times, counts = [], Counter()
    for name, load in entries[:: options.every]:
        try:
            seconds, diagram, count, faults = examine(*load())
        except ct.ContinuationError as error:
            counts["refused"] += 1
            print(f"{name:<32}refused: {str(error)[-110:]!r}", flush=True)
            continue
        times.append(seconds)
        counts.update(expected=count, lacking=len(faults), silent=diagram.complete and bool(faults))
        counts.update(complete=diagram.complete)
        state = "complete" if diagram.complete else f"incomplete ({diagram.notes[0][:90]})"
        print(f"{name:<32}{seconds:6.1f} s  {state}  {'; '.join(faults).upper()}", flush=True)
    print(f"{len(times)} diagrams, {counts['complete']} complete; {counts['refused']} refused")
    show("Complete, though an attractor is lacking", counts["silent"], "", at_most=0)
    present = 100 * (1 - counts["lacking"] / max(counts["expected"], 1))
    show(f"Present and stable, of {counts['expected']} attractors", present, "%", at_least=98)
    show("Median time", np.median(times), "s")
    show("Diagrams that take under 5 s", 100 * np.mean(np.array(times) < 5), "%", at_least=90)
    show("The longest", max(times), "s", at_most=30)
    return int(counts["silent"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
