"""Read a folder of SBML files, and compare each with an independent answer.

    python -m benchmarks.sbml FOLDER [NAME...]

A case of the SBML Test Suite (NNNNN-sbml-*.xml, with its settings and results beside it) is
simulated, and must agree within its own tolerances. Any other file, such as one of BioModels, must
have libroadrunner's initial values, and its rates at the start and at other states; one with
events must have its trajectory too. libroadrunner is no dependency:
install it with `pip install --target ELSEWHERE`, and add that to PYTHONPATH.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import continuation as ct
from benchmarks.timing import show

AGREEMENT = 1e-9  # relative; or within what this much change of the states does to a rate
TRAJECTORY, SAMPLES = 1e-4, 199  # of the largest value of each state; at so many times


class Unchecked(Exception):
    """There is no independent answer."""


def evaluate(model, text, states, time):
    return model.evaluate(text, states, {} if "t" in model.parameters else {"t": time})


def species_of(path):
    """Each species' compartment, and whether its id stands for an amount."""
    root = ElementTree.parse(path).getroot()
    points = {
        each.get("id")
        for each in root.iterfind("*/{*}listOfCompartments/{*}compartment")
        if float(each.get("spatialDimensions", 3)) == 0
    }
    return {
        each.get("id"): (
            each.get("compartment"),
            each.get("hasOnlySubstanceUnits") == "true" or each.get("compartment") in points,
        )
        for each in root.iterfind("*/{*}listOfSpecies/{*}species")
    }


def name_in(model, identifier):
    known = {*model.states, *model.parameters, *model.quantities}
    # A compartment that has no size, and that nothing uses, is left out.
    return next((name for name in (identifier, f"{identifier}_") if name in known), "1")


def suite_case(path, model):
    """The worst error, in units of the case's tolerance."""
    stem = str(path.with_name(path.name[:5]))
    lines = Path(f"{stem}-settings.txt").read_text().splitlines()
    settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    listed = {key: text.replace(",", " ").split() for key, text in settings.items()}
    expected = np.loadtxt(f"{stem}-results.csv", delimiter=",", skiprows=1, ndmin=2)
    first, species, worst = float(settings["start"]), species_of(path), 0.0
    times = first + float(settings["duration"]) * np.linspace(0, 1, int(settings["steps"]) + 1)
    states = ct.simulate(model, times[-1])(times)

    def values(identifier):
        return evaluate(model, name_in(model, identifier), states, times)

    for name, wanted in zip(listed["variables"], expected.T[1:], strict=True):
        found = values(name)
        if name in species and (name in listed["amount"]) != species[name][1]:
            found = found * values(species[name][0]) ** (-1 if species[name][1] else 1)
        same = (found == wanted) | (np.isnan(found) & np.isnan(wanted))
        allowed = float(settings["absolute"]) + float(settings["relative"]) * np.abs(wanted)
        errors = np.nan_to_num(np.abs(found - wanted) / allowed, nan=np.inf)
        worst = max(worst, errors[~same].max(initial=0))
    return worst


def against_roadrunner(path, model):
    """The worst difference in initial values and rates, in units of what rounding explains."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    if 'id="rateOf"' in path.read_text(encoding="utf-8", errors="replace"):
        raise Unchecked("libroadrunner takes COPASI's stand-in for rateOf as NaN")
    try:
        runner, species = roadrunner.RoadRunner(str(path)), species_of(path)
    except RuntimeError as error:  # it has no delays, for one
        raise Unchecked(f"libroadrunner: {str(error).splitlines()[0]:.80}") from None
    theirs, chance = runner.model, np.random.default_rng(0)
    ids = [theirs.getStateVectorId(index) for index in range(len(runner.getRatesOfChange()))]
    size, first, worst = len(ids), np.array([runner[name] for name in ids]), 0.0

    def held(name):
        """libroadrunner integrates amounts."""
        if name not in species or species[name][1]:
            return name_in(model, name)
        return f"{name_in(model, name)}*{name_in(model, species[name][0])}"

    def their_name(state):
        name = state if state in species else state.removesuffix("_amount").removesuffix("_")
        name = state if state in ids else name
        is_concentration = (
            name in species and not species[name][1] and "_amount" not in state[len(name) :]
        )
        return f"[{name}]" if is_concentration else name

    def our_rate(name, x, time):
        """By the product rule, from the rates of the states."""

        def at(text):
            return evaluate(model, text, x, time)

        if f"{name}_amount" in model.states:
            return at(model.equations[f"{name}_amount"])
        own = name_in(model, name)
        rate = at(model.equations.get(own, "0"))
        if held(name) == own:
            return rate
        volume = name_in(model, species[name][0])
        return rate * at(volume) + at(own) * at(model.equations.get(volume, "0"))

    start = np.array([*model.start.values()])
    if model.events:
        return along_trajectory(runner, model, [their_name(state) for state in model.states])
    moved = np.array(
        [not {name_in(model, x), f"{x}_amount"}.isdisjoint(model.states) for x in ids], dtype=bool
    )
    for trial, time in enumerate([0.0, 0.7, 31.0]):
        vector = first.copy()
        if trial:
            usual = np.abs(first).max(initial=0) or 1.0
            vector[moved] = (np.where(first, first, 0.1 * usual) * chance.uniform(0.5, 1, size))[
                moved
            ]
        runner["time"] = time
        set_state(runner, ids, vector)
        x = np.array([runner[their_name(state)] for state in model.states]) if size else start
        if not trial:
            worst = excess(start, x, 0)
        rates = runner.getRatesOfChange()
        nearby = x * (1 + AGREEMENT * chance.uniform(-1, 1, (8, len(x))))
        for name, wanted in zip(ids, rates, strict=True):
            found, *others = our_rate(name, np.vstack([x, nearby]), time)
            worst = max(worst, excess(found, wanted, np.abs(others - found).max()))
    return worst


def along_trajectory(runner, model, names):
    """The run is made ten times longer, up to 1e5, until an event has fired after its start."""
    for end in 10.0 ** np.arange(1, 6):
        run = ct.simulate(model, end)
        if not run.complete:
            raise ct.ContinuationError(run.notes[0])
        jumps = run.t[1:][(np.diff(run.t) == 0) & np.diff(run.states, axis=0).any(axis=1)]
        if len(jumps):
            break
    sizes = np.abs(run.states).max(axis=0)
    times = end * (np.arange(SAMPLES) + 0.5**0.5) / SAMPLES  # clear of round times
    # libroadrunner sees a trigger such as time == 5 only if it is asked for that time.
    exact = jumps if any("==" in event["when"] for event in model.events) else []
    asked = np.union1d([0, *times], exact)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-16
    runner.integrator.maximum_num_steps = 10**6
    runner.integrator.maximum_time_step = end / 10**4  # or it steps over brief conditions
    try:
        theirs = np.array(runner.simulate(times=asked, selections=names))[np.isin(asked, times)]
    except RuntimeError as error:
        raise Unchecked(f"libroadrunner: {str(error).splitlines()[0]:.80}") from None
    gaps = np.abs(run(times) - theirs) / (sizes + 1e-9 * sizes.max() + 1e-300)
    return np.nan_to_num(gaps, nan=np.inf).max() / TRAJECTORY


def set_state(runner, ids, vector):
    for _ in range(2):  # a species with a rate rule is set through its compartment
        for name, value in zip(ids, vector, strict=True):
            runner[name] = value


def excess(found, wanted, slack):
    found, wanted = np.atleast_1d(found, wanted)
    same = (found == wanted) | (~np.isfinite(found) & ~np.isfinite(wanted))
    errors = np.abs(found - wanted) / (AGREEMENT * np.abs(wanted) + slack)
    return np.nan_to_num(errors, nan=np.inf)[~same].max(initial=0)


def verdict(path):
    try:
        model = ct.load_model(path)
    except ct.ModelError as error:
        return "refused", str(error).removeprefix(f"{path}, ").splitlines()[0]
    in_suite = path.with_name(f"{path.name[:5]}-settings.txt").exists()
    try:
        worst = (suite_case if in_suite else against_roadrunner)(path, model)
    except ct.ContinuationError as error:
        return "WRONG", f"{type(error).__name__}: {error}"
    except Unchecked as error:
        return "unchecked", str(error)
    return "matches" if worst <= 1 else "WRONG", f"{worst:.2g} times the tolerance"


def main(folder, *names):
    paths = sorted(Path(folder).rglob("*.xml"))
    paths = [path for path in paths if not names or any(name in path.name for name in names)]
    counts = Counter()
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            word, detail = verdict(path)
        counts[word] += 1
        if word != "matches":
            print(f"{path.name:<24}{word:<10}{detail}", flush=True)
    share = 100 * (counts["matches"] + counts["unchecked"]) / max(len(paths), 1)
    show(f"SBML files of {len(paths)} that load and match", counts["matches"], "")
    show("Files that load, but that libroadrunner cannot check", counts["unchecked"], "")
    show("Both together", share, "%", at_least=98)
    show("Files that neither match nor are refused", counts["WRONG"], "", at_most=0)
    return int(counts["WRONG"] > 0 or not paths)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
