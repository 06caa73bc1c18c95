"""Builds and runs AUTO-07p on one of our models, with a generated analytic Jacobian."""

import os
import resource
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from continuation.model.evaluation import operations as op
from continuation.model.field import Field

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"
MISSING = (
    "AUTO-07p or gfortran was not found. On Debian or Ubuntu: apt-get install auto-07p gfortran. "
    "For another build, set AUTO_DIR to the folder that holds its lib/*.o."
)
KINDS = {1: "branch_point", 2: "fold", 3: "hopf", 5: "cycle_fold", 7: "period_doubling", 8: "torus"}
_FORTRAN = {
    op.ADD: "{a} + {b}",
    op.SUB: "{a} - {b}",
    op.MUL: "{a} * {b}",
    op.GATE: "{a} * {b}",
    op.DIV: "{a} / {b}",
    op.NEG: "-{a}",
    op.EXP: "exp({a})",
}
_EXPREL = ["(exp({a}) - 1)/{a}", "(exp({a})*({a} - 1) + 1)/{a}**2"]


def installed():
    return bool(shutil.which("gfortran")) and (LIBRARY / "main.o").exists()


def fortran(model, free, state):
    """The source of a model. PAR holds the free parameters first."""
    field = Field(model, free)
    graph, size = field.graph, field.size
    order = [*free, *(name for name in model.parameters if name not in free)]
    names = {node: f"u({i})" for i, node in enumerate(field.arguments[:size], 1)}
    names |= {graph.input("parameter", name): f"par({i})" for i, name in enumerate(order, 1)}
    temporaries = []

    def statements(targets):
        for node in graph.needed(targets.values()):
            operation, a, b, _ = graph.nodes[node]
            if operation == op.CONSTANT:
                names[node] = f"({graph.values[node]:.17e})".replace("e", "d")
            elif node not in names:
                form = _FORTRAN.get(operation) or _EXPREL[int(graph.values[b])]
                names[node] = f"t{node}"
                temporaries.append(f"double precision t{node}")
                yield f"t{node} = " + form.format(a=names[a], b=names[b])
        yield from (f"{target} = {names[node]}" for target, node in targets.items())

    rows = list(enumerate(graph.gradients(field.rates, field.arguments), 1))
    entries = [(i, j + 1, node) for i, row in rows for j, node in row.items()]
    body = [
        *statements({f"f({i})": node for i, node in enumerate(field.rates, 1)}),
        "if (ijac == 0) return",
        "dfdu = 0",
        *statements({f"dfdu({i},{j})": node for i, j, node in entries if j <= size}),
        "if (ijac == 1) return",
        f"dfdp(:,1:{len(free)}) = 0",
        *statements({f"dfdp({i},{j - size})": node for i, j, node in entries if j > size}),
    ]
    values = {f"par({i})": model.parameters[name] for i, name in enumerate(order, 1)}
    values |= {f"u({i})": value for i, value in enumerate(state, 1)}
    return "\n".join([
        "subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)",
        "integer ndim, icp(*), ijac",
        "double precision u(ndim), par(*), f(ndim), dfdu(ndim,ndim), dfdp(ndim,*)",
        *temporaries, *body, "end",
        "subroutine stpnt(ndim, u, par, t)", "integer ndim", "double precision u(ndim), par(*), t",
        *(f"{name} = " + f"{value:.17e}".replace("e", "d") for name, value in values.items()),
        "end",
        *(f"subroutine {name}\nend" for name in ("bcnd", "icnd", "fopt", "pvls")), "",
    ])  # fmt: skip


class Run(NamedTuple):
    """`points` are (kind, first parameter, label); `last` is the last row of the branch."""

    seconds: float
    steps: int
    points: list
    last: list


def _child_seconds(command, folder):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


class Program:
    """A compiled model in a folder of its own. `build_seconds` is the CPU time of compiling."""

    def __init__(self, folder, model, free, state):
        self.folder, self.size = Path(folder), len(state)
        (self.folder / "model.f90").write_text(fortran(model, free, state))
        objects = sorted(map(str, LIBRARY.glob("*.o")))
        command = ["gfortran", "-O2", "-fopenmp", "model.f90", *objects, "-o", "model"]
        self.build_seconds = _child_seconds(command, folder)

    def keep(self):
        """Make the last run's labelled solutions available to restart from."""
        shutil.copy(self.folder / "fort.8", self.folder / "fort.3")

    def run(self, **constants):
        """With analytic Jacobian, stability and detection on, and diagnostics off."""
        usual = {
            "NDIM": self.size, "IPS": 1, "IRS": 0, "ICP": [1], "ILP": 1, "ISP": 2, "ISW": 1,
            "NTST": 50, "NCOL": 4, "IAD": 3, "NMX": 99999, "NPR": 99999, "MXBF": 0, "IID": 0,
            "ITMX": 8, "ITNW": 7, "NWTN": 3, "JAC": 1, "EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-5,
            "DSMIN": 1e-9, "IADS": 1, "IPLT": 0,
        }  # fmt: skip
        lines = [f"{key} = {value}" for key, value in (usual | constants).items()]
        (self.folder / "fort.2").write_text("\n".join(lines) + "\n")
        seconds = _child_seconds(["./model"], self.folder)
        rows = [line.split() for line in (self.folder / "fort.7").read_text().splitlines()]
        rows = [row for row in rows if row and row[0] != "0"]
        points = [
            (KINDS[int(row[2]) % 10], float(row[4]), int(row[3]))
            for row in rows
            if int(row[2]) > 0 and int(row[2]) % 10 in KINDS
        ]
        return Run(seconds, len(rows), points, [float(value) for value in rows[-1][4:]])
