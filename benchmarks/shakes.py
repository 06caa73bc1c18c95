"""Ways to restate a model that cannot change its answer. shake.py runs them.

Each takes the keywords of a Model and a random generator, and gives a `Shaken`.
"""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import continuation as ct
from continuation.model.field import Field

FAST = "fast_copy"
STIFFNESS = 1e6  # of the added state, beside the model's typical rate
DECADES = 9  # units range from 1e-9 to 1e9
NUDGE = 1e-3  # how far a bound moves, beside the range and beside itself


@dataclass
class Shaken:
    """A new state is `units` times the old one, and rates are `pace` times the old ones.

    `copied` is the state that an added one follows; `moved` gives the range for a range.
    """

    data: dict
    units: dict = field(default_factory=dict)
    pace: float = 1.0
    copied: str | None = None
    moved: Callable = tuple

    def vector(self, old):
        """A mapping from the old states to numbers, in the new states."""
        new = {name: value * self.units.get(name, 1.0) for name, value in old.items()}
        return new | ({FAST: new[self.copied]} if self.copied in new else {})


def _tree(text):
    return ast.parse(str(text).replace("^", "**"), mode="eval").body


def _edited(data, edit):
    """The model with `edit` applied to each node of its formulas, from the leaves up."""

    def visit(node):
        if isinstance(node, ast.Call):  # the name of a function or delayed state is no operand
            node.args = [visit(each) for each in node.args]
        else:
            ast.NodeTransformer.generic_visit(visitor, node)
        text = edit(node)
        return node if text is None else _tree(text)

    visitor = ast.NodeTransformer()
    visitor.visit = visit
    return data | {
        table: {name: ast.unparse(visit(_tree(text))) for name, text in data[table].items()}
        for table in ("equations", "define")
        if table in data
    }


def _text(node):
    return f"({ast.unparse(node)})"


def _name(node):
    return getattr(node.func if isinstance(node, ast.Call) else node, "id", None)


def order(data, random):
    names = list(data["equations"])
    shuffled = random.permutation(names).tolist()
    shuffled = names[::-1] if shuffled == names else shuffled
    return Shaken(data | {"equations": {name: data["equations"][name] for name in shuffled}})


def ranges(data, random):
    """A bound at 0 stays, since a model may mean nothing beyond it."""
    shifts = random.uniform(-NUDGE, NUDGE, 2).tolist()

    def moved(ends):
        width = ends[1] - ends[0]
        return tuple(end + s * min(width, abs(end)) for end, s in zip(ends, shifts, strict=True))

    return Shaken(data, moved=moved)


def units(data, random):
    """Each state gets a unit of its own."""
    factors = {x: float(10 ** random.uniform(-DECADES, DECADES)) for x in data["equations"]}
    new = _edited(
        data, lambda n: f"{_text(n)}/{factors[_name(n)]}" if _name(n) in factors else None
    )
    new["equations"] = {x: f"{factors[x]}*({text})" for x, text in new["equations"].items()}
    new["start"] = {x: factors[x] * value for x, value in data.get("start", {}).items()}
    new["domain"] = {
        x: [end and factors[x] * end for end in ends] for x, ends in data.get("domain", {}).items()
    }
    return Shaken(new, units=factors)


def time(data, random):
    pace = float(10 ** (random.choice([-1, 1]) * random.uniform(DECADES / 2, DECADES)))

    def shorter_delay(node):
        if isinstance(node, ast.Call) and _name(node) in data["equations"]:
            delay = ast.unparse(node.args[0]).replace("t", "0", 1)
            return f"{_name(node)}(t - (-({delay}))/{pace})"
        return None

    new = _edited(data, shorter_delay)
    new["equations"] = {x: f"{pace}*({text})" for x, text in new["equations"].items()}
    return Shaken(new, pace=pace)


def rewritten(data, random):
    """Half of the differences, quotients, products of sums and exponentials take another form."""

    def other_form(node):
        if "t" in map(_name, ast.walk(node)) or random.random() < 0.5:
            return None
        if isinstance(node, ast.Call) and _name(node) == "exp":
            return f"1/exp(-{_text(node.args[0])})"
        if not isinstance(node, ast.BinOp):
            return None
        a, b, inner = _text(node.left), _text(node.right), getattr(node.right, "op", None)
        if isinstance(node.op, ast.Mult) and isinstance(inner, ast.Add | ast.Sub):
            sign = "+" if isinstance(inner, ast.Add) else "-"
            return f"{a}*{_text(node.right.left)} {sign} {a}*{_text(node.right.right)}"
        return {ast.Sub: f"-({b} - {a})", ast.Div: f"{a}*(1/{b})"}.get(type(node.op))

    new = _edited(data, other_form)
    new["equations"] = {x: f"0.7*(({text})/0.7)" for x, text in new["equations"].items()}
    return Shaken(new)


def fast(data, random):
    """With x′ = f + r (z - x) and z′ = f + K (x - z), the plane z = x is invariant and attracts."""
    model = ct.Model(**data)
    x, start = str(random.choice(model.states)), data.get("start", {})
    equations = Field(model)
    jacobian = equations.jacobian(
        equations.steady(np.array([start.get(s, 1.0) for s in model.states]))
    )
    rates = abs(np.diagonal(jacobian))
    rate = float(np.median(rates[rates > 0])) if (rates > 0).any() else 1.0
    f, shaken = data["equations"][x], Shaken(dict(data), copied=x)
    shaken.data["equations"] = data["equations"] | {
        x: f"{f} + {rate}*({FAST} - {x})",
        FAST: f"{f} + {STIFFNESS * rate}*({x} - {FAST})",
    }
    shaken.data["start"] = shaken.vector(start)
    return shaken


SHAKES = {shake.__name__: shake for shake in (order, ranges, units, time, rewritten, fast)}
