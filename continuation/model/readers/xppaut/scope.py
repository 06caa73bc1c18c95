"""What the formulas of an `.ode` file can refer to."""

from collections import Counter
from pathlib import Path

from continuation.model import limits
from continuation.model.language.places import on_line
from continuation.model.language.writing import Term, call, signed_sum, unused
from continuation.model.readers.xppaut import tables
from continuation.model.readers.xppaut.declarations import Declarations, Declared

_LINK, _POINT = 10, 40  # about the operations in a term such as w(-3)*u7, and in a point of a table


def spelling(declared: Declared) -> str:
    """The name in the model: the user's, unless translations need that for a function."""
    return declared.name + "_" * (declared.name in ("floor", "interp"))


class Scope:
    """`frozen` collects the parameters that set the length of a sum or the index of a shift.

    `fillers` has the functions that fill tables, and `written` what tables and networks add to the
    definitions, with its line.
    """

    def __init__(self, declarations: Declarations, folder: Path, labels: set[str]) -> None:
        self.names, self.frozen, self.tokens_read = declarations.names, set[str](), 0
        everything = [*self.names.values(), *declarations.auxiliaries, *declarations.starts]
        everything += declarations.flags
        self.copies = Counter(declared.line for declared in everything)  # that an array makes
        first = declarations.first_time
        self.time = f"(t + {first!r})" if first else "t"
        self.orders: dict[str, list[Declared]] = {}  # as shift counts them
        self._positions: dict[str, int] = {}
        for declared in self.names.values():
            order = self.orders.setdefault(declared.kind, [])
            self._positions[declared.name] = len(order)
            order.append(declared)
        self._taken = {*labels, *map(spelling, self.names.values())}
        self.fillers: dict[str, Declared] = {}
        self.written: dict[str, tuple[str, int]] = {}
        self._tables = {
            declared.name.lower(): self._table(declared, folder)
            for declared in self.orders.get("table", [])
        }
        self._networks = {each: self._network(each) for each in self.orders.get("special", [])}
        self._sums: dict[tuple[str, int], Term] = {}

    def arguments(self, declared: Declared) -> dict[str, str]:
        """An argument named t must not hide the time in x(t - tau)."""
        clash = "delay" in declared.formula.lower() or "del_shft" in declared.formula.lower()
        return {a.lower(): "t_" if clash and a == "t" else a for a in declared.arguments}

    def shifted(self, first: Declared, places: int, line: int) -> Declared:
        order, position = self.orders[first.kind], self._positions[first.name] + places
        if not 0 <= position < len(order):
            raise on_line(line, f"the shift leaves the list that {first.name} is in.")
        return order[position]

    def looked_up(self, table: Declared, x: Term) -> Term:
        entry = self._tables[table.name.lower()].entry_at(x.value)
        return entry or call(spelling(table), x)

    def network_sum(self, network: Declared, index: int) -> Term:
        if (network.name, index) not in self._sums:
            terms = list(self._networks[network].terms(index))
            self.count(_LINK * len(terms), network.line)
            name = self._fresh(f"{network.name}_{index}".replace("-", "_"))
            self.written[name] = signed_sum(terms).text, network.line
            self._sums[network.name, index] = Term(name)
        return self._sums[network.name, index]

    def _fresh(self, name: str) -> str:
        self._taken.add(name := unused(name, self._taken))
        return name

    def count(self, operations: int, line: int) -> None:
        self.tokens_read += operations
        if self.tokens_read > limits.OPERATIONS:
            raise on_line(line, f"written out, the formulas exceed {limits.OPERATIONS} operations.")

    def _table(self, declared: Declared, folder: Path) -> tables.Table:
        if filler := tables.formula_of(declared):
            self.fillers[name := self._fresh(f"{declared.name}_formula")] = filler
            table = tables.from_formula(declared, name)
        else:
            table = tables.from_file(declared, folder)
        self.count(_POINT * len(table.entries), declared.line)
        self.written[f"{spelling(declared)}(x)"] = table.function(), declared.line
        return table

    def _network(self, declared: Declared) -> tables.Network:
        def named(name: str, *kinds: str) -> Declared:
            if name not in self.names or self.names[name].kind not in kinds:
                raise on_line(declared.line, f"{name[:50]!r} is no {kinds[0]} of the file.")
            return self.names[name]

        def shifted(name: str, places: int) -> Term:
            return Term(
                spelling(self.shifted(named(name, "state", "fixed"), places, declared.line))
            )

        return tables.Network(
            declared, self._tables, shifted, lambda name: spelling(named(name, "function"))
        )
