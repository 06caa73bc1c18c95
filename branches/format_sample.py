"""Write format-N.h5, a small file with every kind of result, for the current format N.

A committed file is never written again: it stands for the files that users have.
"""

import sys
from pathlib import Path

import continuation as ct
from continuation.files.storage.container import VERSION

path = Path(__file__).with_name(f"format-{VERSION}.h5")
if path.exists():
    sys.exit(f"{path.name} exists, and must stay as it is.")

# A Hopf point at p = c, and beyond it circles of radius √(p - c) and period 2π.
printed = {"label": "Hopf", "at": "hopf", "over": "p", "values": {"p": "0.25", "omega": "1.50"}}
model = ct.Model(
    {"x": "(p - c - x^2 - y^2)*x - y", "y": "x + (p - c - x^2 - y^2)*y"},
    {"p": 0.5, "c": 0.25},
    define={"radius": "sqrt(x^2 + y^2)"},
    ranges={"p": (0, 0.5)},
    equilibria={"rest": "x^2 + y^2 < 1e-12"},
    paper={"printed": [printed]},
    name="hopf_normal_form",
)
delayed = ct.Model({"x": "-x(t - τ)"}, {"τ": 1})
# The laws, kinks, limits, flags and points of codimension two that the model above lacks.
epidemic = ct.Model(
    {
        "S": "w*R - beta*S*I",
        "I": "beta*S*I - min(I, 50)/2 - I/10",
        "R": "min(I, 50)/2 + I/10 - w*R",
    },
    {"beta": 0.001, "w": 0.1},
    domain={"I": (0, None)},
    start={"S": 990, "I": 10, "R": 0},
    infected={"I": "beta*S*I"},
)
cusp = ct.Model({"x": "a + b*x - x^3"}, {"a": 0, "b": 1}, start={"x": 1})
fold = ct.continue_equilibria(cusp, {"a": (-1, 1)}).special("fold")[0]
circle = ct.Model(
    {"x": "x*(1 - x^2 - y^2) - y*(p - x)", "y": "y*(1 - x^2 - y^2) + x*(p - x)"}, {"p": 1.5}
)
hutchinson = ct.continue_equilibria(
    ct.Model({"x": "x*(1 - x(t - tau))"}, {"tau": 1.5}, start={"x": 1}), {"tau": (1.5, 1.6)}
)
rossler = ct.Model(
    {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 5.7}, start={"x": 1, "y": 1}
)
coarse = {"intervals": 10, "degree": 4, "max_step": 0.3}

diagram = ct.diagram(model, model.ranges, cycles=False)
(hopf,) = diagram.special("hopf")
cycles = ct.continue_cycles(hopf, model.ranges, **coarse)
results = {
    "model": model,
    "point": hopf,
    "branch": cycles,
    "cycle": cycles[-1],
    "diagram": diagram,
    "regimes": diagram.regimes(),
    "plane": ct.diagram(model, {"p": (0, 0.5), "c": (0.1, 0.4)}),
    "equilibria": ct.find_equilibria(model),
    "trajectory": ct.simulate(model, 2, {"x": 0.5, "y": 0}),
    "sweep": ct.sweep(model, model.ranges, {"c": [0.1, 0.2]}, workers=1),
    "verdicts": ct.check(model),
    "delay": ct.continue_equilibria(delayed, {"τ": (1, 2)}),
    "delay cycles": ct.continue_cycles(hutchinson.special("hopf")[0], hutchinson.over, **coarse),
    "epidemic": ct.diagram(epidemic, {"beta": (0.0002, 0.001)}, cycles=False, max_step=0.3),
    "curve": ct.continue_bifurcation(fold, {"a": (-1, 1), "b": (-1, 2)}, max_step=0.3),
    "snic": ct.continue_cycles(
        ct.simulate(circle, 60, {"x": 1, "y": 0}), {"p": (0.5, 1.5)}, max_step=0.3
    ),
    "attractors": ct.attractors(model, effort=0.1),
    "chaos": ct.diagram(rossler, {"c": (5.69, 5.71)}, effort=0.1),
    "plain": {1: [ct.Kind.HOPF, 1 + 2j, float("inf"), None], "$type": ("text", True)},
}
ct.save(results, path)
