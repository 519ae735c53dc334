"""Means over a cell's neighbors, written as sums that each have a name."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy

from abm.rates.tree import Cover, Name, Near, Rate, Variable
from ecotone._bridge import counting
from ecotone._bridge.notation import bracket
from ecotone._bridge.symbolic import expression

_SPELLED_OUT = 9  # The mean field writes a sum of up to so many terms in full.

Numbers = Mapping[tuple[int, str], Any]  # By shell or zone, and state.


class Means:
    def __init__(self) -> None:
        self._names: dict[Any, Any] = {}

    @property
    def definitions(self) -> dict[Any, Any]:
        return {name: total for total, name in self._names.items()}

    def name(
        self,
        counted: Mapping[int, list[str]],
        drawn: Callable[[int], int],
        chance: Callable[[int, str], Any],
        value: Callable[[Numbers], Any],
    ) -> Any:
        """Of the mean of a `value` of the numbers of the `counted` states, among the cells `drawn` in each shell."""
        numbers, factors, limits = {}, [], []
        for shell, states in counted.items():
            left, rest = drawn(shell), 1
            for state in states:
                numbers[shell, state] = number = sympy.Symbol(f"n({state})" + "'" * shell)
                factors += [sympy.binomial(left, number), chance(shell, state) ** number]
                limits.append((number, 0, left))
                left, rest = left - number, rest - chance(shell, state)
            factors.append(rest**left)
        total = sympy.Sum(sympy.Mul(*factors, value(numbers)), *reversed(limits))
        return self._names.setdefault(total, sympy.Symbol(f"F({len(self._names) + 1})"))

    def of_counts(self, part: Rate, around: counting.Around) -> Rate:
        """As the `average` of a mean field."""
        if around.ways(part) <= _SPELLED_OUT:
            return counting.summed(part, around)

        def value(numbers: Numbers) -> Any:
            def meaning(variable: Variable) -> Any:
                if isinstance(variable, Near):
                    sure, rest = around.share(variable, numbers)
                    return sure + rest * bracket(variable.state)
                return bracket(variable.state) if isinstance(variable, Cover) else sympy.Symbol(str(variable))

            return expression(part, meaning)

        return Name(self.name(around.counted(part), around.drawn, lambda _, state: bracket(state), value).name)
