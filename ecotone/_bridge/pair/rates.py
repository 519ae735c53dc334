"""A cell's expected rate, when the state of one neighbor is known and the others are drawn independently."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Any

import sympy

from abm.rates.arithmetic import simplify
from abm.rates.tree import Call, Near, Number, Rate, Variable, degree, variables
from ecotone._bridge.pair.shells import Shell
from ecotone._bridge.symbolic import FUNCTIONS, constant, expression


@dataclass(frozen=True)
class Surroundings:
    """What a cell knows of its neighbors: that one in shell number `shell` is in the state `partner`, and the
    `chance` of each state for any other, by shell."""

    shells: Sequence[Shell]
    shell: int
    partner: str
    chance: Callable[[int, str], Any]
    meaning: Callable[[Variable], Any]  # Of the parameters and covers.

    def near(self, variable: Near) -> Any:
        name, terms = str(variable.neighborhood), []
        for index, each in enumerate(self.shells):
            known = each.partner[name] * (index == self.shell)
            terms.append(fraction(each.whole[name] - known) * self.chance(index, variable.state))
            terms.append(fraction(known * (variable.state == self.partner)))
        return sympy.Add(*terms)

    def drawn(self, shell: int) -> int:
        """How many neighbors in a shell are not known."""
        return round(self.shells[shell].size) - (shell == self.shell)


def expected(rate: Rate, around: Surroundings, average: Callable[[Rate, Surroundings], Any]) -> Any:
    """The mean passes through whatever is linear, and `average` takes it of the rest."""
    if degree(rate, _is_near) < 2:
        return expression(rate, lambda each: around.near(each) if isinstance(each, Near) else around.meaning(each))
    if not _passes(rate):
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
    if not isinstance(rate, Call) or degree(rate, _is_near) < 2:
        return 1
    if _passes(rate):
        return max(most_terms(each, shells) for each in rate.arguments)
    sizes = ((round(shells[index].size), len(states)) for index, states in counted(rate, shells).items())
    return math.prod(math.comb(cells + states, states) for cells, states in sizes)


def summed(part: Rate, around: Surroundings) -> Any:
    """The mean over the multinomial law of each shell, term by term."""
    reached, terms = counted(part, around.shells), []
    for draws in product(*(_multinomial(around, shell, states) for shell, states in reached.items())):
        counts = {key: number for _, each in draws for key, number in each.items()}

        def fill(variable: Variable, counts: Mapping[tuple[int, str], int] = counts) -> Rate:
            return Number(round(share(variable, counts, around), 15)) if isinstance(variable, Near) else variable

        terms.append(sympy.Mul(expression(simplify(part, fill), around.meaning), *(chance for chance, _ in draws)))
    return sympy.Add(*terms)


def share(variable: Near, counts: Mapping[tuple[int, str], Any], around: Surroundings, number: Any = float) -> Any:
    """The value of `near`, given how many of the unknown neighbors in each shell are in each state."""
    return sum(
        (counts[index, variable.state] + int((index, variable.state) == (around.shell, around.partner)))
        * number(each.whole[str(variable.neighborhood)] / round(each.size))
        for index, each in enumerate(around.shells)
        if each.whole[str(variable.neighborhood)]
    )


def fraction(value: float) -> Any:
    """Simple fractions, such as 3/4 of the neighbors, stay exact."""
    exact = sympy.Rational(value).limit_denominator(1000)
    return exact if abs(exact - value) < 1e-14 else constant(value)


def _multinomial(around: Surroundings, shell: int, states: list[str]) -> list[tuple[Any, dict[tuple[int, str], int]]]:
    chances = [around.chance(shell, state) for state in states]
    chances.append(1 - sympy.Add(*chances))
    cells, law = around.drawn(shell), []
    for draw in combinations_with_replacement(range(len(chances)), cells):
        counts = [draw.count(index) for index in range(len(chances))]
        ways = math.factorial(cells) // math.prod(map(math.factorial, counts))
        chance = sympy.Mul(constant(float(ways)), *map(sympy.Pow, chances, counts))
        law.append((chance, {(shell, state): count for state, count in zip(states, counts, strict=False)}))
    return law


def _is_near(variable: Variable) -> bool:
    return isinstance(variable, Near)


def _passes(rate: Rate) -> bool:
    """Whether the mean of an operation is that operation on the means."""
    if not isinstance(rate, Call):
        return False
    fixed = [not degree(each, _is_near) for each in rate.arguments]
    return rate.function in ("+", "-") or (rate.function == "*" and any(fixed)) or (rate.function == "/" and fixed[1])
