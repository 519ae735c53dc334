"""The pair approximation as papers write it: in covers, ordered pairs and the chances of neighbors."""

from typing import Any

import sympy

from abm.rates.tree import Near, Rate
from ecotone._bridge.pair import rates
from ecotone._bridge.pair.cells import Cell, Pair
from ecotone._bridge.pair.equations import PairEquations
from ecotone._bridge.pair.layout import Layout
from ecotone._bridge.pair.rates import Surroundings
from ecotone._bridge.symbolic import constant, expression


def bracket(text: str, shell: int = 0) -> Any:
    return sympy.Symbol(f"[{text}]" + "'" * shell)


class Written(PairEquations):
    """Each mean of a nonlinear part gets a name, and `means` has the sum that it stands for."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.means: dict[Any, Any] = {}

    def ordered(self, pair: Pair) -> Any:
        return bracket(f"{pair.one.name},{pair.other.name}", pair.shell)

    def density(self, cell: Cell, shell: int) -> Any:
        return bracket(cell.name)

    def chance(self, cell: Cell, shell: int, state: str) -> Any:
        return bracket(f"{state}|{cell.name}", shell) if super().chance(cell, shell, state) != 0 else sympy.S.Zero

    def average(self, part: Rate, around: Surroundings) -> Any:
        counts, factors, limits = {}, [], []
        for shell, states in rates.counted(part, around.shells).items():
            left, rest = around.drawn(shell), 1
            for state in states:
                counts[shell, state] = count = sympy.Symbol(f"n({state})" + "'" * shell)
                chance = around.chance(shell, state)
                factors += [sympy.binomial(left, count), chance**count]
                limits.append((count, 0, left))
                left, rest = left - count, rest - chance
            factors.append(rest**left)

        def meaning(variable: Any) -> Any:
            if isinstance(variable, Near):
                return rates.share(variable, counts, around, rates.fraction)
            return around.meaning(variable)

        total = sympy.Sum(sympy.Mul(*factors, expression(part, meaning)), *reversed(limits))
        return self.means.setdefault(total, sympy.Symbol(f"F({len(self.means) + 1})"))

    def changes(self, dt: float | None = None) -> dict[Any, Any]:
        """Of each cover, and then of each ordered pair. With an automaton's `dt`, their values after a step."""
        covers = {self.density(cell, 0): sympy.S.Zero for cell in self.layout.cells if cell.changes}
        for cell in self.layout.cells:
            for target, rate in self.moves(cell):
                covers[self.density(cell, 0)] -= self.density(cell, 0) * rate
                covers[self.density(target, 0)] += self.density(cell, 0) * rate
        if dt:
            covers = {cover: cover + constant(dt) * change for cover, change in covers.items()}
        return covers | {
            self.ordered(pair): sympy.Add(*(term / pair.orders for term in sympy.Add.make_args(change)))
            for pair, change in (self.after_step(dt) if dt else self.of_pairs()).items()
        }
