"""Case (ii) of Jasmine and Amirtharaj: the branch crosses the kink, or turns at it."""

from pathlib import Path

import continuation as ct

model = ct.load_model("sir_treatment")
crossing = ct.diagram(model, {"lam": (0, 0.4)})
turning = ct.diagram(model.with_parameters({"alpha": 0.01}), {"lam": (0.005, 0.1)})

for name, diagram in {"crossing": crossing, "turning": turning}.items():
    print(diagram, diagram.regimes(), sep="\n", end="\n\n")
    ct.save(diagram, Path(__file__).with_name(f"sir_treatment_{name}.h5"))
