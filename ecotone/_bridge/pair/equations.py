"""The rate of change of each pair: it changes when either of its cells does."""

from collections import defaultdict
from functools import cached_property
from itertools import product
from typing import Any

import sympy

from abm.errors import blame
from abm.model import UNSUITABLE
from abm.rates.tree import Name, Near, Rate, Variable, variables
from ecotone._bridge.pair import rates
from ecotone._bridge.pair.cells import Cell, Pair
from ecotone._bridge.pair.layout import Layout
from ecotone._bridge.pair.rates import Surroundings
from ecotone._bridge.symbolic import constant, with_numbers
from meanfield import ratio


class PairEquations:
    """In the densities of the pairs alone. To write them for a reader, override the four methods that come first."""

    def ordered(self, pair: Pair) -> Any:
        """The density of one of a pair's orders."""
        return sympy.Symbol(pair.name) / pair.orders

    def density(self, cell: Cell, shell: int) -> Any:
        return sympy.Add(*map(self.ordered, self.beside[cell, shell].values()))

    def chance(self, cell: Cell, shell: int, state: str) -> Any:
        """That a neighbor of a cell is in a state."""
        parts = [self.ordered(pair) for other, pair in self.beside[cell, shell].items() if other.state == state]
        return ratio(sympy.Add(*parts), self.density(cell, shell)) if parts else sympy.S.Zero

    def average(self, part: Rate, around: Surroundings) -> Any:
        return rates.summed(part, around)

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.beside: dict[tuple[Cell, int], dict[Cell, Pair]] = defaultdict(dict)
        for pair in layout.pairs:
            self.beside[pair.one, pair.shell][pair.other] = self.beside[pair.other, pair.shell][pair.one] = pair
        self._rates: dict[tuple[Rate, Cell, int, str], Any] = {}

    def of_pairs(self) -> dict[Pair, Any]:
        """For both orders together."""
        terms: dict[Pair, list[Any]] = {pair: [] for pair in self.layout.pairs}
        for (cell, shell), partners in list(self.beside.items()):
            for partner, pair in partners.items():
                for target, rate in self.moves(cell, shell, partner.state):
                    flux = 2 * self.ordered(pair) * rate  # The cell that changes may be first or second.
                    terms[pair].append(-flux)
                    terms[self.beside[target, shell][partner]].append(flux)
        return {pair: sympy.Add(*parts) for pair, parts in terms.items()}

    def after_step(self, dt: float) -> dict[Pair, Any]:
        """Of an automaton, for both orders together. Both cells of a pair may change at once.

        They share no other neighbor, so once the pair is known, their fates are independent.
        """
        terms: dict[Pair, list[Any]] = {pair: [] for pair in self.layout.pairs}
        for pair in self.layout.pairs:
            ones = self._fates(pair.one, pair.shell, pair.other, dt)
            others = self._fates(pair.other, pair.shell, pair.one, dt)
            for (one, first), (other, second) in product(ones, others):
                terms[self.beside[one, pair.shell][other]].append(pair.orders * self.ordered(pair) * first * second)
        return {pair: sympy.Add(*parts) for pair, parts in terms.items()}

    def _fates(self, cell: Cell, shell: int, partner: Cell, dt: float) -> list[tuple[Cell, Any]]:
        """What a cell can be after a step, and with what chance."""
        changes = [(target, constant(dt) * rate) for target, rate in self.moves(cell, shell, partner.state)]
        return [(cell, sympy.Add(1, *(-chance for _, chance in changes))), *changes]

    def moves(self, cell: Cell, shell: int = -1, partner: str = "") -> list[tuple[Cell, Any]]:
        """What a cell can become and at what mean rate, if it has a partner in a shell or if nothing is known."""
        rules, found = self.layout.rules, []
        for rule in (each for each in rules.rules if rules.states[each.source] == cell.state):
            seen = any(isinstance(each, Near) and each.state == partner for each in variables(rule.rate))
            if (key := (rule.rate, cell, shell, partner if seen else "")) not in self._rates:
                with blame(rule.label):
                    self._rates[key] = self._rate(*key)
            found.append((self.layout.cells[cell.stratum * len(rules.states) + rule.target], self._rates[key]))
        return found

    def _rate(self, rate: Rate, cell: Cell, shell: int, partner: str) -> Any:
        def meaning(variable: Variable) -> Any:
            return sympy.Symbol(variable.name) if isinstance(variable, Name) else self._cover[variable.state]

        around = Surroundings(self.layout.shells, shell, partner, lambda at, of: self.chance(cell, at, of), meaning)
        return rates.expected(with_numbers(rate, self.layout.strata.values[cell.stratum]), around, self.average)

    @cached_property
    def _cover(self) -> dict[str, Any]:
        return {
            state: sympy.Add(*(self.density(cell, 0) for cell in self.layout.cells if cell.state == state))
            for state in self.layout.rules.states
        } | {UNSUITABLE: self.layout.unsuitable}
