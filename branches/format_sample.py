"""Write format-N.h5, a small file with every kind of result, for the current format N.

A committed file is never written again: it stands for the files that users have.
"""

import sys
from pathlib import Path

import continuation as ct
from continuation.edges.storage.container import VERSION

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

diagram = ct.diagram(model, model.ranges, cycles=False)
(hopf,) = diagram.special("hopf")
cycles = ct.continue_cycles(hopf, model.ranges, intervals=10, degree=4, max_step=0.3)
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
}
ct.save(results, path)
