"""Lamessa and Feyissa: unstable cycles run from a Hopf point to a homoclinic orbit."""

from pathlib import Path

import continuation as ct

diagram = ct.diagram(ct.load_model("sir_removal"), {"r": (1, 7)})
print(diagram, diagram.regimes(), sep="\n")
(fold,) = diagram.special("fold")
folds = ct.continue_bifurcation(fold, {"r": (0.0005, 10), "A": (0.05, 12)})
print(folds)

ct.save(diagram, Path(__file__).with_name("sir_removal_r.h5"))
ct.save(folds, Path(__file__).with_name("sir_removal_folds.h5"))
