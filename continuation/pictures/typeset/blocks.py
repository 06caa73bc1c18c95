"""Models, points and tables as pieces of HTML, for the report and for notebooks."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files

from continuation.files.export.tables import Table, findings
from continuation.model.language.events import Event
from continuation.model.model import Model
from continuation.pictures.typeset import mathml
from continuation.pictures.typeset.names import (
    Name,
    kind_words,
    markup,
    multiplier,
    number,
    with_symbols,
)
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind
from continuation.results.point import Point, stability_word

MOST_LINES = 40  # of equations or states: a model from a discretisation has thousands
_MOST_ROOTS = 12
_ROUNDING = 1e-12


def style_sheet() -> str:
    return files(__package__).joinpath("style.css").read_text(encoding="utf-8")


def paragraph(text: str, css: str = "") -> str:
    return f'<p class="{css}">{escape(text)}</p>' if text else ""


def _more(count: int, most: int, what: str) -> str:
    return paragraph(f"… and {count - most} more {what}.") if count > most else ""


def _equations(sides: Iterable[tuple[str, str]]) -> str:
    """Rows of a left side in MathML and a right side in the model language."""
    cells = (
        f"<div>{mathml.math(left + '<mo>=</mo><mrow></mrow>')}</div>"
        f"<div>{'<wbr>'.join(map(mathml.math, mathml.terms(right)))}</div>"
        for left, right in sides
    )
    return f'<div class="equations">{"".join(cells)}</div>'


def _values(values: Mapping[str, str]) -> str:
    shown = list(values.items())[: 5 * MOST_LINES]
    items = "".join(f"<span>{markup(Name(key))} = {escape(text)}</span>" for key, text in shown)
    return f'<div class="values">{items}</div>' + _more(len(values), len(shown), "values")


def _event(event: Event) -> str:
    (kind, trigger), (_, values) = event.items()
    jumps = (f"{mathml.expression(x)}<mo>←</mo>{mathml.expression(v)}" for x, v in values.items())
    items = ", ".join(map(mathml.math, jumps))
    return f"<p>{kind} {mathml.math(mathml.expression(trigger))}: {items}</p>"


def model_block(model: Model) -> str:
    """The equations, definitions, events and parameters, and the rules that name equilibria."""
    rates, definitions = (list(table.items()) for table in (model.equations, model.define))
    sides = [(mathml.derivative(state), text) for state, text in rates[:MOST_LINES]]
    sides += [(mathml.expression(head), text) for head, text in definitions[:MOST_LINES]]
    rules = "".join(
        f"<span>{markup(Name(name))}: {mathml.math(mathml.expression(rule))}</span>"
        for name, rule in model.equilibria.items()
    )
    return (
        _equations(sides)
        + _more(len(rates), MOST_LINES, "equations")
        + _more(len(definitions), MOST_LINES, "definitions")
        + "".join(map(_event, model.events[:MOST_LINES]))
        + _more(len(model.events), MOST_LINES, "events")
        + _values({p: number(v, 10) for p, v in model.parameters.items()})
        + f'<div class="values">{rules}</div>' * bool(rules)
    )


def table_block(table: Table, names: Sequence[str] = (), rows: Sequence[str] = ()) -> str:
    """A table with the `names` in it as symbols. `rows` holds attributes for its first rows."""

    def text(cell: str) -> str:
        return escape(with_symbols(cell, names))

    headings, *lines = table.cells
    head = "".join(f"<th>{markup(Name(with_symbols(h, names)))}</th>" for h in headings)
    body = "".join(
        f"<tr{attributes}>{''.join(f'<td>{text(cell)}</td>' for cell in line)}</tr>"
        for line, attributes in zip(lines, [*rows, *[""] * len(lines)], strict=False)
    )
    return (
        f'<div class="scroll"><table><caption>{text(table.title)}</caption>'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        + "".join(paragraph(note, "note") for note in table.notes)
    )


def point_title(point: Point) -> str:
    """What a point is, in a few words."""
    noun = "cycle" if isinstance(point, Cycle) else "equilibrium"
    if point.kind in (Kind.REGULAR, Kind.MARKED):
        return f"{stability_word(point).capitalize()} {noun} {point.name or ''}".rstrip()
    words = kind_words(point.kind)
    title = f"{words[0].upper()}{words[1:]} ({point.kind.label})"
    return ", ".join([title, *findings(point)])


def _eigenvalues(roots: list[complex]) -> list[str]:
    """Each conjugate pair once, without a real part that is only rounding."""
    texts = []
    for z in roots:
        if not z.imag or z.conjugate() not in roots:
            texts.append(number(z))
        elif z.imag > 0:
            real = f"{number(z.real)} ± " if abs(z.real) > _ROUNDING * z.imag else "±"
            texts.append(f"{real}{number(z.imag)}i")
    return texts


def point_block(point: Point) -> str:
    """Where a point is, its coefficients, its leading eigenvalues or multipliers, and its flags."""
    states = point.base.states[:MOST_LINES]
    values = {name: number(value, 10) for name, value in point.free.items()}
    if isinstance(point, Cycle):
        spans = zip(states, point.lowest, point.highest, strict=False)
        values |= {x: f"{number(low)} to {number(high)}" for x, low, high in spans}
        what, roots = "Multipliers", [multiplier(z) for z in point.log_multipliers[:_MOST_ROOTS]]
        found = {"period": number(point.period, 8)}
    else:
        values |= {x: number(value, 8) for x, value in zip(states, point.state, strict=False)}
        what, roots = "Eigenvalues", _eigenvalues([*map(complex, point.eigenvalues[:_MOST_ROOTS])])
        found = {}
    found |= {name: number(value, 8) for name, value in point.coefficients.items()}
    found["error"] = number(point.error, 1)
    roots = [root.replace(" ", "\N{NO-BREAK SPACE}") for root in roots]
    roots += ["…"] * (len(point.eigenvalues) > _MOST_ROOTS)
    return (
        f"<p><b>{escape(with_symbols(point_title(point), list(point.base.equilibria)))}</b></p>"
        + _values(values)
        + _more(len(point.state), MOST_LINES, "states")
        + _values(found)
        + paragraph(f"{what}: {',  '.join(roots)}" if roots else "")
        + "".join(paragraph(flag, "note") for flag in point.flags)
    )
