"""What an SBML model declares, with its formulas still in MathML."""

from collections import defaultdict
from dataclasses import dataclass, field

from continuation.model.language.places import on_line, unsupported
from continuation.model.readers.sbml.document import Element
from continuation.model.readers.sbml.mathml import kind

_LISTS = (
    "FunctionDefinitions", "UnitDefinitions", "CompartmentTypes", "SpeciesTypes", "Compartments",
    "Species", "Parameters", "InitialAssignments", "Rules", "Constraints", "Reactions", "Events",
)  # fmt: skip
_VALUES = {"compartment": "size", "parameter": "value", "speciesReference": "stoichiometry"}


@dataclass(eq=False)
class Symbol:
    """An id with a value. A reaction is one too: its kinetic law is its `rule`."""

    id: str
    element: Element
    value: float | None = None
    initial: Element | None = None  # the formulas of an initial assignment,
    rule: Element | None = None  # of an assignment rule,
    rate: Element | None = None  # and of a rate rule
    local: dict[str, "Symbol"] = field(default_factory=dict)  # the parameters of a kinetic law
    jumps: bool = False  # an event sets it
    # Of a species only:
    volume: "Symbol | None" = None  # its compartment, if the id stands for a concentration
    conversion: "Symbol | None" = None
    changes: list["Change"] = field(default_factory=list)

    @property
    def is_state(self) -> bool:
        return bool(self.rate or self.changes or self.jumps)


@dataclass(frozen=True)
class Change:
    """A reaction makes (sign 1) or uses (sign -1) a species."""

    reaction: Symbol
    sign: int
    stoichiometry: float | Symbol | Element


@dataclass(frozen=True)
class Event:
    line: int
    trigger: Element
    values: dict[Symbol, Element]
    fires_at_start: bool  # if its trigger holds there
    reads_early: bool  # its values are those from before any event of the same moment
    lapses: bool  # another event of the same moment can cancel it


class Declarations:
    def __init__(self, model: Element) -> None:
        model.allow(*(f"listOf{title}" for title in _LISTS))
        self.symbols: dict[str, Symbol] = {}
        self.functions: dict[str, Element] = {}  # the <lambda> of each
        self._mentioned = {e.text.strip() for e in model.walk() if e.tag == "ci"} | {
            e.attributes.get(key, "").strip()
            for e in model.walk()
            for key in ("variable", "symbol")
        }
        self._read_functions(model)
        for title, tag in (("Compartments", "compartment"), ("Parameters", "parameter")):
            for element in model.listed(title, tag):
                self._declare(element)
        for element in model.listed("Species", "species"):
            self._read_species(element, model)
        for element in model.listed("Reactions", "reaction"):
            self._read_reaction(element)
        self._read_rules(model)
        self.events: list[Event] = []
        for element in model.listed("Events", "event"):
            self._read_event(element)
        self.kinds = {kind(element): element.line for element in model.walk()}
        if any(event.fires_at_start for event in self.events):
            self.kinds.setdefault("time", model.line)

    def named(self, name: str, where: Element, tag: str = "") -> Symbol:
        symbol = self.symbols.get(name)
        if symbol is None or tag not in ("", symbol.element.tag):
            raise on_line(
                where.line, f"{name[:50]!r} is no {tag or 'id with a value'} of the model."
            )
        return symbol

    def _new(self, element: Element) -> str:
        name = element.identifier()
        if name in self.symbols or name in self.functions:
            raise on_line(element.line, f"the id {name} is declared twice.")
        return name

    def _declare(self, element: Element) -> Symbol:
        name = self._new(element)
        self.symbols[name] = Symbol(name, element, element.number(_VALUES.get(element.tag, "")))
        return self.symbols[name]

    def _read_functions(self, model: Element) -> None:
        placeholders = set()
        for element in model.listed("FunctionDefinitions", "functionDefinition"):
            name, found = self._new(element), [e for e in element.walk() if e.tag == "lambda"]
            if not (found and found[0].children):
                continue  # level 3 allows this, so long as nothing calls the function
            if name == "rateOf" and found[0].children[-1].tag == "notanumber":
                placeholders.add(name)  # how COPASI writes the symbol where the level has none
            else:
                self.functions[name] = found[0]
        for element in model.walk() if placeholders else ():
            if element.tag == "ci" and element.text.strip() in placeholders:
                element.tag, element.attributes = "csymbol", {"definitionURL": "rateOf"}

    def _read_species(self, element: Element, model: Element) -> None:
        species = self._declare(element)
        compartment = self.named(element.identifier("compartment"), element, "compartment")
        is_point = compartment.element.number("spatialDimensions") == 0
        if not (element.flag("hasOnlySubstanceUnits") or is_point):
            species.volume = compartment
        if {"initialAmount", "initialConcentration"} <= element.attributes.keys():
            raise on_line(element.line, f"{species.id} has both an amount and a concentration.")
        for owner in (model, element):
            if "conversionFactor" in owner.attributes:
                factor = owner.identifier("conversionFactor")
                species.conversion = self.named(factor, owner, "parameter")

    def _read_reaction(self, element: Element) -> None:
        element.allow("listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw")
        reaction, law = self._declare(element), element.find("kineticLaw")
        if element.flag("fast"):
            raise unsupported(element.line, f"fast reactions ({reaction.id})")
        reaction.rule = _formula(law) if law else None
        if law is None or reaction.rule is None:
            raise unsupported(element.line, f"a reaction without a kinetic law ({reaction.id})")
        law.allow("math", "listOfParameters", "listOfLocalParameters")
        for title, tag in (("Parameters", "parameter"), ("LocalParameters", "localParameter")):
            for each in law.listed(title, tag):
                if (name := each.identifier()) in reaction.local:
                    raise on_line(each.line, f"the id {name} is declared twice.")
                reaction.local[name] = Symbol(f"{reaction.id}_{name}", each, each.number("value"))
        net: dict[Symbol, float] = defaultdict(float)  # so that a catalyst is seen not to change
        for title, sign in (("Reactants", -1), ("Products", 1)):
            for reference in element.listed(title, "speciesReference"):
                species = self.named(reference.identifier("species"), reference, "species")
                amount = self._stoichiometry(reference)
                if species.element.flag("boundaryCondition") or species.element.flag("constant"):
                    continue
                if isinstance(amount, float):
                    net[species] += sign * amount
                else:
                    species.changes.append(Change(reaction, sign, amount))
        for species, total in net.items():
            if total:
                species.changes.append(Change(reaction, 1 if total > 0 else -1, abs(total)))

    def _stoichiometry(self, reference: Element) -> float | Symbol | Element:
        reference.allow("stoichiometryMath")
        if reference.children and (formula := _formula(reference.children[0])):
            return formula
        name, given = reference.attributes.get("id", "").strip(), reference.number("stoichiometry")
        value = 1.0 if given is None else given
        if not name or name not in self._mentioned:
            return value
        symbol = self._declare(reference)
        symbol.value = value
        return symbol

    def _read_rules(self, model: Element) -> None:
        rules = model.listed("Rules", "assignmentRule", "rateRule", "algebraicRule")
        for element in [*model.listed("InitialAssignments", "initialAssignment"), *rules]:
            element.allow("math")
            if (formula := _formula(element)) is None:
                continue
            if element.tag == "algebraicRule":
                raise unsupported(element.line, "algebraic rules")
            is_initial = element.tag == "initialAssignment"
            symbol = self.named(element.identifier("symbol" if is_initial else "variable"), element)
            if symbol.rule or symbol.rate or (symbol.initial if is_initial else symbol.changes):
                raise on_line(
                    element.line, f"{symbol.id} is set by another rule or a reaction too."
                )
            if is_initial:
                symbol.initial = formula
            elif element.tag == "rateRule":
                symbol.rate = formula
            else:
                symbol.rule = formula

    def _read_event(self, element: Element) -> None:
        element.allow("trigger", "delay", "priority", "listOfEventAssignments")
        trigger, values = element.find("trigger"), dict[Symbol, Element]()
        if trigger is None or (condition := _formula(trigger)) is None:
            return
        for each in element.listed("EventAssignments", "eventAssignment"):
            target = self.named(each.identifier("variable"), each)
            if target.rule or target in values:
                raise on_line(each.line, f"{target.id} is set by a rule, or twice by one event.")
            if formula := _formula(each):
                values[target], target.jumps = formula, True
        if not values:
            return
        if (delay := element.find("delay")) and not _is_zero(_formula(delay)):
            raise unsupported(delay.line, "events with a delay")
        if (priority := element.find("priority")) and _formula(priority):
            raise unsupported(priority.line, "events with a priority")
        for symbol in self.symbols.values():
            if symbol.rate and symbol.volume in values:
                cause = f"an event that resizes the compartment of {symbol.id}, under a rate rule"
                raise unsupported(element.line, cause)
        event = Event(
            element.line,
            condition,
            values,
            fires_at_start=not trigger.flag("initialValue", default=True),
            reads_early=element.flag("useValuesFromTriggerTime", default=True),
            lapses=not trigger.flag("persistent", default=True),
        )
        self.events.append(event)
        # Its <delay> must not be taken for a use of the function of that name.
        element.children = [child for child in element.children if child is not delay]


def _is_zero(formula: Element | None) -> bool:
    if formula is None:
        return True
    number = formula.children[0]
    words = number.text.split()
    return number.tag == "cn" and bool(words) and number.double(words[0]) == 0


def _formula(element: Element) -> Element | None:
    """Level 3 lets a formula be left out or empty."""
    formula = element.find("math")
    return formula if formula and formula.children else None
