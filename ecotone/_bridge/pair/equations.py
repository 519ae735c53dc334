"""The rate of change of each pair: it changes when either of its cells does.

By a two-cell rule, that happens in three ways: one of its cells draws the other, draws a third, or is drawn by a third.
"""

from collections import defaultdict
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import sympy

from abm.errors import blame
from abm.model import UNSUITABLE
from abm.rates.tree import Cover, Near, Rate, Variable, variables
from abm.rules import Rule
from ecotone._bridge.pair import rates
from ecotone._bridge.pair.cells import Cell, Pair
from ecotone._bridge.pair.layout import Layout
from ecotone._bridge.pair.rates import Known, Surroundings
from ecotone._bridge.symbolic import constant, with_numbers
from meanfield import ratio


class Meeting(NamedTuple):
    """A two-cell rule, by which a cell may draw a given neighbor."""

    rule: Rule
    neighborhood: str
    rate: Any  # The mean rate of drawing any neighbor, now that this one is known.
    first: Cell  # What the two become.
    second: Cell


class PairEquations:
    """In the densities of the pairs alone. To write them for a reader, override the four methods that come first."""

    def ordered(self, pair: Pair) -> Any:
        """The density of one of a pair's orders."""
        return sympy.Symbol(pair.name) / pair.orders

    def density(self, cell: Cell, shell: int) -> Any:
        return sympy.Add(*map(self.ordered, self.beside[cell, shell].values()))

    def chance(self, cell: Cell, shell: int, state: str) -> Any:
        """That a neighbor of a cell is in a state, or is the kind of cell that has this name."""
        beside = self.beside[cell, shell]
        parts = [self.ordered(pair) for other, pair in beside.items() if state in (other.state, other.name)]
        return ratio(sympy.Add(*parts), self.density(cell, shell)) if parts else sympy.S.Zero

    def average(self, part: Rate, around: Surroundings) -> Any:
        return rates.summed(part, around)

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.beside: dict[tuple[Cell, int], dict[Cell, Pair]] = defaultdict(dict)
        for pair in layout.pairs:
            self.beside[pair.one, pair.shell][pair.other] = self.beside[pair.other, pair.shell][pair.one] = pair
        self._rates: dict[tuple[Rate, Cell, Known], Any] = {}

    def of_pairs(self) -> dict[Pair, Any]:
        """For both orders together."""
        terms: dict[Pair, list[Any]] = {pair: [] for pair in self.layout.pairs}
        for (cell, shell), partners in list(self.beside.items()):
            for partner, pair in partners.items():
                moves = [*self.moves(cell, ((shell, partner.state),)), *self._with_third(cell, shell, partner)]
                changes = [(target, partner, rate) for target, rate in moves]
                for each in self.meetings(cell, shell, partner):
                    weight = rates.fraction(self.layout.shells[shell].partner[each.neighborhood])
                    changes.append((each.first, each.second, weight * each.rate))
                for one, other, rate in changes:
                    flux = 2 * self.ordered(pair) * rate  # The cell may be the pair's first or its second.
                    terms[pair].append(-flux)
                    terms[self.beside[one, shell][other]].append(flux)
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
        changes = [(target, constant(dt) * rate) for target, rate in self.moves(cell, ((shell, partner.state),))]
        return [(cell, sympy.Add(1, *(-chance for _, chance in changes))), *changes]

    def moves(self, cell: Cell, known: Known = ()) -> list[tuple[Cell, Any]]:
        """What a cell can become and at what mean rate, by the rules that change no neighbor with it."""
        found = []
        for rule in self._rules_from(cell):
            if not rule.partner:
                found.append((self._turned(cell, rule.target), self._rate(rule, cell, known)))
            elif isinstance(rule.partner.share, Cover):
                rate = self._rate(rule, cell, known) * self._cover[rule.partner.share.state]
                found.append((self._turned(cell, rule.target), rate))
        for other in self.layout.cells:
            for rule in self._rules_from(other):
                if rule.partner and rule.partner.share == Cover(cell.state):
                    rate = self.density(other, 0) * self._rate(rule, other, ())
                    found.append((self._turned(cell, rule.partner.target), rate))
        return found

    def meetings(self, cell: Cell, shell: int, neighbor: Cell) -> list[Meeting]:
        found = []
        for rule in self._rules_from(cell):
            if rule.partner and isinstance(near := rule.partner.share, Near) and near.state == neighbor.state:
                rate = self._rate(rule, cell, ((shell, neighbor.state),))
                first, second = self._turned(cell, rule.target), self._turned(neighbor, rule.partner.target)
                found.append(Meeting(rule, str(near.neighborhood), rate, first, second))
        return found

    def _with_third(self, cell: Cell, shell: int, partner: Cell) -> list[tuple[Cell, Any]]:
        """What a cell can become and at what mean rate, together with any neighbor but its partner."""
        found = []
        for index, around in enumerate(self.layout.shells):
            others = {
                name: rates.fraction(whole - around.partner[name] * (index == shell))
                for name, whole in around.whole.items()
            }
            for third in self.beside[cell, index]:
                chance = self.chance(cell, index, third.name)
                for each in self.meetings(cell, index, third):
                    rate = self._rate(each.rule, cell, ((shell, partner.state), (index, third.state)))
                    found.append((each.first, others[each.neighborhood] * chance * rate))
                for each in self.meetings(third, index, cell):
                    found.append((each.second, others[each.neighborhood] * chance * each.rate))
        return found

    def _rules_from(self, cell: Cell) -> list[Rule]:
        rules = self.layout.rules
        return [each for each in rules.rules if rules.states[each.source] == cell.state]

    def _turned(self, cell: Cell, state: int) -> Cell:
        return self.layout.cells[cell.stratum * len(self.layout.rules.states) + state]

    def _rate(self, rule: Rule, cell: Cell, known: Known) -> Any:
        def meaning(variable: Variable) -> Any:
            return self._cover[variable.state] if isinstance(variable, Cover) else sympy.Symbol(str(variable))

        seen = {each.state for each in variables(rule.rate) if isinstance(each, Near)}
        known = tuple((shell, state if state in seen else "") for shell, state in known)
        if (key := (rule.rate, cell, known)) not in self._rates:
            around = Surroundings(self.layout.shells, known, lambda at, of: self.chance(cell, at, of), meaning)
            with blame(rule.label):
                rate = with_numbers(rule.rate, self.layout.strata.values[cell.stratum])
                self._rates[key] = rates.expected(rate, around, self.average)
        return self._rates[key]

    @cached_property
    def _cover(self) -> dict[str, Any]:
        return {
            state: sympy.Add(*(self.density(cell, 0) for cell in self.layout.cells if cell.state == state))
            for state in self.layout.rules.states
        } | {UNSUITABLE: self.layout.unsuitable}
