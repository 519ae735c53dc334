"""A cell's expected rate, when the states of a neighbor or two are known and the others are drawn independently."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import sympy

from abm.rates.arithmetic import simplify
from abm.rates.tree import Call, Near, Number, Rate, Variable, variables
from ecotone._bridge.counting import fillings, is_linear, passes
from ecotone._bridge.pair.shells import Shell
from ecotone._bridge.symbolic import FUNCTIONS, constant, expression

Known = tuple[tuple[int, str], ...]  # The shell and the state of each neighbor that a cell knows.


@dataclass(frozen=True)
class Surroundings:
    """What a cell knows of its neighbors: the `known` ones, and the `chance` of each state for any other, by shell."""

    shells: Sequence[Shell]
    known: Known
    chance: Callable[[int, str], Any]
    meaning: Callable[[Variable], Any]  # Of the parameters and covers.

    def near(self, variable: Near) -> Any:
        name, terms = str(variable.neighborhood), []
        for index, each in enumerate(self.shells):
            unknown = each.whole[name] - each.partner[name] * self._known_in(index)
            terms.append(fraction(unknown) * self.chance(index, variable.state))
            terms.append(fraction(each.partner[name]) * self.known.count((index, variable.state)))
        return sympy.Add(*terms)

    def drawn(self, shell: int) -> int:
        """How many neighbors in a shell are not known."""
        return round(self.shells[shell].size) - self._known_in(shell)

    def _known_in(self, shell: int) -> int:
        return sum(each == shell for each, _ in self.known)


def expected(rate: Rate, around: Surroundings, average: Callable[[Rate, Surroundings], Any]) -> Any:
    """The mean passes through whatever is linear, and `average` takes it of the rest."""
    if is_linear(rate):
        return expression(rate, lambda each: around.near(each) if isinstance(each, Near) else around.meaning(each))
    if not passes(rate):
        return average(rate, around)
    assert isinstance(rate, Call)
    first, second = (expected(each, around, average) for each in rate.arguments)
    return FUNCTIONS[rate.function](first, second)


def counted(part: Rate, shells: Sequence[Shell]) -> dict[int, list[str]]:
    """For each shell that a nonlinear part reaches, the states whose numbers in it matter."""
    near = [each for each in variables(part) if isinstance(each, Near)]
    states = (dict.fromkeys(each.state for each in near if shell.whole[str(each.neighborhood)]) for shell in shells)
    return {index: list(each) for index, each in enumerate(states) if each}


def most_terms(rate: Rate, shells: Sequence[Shell]) -> int:
    """The length of the longest sum in a rate's mean."""
    if not isinstance(rate, Call) or is_linear(rate):
        return 1
    if passes(rate):
        return max(most_terms(each, shells) for each in rate.arguments)
    sizes = ((round(shells[index].size), len(states)) for index, states in counted(rate, shells).items())
    return math.prod(math.comb(cells + states, states) for cells, states in sizes)


def summed(part: Rate, around: Surroundings) -> Any:
    """The mean over the multinomial law of each shell, term by term."""
    reached, terms = counted(part, around.shells), []
    for draws in product(*(_multinomial(around, shell, states) for shell, states in reached.items())):
        counts = {key: number for _, each in draws for key, number in each.items()}

        def fill(variable: Variable, counts: Mapping[tuple[int, str], int] = counts) -> Rate:
            return Number(float(share(variable, counts, around))) if isinstance(variable, Near) else variable

        terms.append(sympy.Mul(expression(simplify(part, fill), around.meaning), *(chance for chance, _ in draws)))
    return sympy.Add(*terms)


def share(variable: Near, counts: Mapping[tuple[int, str], Any], around: Surroundings) -> Any:
    """The value of `near`, given how many of the unknown neighbors in each shell are in each state.

    It is an exact fraction where it can be, since a rate may compare it with one.
    """
    return sum(
        (counts[index, variable.state] + around.known.count((index, variable.state)))
        * fraction(each.whole[str(variable.neighborhood)] / round(each.size))
        for index, each in enumerate(around.shells)
        if each.whole[str(variable.neighborhood)]
    )


@lru_cache(maxsize=1024)
def fraction(value: float) -> Any:
    """Simple fractions, such as 3/4 of the neighbors, stay exact."""
    exact = sympy.Rational(value).limit_denominator(1000)
    return exact if abs(exact - value) < 1e-14 else constant(value)


def _multinomial(around: Surroundings, shell: int, states: list[str]) -> list[tuple[Any, dict[tuple[int, str], int]]]:
    chances = [around.chance(shell, state) for state in states]
    chances.append(1 - sympy.Add(*chances))
    law = []
    for ways, counts in fillings(around.drawn(shell), len(chances)):
        chance = sympy.Mul(constant(float(ways)), *map(sympy.Pow, chances, counts))
        law.append((chance, {(shell, state): count for state, count in zip(states, counts, strict=False)}))
    return law
