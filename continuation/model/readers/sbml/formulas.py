"""The formulas of an SBML model in the names that its ids get."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, partial

from continuation.model.language.places import on_line, unsupported
from continuation.model.language.writing import (
    Term,
    call,
    chain,
    negative,
    numeral,
    signed_sum,
    unused,
)
from continuation.model.readers.sbml import mathml
from continuation.model.readers.sbml.declarations import Change, Declarations, Symbol
from continuation.model.readers.sbml.document import Element


class Formulas:
    """`names` has a name for each symbol, and `moving` holds those that change in time.

    A species whose concentration c = n/V lies in a compartment with a rate rule obeys
    c' = (n' - c V')/V. Under an assignment rule V' is not known, so the state is the amount n, and
    `amounts` has its name. So it has where n is fixed and V moves, and where an event sets V.
    """

    def __init__(self, declared: Declarations) -> None:
        self.declared, symbols = declared, declared.symbols.values()
        self._words = mathml.needed_words(declared.kinds)
        self._taken = {*self._words, *declared.symbols, *declared.functions}
        self._functions = {name: self._kept(name) for name in declared.functions}
        self.names = {symbol: self._kept(symbol.id) for symbol in symbols}
        self.names |= {each: self.fresh(each.id) for s in symbols for each in s.local.values()}
        moving = self.dependents({"", *(s.id for s in symbols if s.is_state)})
        self.moving = {symbol for symbol in symbols if symbol.id in moving}
        self.timed = moving & declared.functions.keys()  # that use more than their arguments
        self.amounts = {
            s: self.fresh(f"{s.id}_amount")
            for s in symbols
            if s.volume and s.volume in self.moving and not (s.rule or s.rate)
            if s.volume.jumps or not (s.changes and s.volume.rate)
        }
        self.mentioned: set[Symbol] = set()
        self._rates: dict[Symbol, str] = {}  # the names of those that rateOf asks for

    def fresh(self, name: str) -> str:
        self._taken.add(name := unused(name, self._taken))
        return name

    def _kept(self, name: str) -> str:
        return self.fresh(name) if name in self._words else name

    def ingredients(self, formula: Element, local: Mapping[str, object] = {}) -> set[str]:
        """The ids in a formula. The time is among them as an empty one."""
        found = {e.text.strip() for e in formula.walk() if e.tag == "ci"} - local.keys()
        return found | {"" for element in formula.walk() if mathml.kind(element) == "time"}

    def dependents(self, ids: set[str]) -> set[str]:
        """These, and whatever follows them."""
        pending, reached = [*ids], set(ids)
        while pending:
            new = set(self._users.get(pending.pop(), ())) - reached
            pending += new
            reached |= new
        return reached

    @cached_property
    def _users(self) -> dict[str, list[str]]:
        symbols, users = self.declared.symbols, defaultdict(list)
        for name, function in self.declared.functions.items():
            for each in self.ingredients(function, _arguments(function)):
                users[each].append(name)
        for name, symbol in symbols.items():
            if symbol.rule:
                for each in self.ingredients(symbol.rule, symbol.local):
                    users[each].append(name)
            elif symbol.volume:
                users[symbol.volume.id].append(name)
        return users

    def term(self, symbol: Symbol) -> Term:
        self.mentioned.add(symbol)
        return Term(self.names[symbol])

    def translate(self, formula: Element, owner: Symbol | None = None) -> Term:
        local = owner.local if owner else {}

        def symbol(element: Element) -> Symbol:
            name = element.text.strip()
            return local.get(name) or self.declared.named(name, element)

        def rate(element: Element) -> Term:
            return self._rate_name(symbol(element), element)

        return mathml.translate(formula, lambda e: self.term(symbol(e)), rate, self._call)

    def _call(self, head: Element, *arguments: Term) -> Term:
        name = head.text.strip()
        if name not in self._functions:
            raise on_line(head.line, f"{name[:50]!r} is no function of the model.")
        if len(arguments) != (count := len(_arguments(self.declared.functions[name]))):
            raise on_line(head.line, f"{name} takes {count} argument(s), not {len(arguments)}.")
        return call(self._functions[name], *arguments) if count else Term(self._functions[name])

    def functions(self) -> dict[str, tuple[str, int]]:
        """The entries of `define` for the model's functions, each with its line."""

        def value(arguments: Mapping[str, Term], element: Element) -> Term:
            name = element.text.strip()
            return arguments.get(name) or self.term(self.declared.named(name, element))

        def rate(element: Element) -> Term:
            raise unsupported(element.line, "rateOf inside a function definition")

        result = mathml.helpers(self.declared.kinds)
        hidden = {*self._words, *self._functions.values()}
        for name, function in self.declared.functions.items():
            arguments = {
                each: Term(self.fresh(each) if each in hidden else each)
                for each in _arguments(function)
            }
            head = self._functions[name]
            head = call(head, *arguments.values()).text if arguments else head
            body = mathml.translate(
                function.children[-1], partial(value, arguments), rate, self._call
            )
            result[head] = body.text, function.line
        return result

    def _rate_name(self, symbol: Symbol, where: Element) -> Term:
        if symbol not in self.moving:
            return numeral(0)
        if symbol.rule or (symbol in self.amounts and symbol.volume and not symbol.volume.rate):
            raise unsupported(where.line, f"rateOf({symbol.id}), which an assignment rule decides")
        if symbol not in self._rates:
            self._rates[symbol] = self.fresh(f"{symbol.id}_rate")
        return Term(self._rates[symbol])

    def asked_rates(self) -> dict[str, tuple[str, int]]:
        """The entries of `define` for rateOf, once all other formulas are translated."""
        return {name: (self.rate(s).text, s.element.line) for s, name in [*self._rates.items()]}

    def rate(self, symbol: Symbol) -> Term:
        """The derivative of the value that the id stands for."""
        if symbol.rate:
            return self.translate(symbol.rate)
        change, volume = self.production(symbol), symbol.volume
        if volume and volume.rate:
            change = chain("-", change, chain("*", self.term(symbol), self.rate(volume)))
        return chain("/", change, self.term(volume)) if volume else change

    def production(self, species: Symbol) -> Term:
        """The derivative of the amount of a species."""
        total = signed_sum(map(self._flux, species.changes))
        return chain("*", self.term(species.conversion), total) if species.conversion else total

    def _flux(self, change: Change) -> Term:
        flux, count = self.term(change.reaction), change.stoichiometry
        if isinstance(count, Symbol):
            flux = chain("*", self.term(count), flux)
        elif isinstance(count, Element):
            flux = chain("*", self.translate(count), flux)
        elif count != 1:
            flux = chain("*", numeral(count), flux)
        return flux if change.sign > 0 else negative(flux)


def _arguments(function: Element) -> dict[str, None]:
    names = []
    for variable in function.children[:-1]:
        name = variable.find("ci")
        if variable.tag != "bvar" or name is None:
            raise on_line(variable.line, "a <lambda> holds <bvar>s and then one formula.")
        names.append(name.checked(name.text))
    if len(set(names)) < len(names):
        raise on_line(function.line, "two arguments of the function have one name.")
    return dict.fromkeys(names)
