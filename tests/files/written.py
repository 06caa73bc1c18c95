"""Results written down from closed forms, and an exact comparison of any two results."""

import dataclasses
from collections.abc import Mapping

import numpy as np

import continuation as ct
from continuation.results.cycle import Orbit

OVER = {"p": (-1.0, 1.0)}


def hopf_model(x="x", y="y", **options):
    """The origin has eigenvalues p ± i. For p > 0 there is a stable circle of radius √p."""
    equations = {x: f"p*{x} - {y} - {x}*q", y: f"{x} + p*{y} - {y}*q"}
    return ct.Model(equations, {"p": 0.5}, define={"q": f"{x}^2 + {y}^2"}, **options)


def origin(model, p, **fields):
    eigenvalues = np.array([p + 1j, p - 1j])
    return ct.Point(model, {"p": p}, np.zeros(2), eigenvalues, 2 * (p > 0), p < 0, 1e-13, **fields)


def hopf(model):
    fields = {"coefficients": {"omega": 1.0, "l1": -2.0}, "tangent": np.array([0, 0, 1.0])}
    return origin(model, 0.0, kind=ct.Kind.HOPF, details={"criticality": "supercritical"}, **fields)


def circle(model, p, intervals=8, degree=4):
    mesh = np.linspace(0, 1, intervals + 1) ** 1.1
    angles = 2 * np.pi * np.linspace(mesh[:-1], mesh[1:], degree + 1).T
    values = p**0.5 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    exponents, reach = np.array([0, -2 * p + 0j]), np.full(2, p**0.5)
    return ct.Cycle(
        model, {"p": p}, values[0, 0], exponents, 0, True, 1e-7,
        period=2 * np.pi, orbit=Orbit(mesh, values), log_multipliers=2 * np.pi * exponents,
        lowest=-reach, highest=reach,
    )  # fmt: skip


def branch(kind, points, first=ct.Reason.BOUND, last=ct.Reason.BOUND, **fields):
    ends = ct.End(first, points[0], "The first end."), ct.End(last, points[-1], "The last end.")
    return ct.Branch(points[0].base, kind, OVER, tuple(points), ends, **fields)


def origins(model, count=9, **fields):
    values = np.linspace(-1, 1, count).tolist()
    return branch("equilibria", [origin(model, p) if p else hopf(model) for p in values], **fields)


def diagram(model=None, **fields):
    model = model or hopf_model(equilibria={"rest": "q == 0"})
    circles = [circle(model, index / 4, 7 + index, 3 + index % 2) for index in range(1, 5)]
    cycles = branch("cycles", [hopf(model), *circles], first=ct.Reason.HOPF)
    settings = {"mark": {"p": [0.5]}, "log": [], "max_period": None}
    return ct.Diagram(model, OVER, (origins(model), cycles), settings=settings, **fields)


def assert_same(a, b):
    """The same types throughout, keys in the same order, and numbers the same to the bit."""
    a, b = (each.item() if isinstance(each, np.generic) else each for each in (a, b))
    assert type(a) is type(b)
    if dataclasses.is_dataclass(a):
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, ct.Model):
        assert_same(a.to_dict(), b.to_dict())
    elif isinstance(a, Mapping):
        assert_same(list(a.items()), list(b.items()))
    elif isinstance(a, list | tuple):
        for first, second in zip(a, b, strict=True):
            assert_same(first, second)
    elif isinstance(a, np.ndarray) and a.dtype.kind == "U":
        assert a.tolist() == b.tolist()
    elif isinstance(a, np.ndarray):
        assert (a.dtype, a.shape, a.tobytes()) == (b.dtype, b.shape, b.tobytes())
    else:
        assert repr(a) == repr(b)
