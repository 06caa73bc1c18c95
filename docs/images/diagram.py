"""Draws diagram.png, the picture in the README: `python docs/images/diagram.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import continuation as ct

model = ct.load_model("sirs_logistic")
figure, (left, right) = plt.subplots(1, 2, figsize=(10.6, 4.3), layout="constrained")
ct.diagram(model, {"alpha": (0, 1.5)}).plot("S", ax=left)
ct.diagram(model, {"alpha": (0, 1.5), "r": (0, 6)}).plot(ax=right)

path = Path(__file__).with_suffix(".png")
figure.savefig(path, dpi=130)
Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)  # a third of the size
