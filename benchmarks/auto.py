"""AUTO-07p and this package in turn, on one thread: python -m benchmarks.auto [WORD ...]

Per step, both use the same mesh, degree and tolerance, and our longest step is adjusted until we
take about as many steps as AUTO. From text to points, we use our defaults.
"""

import sys
import tempfile
import time
import warnings
from functools import partial

import continuation as ct
from benchmarks import auto_program, cases
from benchmarks.timing import show

TOLERANCE = 1e-7
REPEATS = 9


def in_turn(theirs, ours):
    """AUTO's fastest run, our result and our least CPU time. Alternating evens out a busy host."""
    runs, times = [], []
    for _ in range(REPEATS):
        runs.append(theirs())
        started = time.process_time()
        result = ours()
        times.append(time.process_time() - started)
    return min(runs), result, min(times)


def agreement(run, points, name, accuracy):
    """Whether we have each point that AUTO labelled, and what we have beyond them."""
    ours = [(point.kind, point[name]) for point in points]
    lacking = [
        (kind, value)
        for kind, value, _ in run.points
        if not any(kind == k and abs(v - value) <= accuracy * abs(value) for k, v in ours)
    ]
    found = (
        f"{len(run.points) - len(lacking)} of AUTO's {len(run.points)} points among our {len(ours)}"
    )
    return found + (f"; ONLY IN AUTO: {lacking}" if lacking else "")


def per_step(title, auto, follow, name, target):
    """`auto()` runs AUTO, and `follow(max_step)` gives our branch."""
    run, step = auto(), 0.01
    for _ in range(4):
        step = min(step * len(follow(step)) / run.steps, 1.0)
    run, branch, seconds = in_turn(auto, lambda: follow(step))
    theirs, ours = 1e6 * run.seconds / run.steps, 1e6 * seconds / len(branch)
    show(title, theirs / ours, "x", at_least=target)
    print(f"    AUTO {theirs:.1f} µs x {run.steps} steps, ours {ours:.1f} µs x {len(branch)}")
    print(f"    {agreement(run, branch.special(), name, 1e-4)}")


def compiled(folder, model, free):
    at_start = {free[0]: model.parameters[free[0]]}
    value = at_start[free[0]]
    near = ct.continue_equilibria(model, {free[0]: (value - 0.01, value + 0.01)}, mark=at_start)
    return auto_program.Program(folder, model, free, near.special("marked")[0].state)


def equilibria(folder, case, name, span, longest, target):
    start = span[1] if longest < 0 else span[0]
    model = cases.model(case).with_parameters({name: start})
    auto = partial(
        compiled(folder, model, [name]).run, DS=longest, DSMAX=abs(longest), UZSTOP={1: list(span)}
    )

    def follow(step):
        return ct.continue_equilibria(model, {name: span}, tolerance=TOLERANCE, max_step=step)

    per_step(f"{case} equilibria, per step", auto, follow, name, target)


def from_hopf(folder, model, free, span):
    """AUTO ready to restart at the first Hopf point, that point's label and ours, AUTO's run."""
    model = model.with_parameters({free[0]: span[0]})
    program = compiled(folder, model, free)
    width = span[1] - span[0]
    run = program.run(DS=width / 1000, DSMAX=width / 50, EPSS=1e-7, UZSTOP={1: list(span)})
    program.keep()
    label = next(label for kind, _, label in run.points if kind == "hopf")
    return program, label, ct.continue_equilibria(model, {free[0]: span}).special("hopf")[0], run


def hopf_curve(folder):
    program, label, hopf, _ = from_hopf(folder, cases.model("sirs_r"), ["r", "alpha"], (2.5, 6))
    auto = partial(program.run, IRS=label, ISW=2, ICP=[1, 2], DS=0.004, DSMAX=0.004, NMX=1000)
    over = {"r": (2.5, 6), "alpha": (0, 1.2)}

    def follow(step):
        return ct.continue_bifurcation(hopf, over, tolerance=TOLERANCE, max_step=step)

    per_step("sirs_r Hopf curve, per step", auto, follow, "r", 0.5)


def cycles(folder, case, name, span, intervals, longest, steps):
    program, label, hopf, _ = from_hopf(folder, cases.model(case), [name], span)
    constants = {"IPS": 2, "ICP": [1, 11], "DS": longest, "DSMAX": longest, "NMX": steps}
    auto = partial(program.run, IRS=label, NTST=intervals, UZSTOP={1: list(span)}, **constants)
    run = auto()
    covered = max(run.last[0], *(value for _, value, _ in run.points), hopf[name])
    over = {name: (span[0], covered + 1e-3 * (covered - span[0]))}
    options = {"tolerance": TOLERANCE, "intervals": intervals, "degree": 4}

    def follow(step):
        return ct.continue_cycles(hopf, over, max_step=step, **options)

    per_step(f"{case} cycles, {intervals} intervals, per step", auto, follow, name, 2)


def from_text(folder, case, name, span, intervals=None, longest=None):
    """With `intervals`, also the first family of cycles, on the mesh AUTO needs for six digits."""
    data = cases.case(case)

    def auto():
        program, label, _, run = from_hopf(folder, cases.model(case), [name], span)
        seconds = program.build_seconds + run.seconds
        if intervals:
            constants = {"IPS": 2, "ICP": [1, 11], "DS": longest / 10, "DSMAX": longest}
            run = program.run(IRS=label, NTST=intervals, UZSTOP={1: list(span)}, **constants)
            seconds += run.seconds
        return run._replace(seconds=seconds)

    def work():
        model = ct.Model(data["equations"], data["parameters"], start=data["start"])
        branch = ct.continue_equilibria(model, {name: span})
        return ct.continue_cycles(branch.special("hopf")[0], {name: span}) if intervals else branch

    run, branch, ours = in_turn(auto, work)
    what = "with cycles" if intervals else "equilibria"
    show(f"{case} from text, {what}", run.seconds / ours, "x", at_least=2 if intervals else 5)
    print(f"    AUTO {run.seconds:.3f} s, ours {ours:.3f} s")
    print(f"    {agreement(run, branch.special(), name, 1e-6)}")
    if intervals:
        print(f"    last period: AUTO {run.last[-1]:.8g}, ours {branch[-1].period:.8g}")


WORKLOADS = [
    (equilibria, "sirs_r", "r", (2.5, 6), -0.002, 0.5),
    (hopf_curve,),
    (equilibria, "brusselator100_b", "b", (0.5, 5.5), 0.19, 1),
    (cycles, "sirs_r", "r", (2.5, 6), 50, 0.017, 300),
    (cycles, "abc", "D", (0, 0.4), 25, 0.02, 200),
    (cycles, "abc", "D", (0, 0.4), 200, 0.02, 200),
    (cycles, "hh", "I", (0, 154), 100, 0.5, 464),
    (from_text, "sirs_r", "r", (2.5, 6)),
    (from_text, "abc", "D", (0, 0.4)),
    (from_text, "hh", "I", (0, 154)),
    (from_text, "sirs_r", "r", (2.5, 6), 50, 0.1),
    (from_text, "abc", "D", (0, 0.3), 50, 0.05),
    (from_text, "hh", "I", (0, 154), 100, 0.5),
]


def main(words=()):
    if not auto_program.installed():
        sys.exit(auto_program.MISSING)
    print("AUTO's CPU time over ours")
    # On a fixed coarse mesh we flag inaccurate cycles, which is not what is measured here.
    warnings.simplefilter("ignore", ct.ContinuationWarning)
    for workload, *arguments in WORKLOADS:
        if all(word in (workload.__name__, *map(str, arguments)) for word in words):
            with tempfile.TemporaryDirectory() as folder:
                workload(folder, *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
