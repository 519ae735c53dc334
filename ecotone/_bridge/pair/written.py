"""The pair approximation as papers write it: in covers, ordered pairs and the chances of neighbors."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import sympy

from abm.rates.tree import Near, Rate, Variable
from ecotone._bridge.notation import bracket
from ecotone._bridge.pair import rates
from ecotone._bridge.pair.cells import Cell, Pair
from ecotone._bridge.pair.equations import PairEquations
from ecotone._bridge.pair.layout import Layout
from ecotone._bridge.pair.rates import Surroundings
from ecotone._bridge.symbolic import constant, expression
from ecotone._bridge.written_means import Means, Numbers


class Written(PairEquations):
    """Each mean of a nonlinear part gets a name, and `means` has the sum that it stands for."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.means = Means()

    def ordered(self, pair: Pair) -> Any:
        return bracket(f"{pair.one.name},{pair.other.name}", pair.shell)

    def density(self, cell: Cell, shell: int) -> Any:
        return bracket(cell.name)

    def chance(self, cell: Cell, shell: int, state: str) -> Any:
        return bracket(f"{state}|{cell.name}", shell) if super().chance(cell, shell, state) != 0 else sympy.S.Zero

    def average(self, part: Rate, around: Surroundings) -> Any:
        def value(numbers: Numbers) -> Any:
            def meaning(each: Variable) -> Any:
                return rates.share(each, numbers, around) if isinstance(each, Near) else around.meaning(each)

            return expression(part, meaning)

        return self.means.name(rates.counted(part, around.shells), around.drawn, around.chance, value)

    def changes(self, dt: float | None = None) -> dict[Any, Any]:
        """Of each cover, and then of each ordered pair. With an automaton's `dt`, their values after a step."""
        covers = {self.density(cell, 0): sympy.S.Zero for cell in self.layout.cells if cell.changes}
        for before, after, flux in self._fluxes():
            covers[self.density(before, 0)] -= flux
            covers[self.density(after, 0)] += flux
        if dt:
            covers = {cover: cover + constant(dt) * change for cover, change in covers.items()}
        return covers | {
            self.ordered(pair): sympy.Add(*(term / pair.orders for term in sympy.Add.make_args(change)))
            for pair, change in (self.after_step(dt) if dt else self.of_pairs()).items()
        }

    def _fluxes(self) -> Iterator[tuple[Cell, Cell, Any]]:
        """How much of one kind of cell turns into another in a unit of time, by each rule."""
        for cell in self.layout.cells:
            for target, rate in self.moves(cell):
                yield cell, target, self.density(cell, 0) * rate
        for cell, (index, shell) in product(self.layout.cells, enumerate(self.layout.shells)):
            for neighbor, pair in self.beside[cell, index].items():
                for each in self.meetings(cell, index, neighbor):
                    flux = rates.fraction(shell.whole[each.neighborhood]) * self.ordered(pair) * each.rate
                    yield from ((cell, each.first, flux), (neighbor, each.second, flux))
