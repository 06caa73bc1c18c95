"""Majeed: the threshold is where the next-generation R0 is 1, and not where the paper's R0 is."""

from pathlib import Path

import continuation as ct

diagram = ct.diagram(ct.load_model("sir_relapse"), {"a": (0, 2)})
(threshold,) = diagram.special("branch_point")
print(diagram.regimes())
print(f"R0 = {ct.reproduction_number(threshold):.6g}; the paper's is {threshold['R0_paper']:.6g}")

ct.save(diagram, Path(__file__).with_name("sir_relapse_a.h5"))
