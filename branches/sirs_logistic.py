"""Table 5 of Ghosh, Ghosh and Sarkar (2018): the diagram in each of four parameters."""

from pathlib import Path

import continuation as ct

model = ct.load_model("sirs_logistic")
for parameter, ends in model.ranges.items():
    diagram = ct.diagram(model, {parameter: ends})
    print(diagram.regimes(), end="\n\n")
    ct.save(diagram, Path(__file__).with_name(f"sirs_logistic_{parameter}.h5"))
