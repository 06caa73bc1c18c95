"""From the declarations of an SBML file to a model."""

import math
import re
from pathlib import Path

from continuation.errors import ModelError
from continuation.model.language.constants import initial_values
from continuation.model.language.equations import Equations
from continuation.model.language.places import Place, caution, find_line, on_line, unsupported
from continuation.model.language.syntax import NAME, NUMBER
from continuation.model.language.writing import ATOM, Term, chain, numeral
from continuation.model.model import Model
from continuation.model.readers.sbml.declarations import Declarations, Symbol
from continuation.model.readers.sbml.document import Element, model_element
from continuation.model.readers.sbml.events import check_start, in_order, translated
from continuation.model.readers.sbml.formulas import Formulas
from continuation.model.readers.sbml.positivity import never_negative

_WORD = re.compile(rf"{NUMBER}|{NAME}")


def read_sbml(text: str, path: Path) -> Model:
    element, lines = model_element(text), dict[Place, int]()
    title = element.attributes.get("name") or element.attributes.get("id") or path.stem
    try:
        return _Tables(element, lines).model(" ".join(title.split()))
    except ModelError as error:
        raise find_line(error, lines) from None


class _Tables:
    """What changes by a rate is a state, what follows a formula is defined, the rest parameters."""

    def __init__(self, element: Element, lines: dict[Place, int]) -> None:
        self.formulas = formulas = Formulas(Declarations(element))
        self.lines, self.line = lines, element.line
        self.equations: dict[str, str] = {}
        self.define: dict[str, str] = {}
        self.initial: dict[str, Term] = {}  # of every name that is not defined
        self.species: list[str] = []
        self.assumed: list[str] = []
        for symbol in formulas.names:
            self._enter(symbol)
        for symbol in formulas.names:
            self._enter_initial(symbol)
        self.events = []
        for event in in_order(formulas):
            self.events.append(translated(formulas, event))
            lines["events", str(len(self.events))] = event.line
        for head, (text, line) in (formulas.functions() | formulas.asked_rates()).items():
            self.define[head], lines["define", head] = text, line
        for symbol in formulas.names:
            self._enter_missing(symbol)

    def _enter(self, symbol: Symbol) -> None:
        formulas, name = self.formulas, self.formulas.names[symbol]
        held = formulas.amounts.get(symbol, name)
        line = (symbol.rule or symbol.rate or symbol.element).line
        self.lines["define", name] = self.lines["equations", held] = line
        if symbol.rule:
            self.define[name] = formulas.translate(symbol.rule, symbol).text
        elif symbol.volume and held != name:
            self.define[name] = chain("/", Term(held), formulas.term(symbol.volume)).text
        if symbol.is_state:
            rate = formulas.rate(symbol) if held == name else formulas.production(symbol)
            self.equations[held] = rate.text
            self.species += [held] * (symbol.element.tag == "species")

    def _enter_initial(self, symbol: Symbol) -> None:
        if symbol.rule:
            return
        formulas, element = self.formulas, symbol.element
        amount, concentration = map(element.number, ("initialAmount", "initialConcentration"))
        given = next((x for x in (symbol.value, amount, concentration) if x is not None), None)
        if symbol.initial:
            value, is_amount = formulas.translate(symbol.initial), not symbol.volume
        elif given is not None:
            value, is_amount = numeral(given), amount is not None
        else:
            return
        holds_amount = symbol in formulas.amounts or not symbol.volume
        if element.tag == "species" and is_amount != holds_amount:
            compartment = formulas.declared.symbols[element.identifier("compartment")]
            value = chain("/" if is_amount else "*", value, formulas.term(compartment))
        self.initial[formulas.amounts.get(symbol, formulas.names[symbol])] = value

    def _enter_missing(self, symbol: Symbol) -> None:
        """SBML leaves these values open. Simulators agree on those of compartments and species."""
        name = self.formulas.amounts.get(symbol, self.formulas.names[symbol])
        needed = symbol in self.formulas.mentioned or name in self.equations
        if symbol.rule or name in self.initial or not (needed or symbol in self.formulas.amounts):
            return
        if symbol.element.tag not in ("compartment", "species"):
            raise on_line(symbol.element.line, f"{name} is used, but has no value.")
        self.initial[name] = numeral(symbol.element.tag == "compartment")
        self.assumed.append(f"{name} = {self.initial[name].text}")

    def _values(self) -> dict[str, float]:
        """Every name at t = 0, where initial assignments and assignment rules hold together."""
        if not any(math.isnan(term.value) for term in self.initial.values()):
            return {name: term.value for name, term in self.initial.items()}
        texts = self.define | {name: term.text for name, term in self.initial.items()}
        structure = Equations({}, [], texts)
        values = initial_values(structure, [*structure.quantities.values()], {})
        return dict(zip(structure.quantities, values, strict=True))

    def _derived(self, values: dict[str, float]) -> dict[str, str]:
        """Constants that an initial assignment computes from others, and so must follow them."""
        formulas, first, result = self.formulas, {"t": 0.0} | values, {}
        fixed = {name for symbol, name in formulas.names.items() if symbol not in formulas.moving}

        def at_first(word: re.Match[str]) -> str:
            if word[0] in first and word[0] not in fixed:
                return numeral(first[word[0]]).at(ATOM)
            return word[0]

        for symbol, name in formulas.names.items():
            if symbol.initial and name in fixed and not symbol.rule:
                text = _WORD.sub(at_first, self.initial[name].text)
                has_constants = not fixed.isdisjoint(_WORD.findall(text))
                if has_constants and formulas.timed.isdisjoint(
                    formulas.ingredients(symbol.initial)
                ):
                    result[name] = text
        return result

    def model(self, title: str) -> Model:
        values = self._values()
        define, parameters, start = self.define | self._derived(values), {}, {}
        for name in self.initial:
            if name in self.equations:
                start[name] = values[name]
                if not math.isfinite(values[name]):
                    cause = f"the initial value of {name} is {values[name]}."
                    raise on_line(self.lines["equations", name], cause)
            elif name not in define and math.isfinite(values[name]):
                parameters[name] = values[name]
            elif name not in define:
                define[name] = numeral(values[name]).text
        equations = {name: self.equations[name] for name in (*self.species, *self.equations)}
        if not equations:  # its rules may still be functions of time
            clock = self.formulas.fresh("clock")
            equations, start = {clock: "1"}, {clock: 0.0}
        start = {state: start[state] for state in equations}
        model = Model(
            equations, parameters, define=define, start=start, events=self.events, name=title
        )
        for event in self.formulas.declared.events:
            check_start(model, self.formulas, event)
        if model.delays:
            self._check_past()
        if self.assumed:
            caution(self.line, f"values are missing. Assumed: {', '.join(self.assumed):.300}.")
        kept = never_negative(model)
        return model.with_domain({name: (0, None) for name in self.species if name in kept})

    def _check_past(self) -> None:
        for symbol in self.formulas.names:
            if symbol.initial and "" in self.formulas.ingredients(symbol.initial):
                raise unsupported(symbol.initial.line, "delays with an initial assignment in time")
