"""Prints the requirements of pyproject.toml, each of the package's own pinned to its minimum."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = dict(project["optional-dependencies"])
tools, _ = extras.pop("test"), extras.pop("dev")

for requirement in [*project["dependencies"], *(each for x in extras.values() for each in x)]:
    floor = re.fullmatch(r"([\w\[\]-]+)>=([\d.]+)(,.*)?", requirement)
    if floor is None:
        raise SystemExit(f"{requirement} needs a minimum version, as NAME>=VERSION.")
    print(f"{floor[1]}=={floor[2]}")
print(*(tool for tool in tools if not tool.startswith(project["name"])), sep="\n")
