"""The mean of a rate that counts neighbors, if each is drawn independently by the covers.

The rate's neighborhoods cut the cells around into zones, and the numbers in each zone that is counted are multinomial.
A `near` in such a rate is its mean given those numbers. So it is the count's share where both have one neighborhood,
and it tends to the cover as its own widens.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np

from abm.errors import Unsupported
from abm.neighborhoods import Geometry, stencil
from abm.rates.arithmetic import simplify
from abm.rates.tree import Call, Cover, Near, Number, Rate, Variable, call, counts_in, degree, replaced, variables

MAX_TERMS = 500  # In the mean of one nonlinear rate.


class Zone(NamedTuple):
    """The cells that lie in the same ones of a rate's neighborhoods."""

    cells: int
    weight: dict[str, Fraction]  # By neighborhood, the share of its weight that one of these cells has, on average.
    counted: bool


class Around(NamedTuple):
    """With a two-cell rule, one cell in the zone numbered `known` is known to be in the state `partner`."""

    zones: Sequence[Zone]
    known: int = -1
    partner: str = ""

    def drawn(self, zone: int) -> int:
        return self.zones[zone].cells - (zone == self.known)

    def counted(self, part: Rate) -> dict[int, list[str]]:
        """For each counted zone that a part of a rate reaches, the states whose numbers in it matter."""
        near = [each for each in variables(part) if isinstance(each, Near)]
        states = ([each.state for each in near if zone.weight[str(each.neighborhood)]] for zone in self.zones)
        return {
            index: list(dict.fromkeys(each)) for index, each in enumerate(states) if each and self.zones[index].counted
        }

    def ways(self, part: Rate) -> int:
        """To fill the zones, as far as a part of a rate can tell them apart."""
        counted = self.counted(part).items()
        return math.prod(math.comb(self.zones[zone].cells + len(states), len(states)) for zone, states in counted)

    def share(self, near: Near, numbers: Mapping[tuple[int, str], Any]) -> tuple[Any, Fraction]:
        """Given the numbers of some states in some zones: what is sure of a `near`, and the weight that is left."""
        sure, rest = Fraction(0), Fraction(1)
        for index, zone in enumerate(self.zones):
            weight = zone.weight[str(near.neighborhood)]
            if index == self.known:
                sure, rest = sure + weight * (near.state == self.partner), rest - weight
            if (index, near.state) in numbers:
                sure, rest = sure + weight * numbers[index, near.state], rest - weight * self.drawn(index)
        return sure, rest

    def given(self, part: Rate, numbers: Mapping[tuple[int, str], int]) -> Rate:
        """With the mean of each `count` and `near`, given those numbers."""

        def mean(near: Near, scale: int) -> Rate:
            sure, rest = self.share(near, numbers)
            unknown = call("*", Number(float(scale * rest)), Cover(near.state))
            return call("+", Number(float(scale * sure)), unknown) if sure else unknown

        def fill(each: Rate) -> Rate | None:
            match each:
                case Call("count", (Number(size), Near() as near)):
                    return mean(near, round(size))
            return mean(each, 1) if isinstance(each, Near) else None

        return _folded(replaced(part, fill))


Average = Callable[[Rate, Around], Rate]


def summed(part: Rate, around: Around) -> Rate:
    """The mean of a nonlinear part, term by term."""
    if (ways := around.ways(part)) > MAX_TERMS:
        raise Unsupported(
            f"it is not linear in count, and its mean would be a sum over {ways:,} ways to fill the neighborhood, "
            f"where the limit is {MAX_TERMS}. Count fewer states or a smaller neighborhood, or write near."
        )
    reached, terms = around.counted(part), []
    for draws in product(*(_multinomial(zone, around.drawn(zone), states) for zone, states in reached.items())):
        term = around.given(part, {key: number for _, each in draws for key, number in each.items()})
        for chance, _ in draws:
            term = call("*", term, chance)
        terms.append(_folded(term))
    return _total(terms)


def averaged(
    rate: Rate, geometry: Geometry | None, partner: Near | Cover | None = None, average: Average = summed
) -> Rate:
    """A rate of covers, in place of one that counts. That of a two-cell rule is for a cell that drew its `partner`.

    The `geometry` tells how neighborhoods overlap. `average` takes the mean of each nonlinear part.
    """
    if not counts_in(rate):
        return rate
    drawing = partner if isinstance(partner, Near) else None
    zones = _zones(rate, drawing, geometry)
    cases = [(Fraction(1), Around(zones))]
    if drawing:
        chances = [zone.cells * zone.weight[str(drawing.neighborhood)] for zone in zones]
        cases = [(chance, Around(zones, index, drawing.state)) for index, chance in enumerate(chances)]
        cases.append((1 - sum(chances, Fraction(0)), Around(zones)))
    return _total(
        [_folded(call("*", Number(float(chance)), _mean(rate, around, average))) for chance, around in cases if chance]
    )


def is_linear(rate: Rate) -> bool:
    """In the shares and the counts of neighbors."""
    return degree(rate, _is_near) < 2


def passes(rate: Rate) -> bool:
    """Whether the mean of an operation is that operation on the means."""
    if not isinstance(rate, Call):
        return False
    fixed = [not degree(each, _is_near) for each in rate.arguments]
    return rate.function in ("+", "-") or (rate.function == "*" and any(fixed)) or (rate.function == "/" and fixed[1])


def fillings(cells: int, kinds: int) -> Iterator[tuple[int, list[int]]]:
    """Each way to share cells out among kinds: in how many orders it can be drawn, and the number of each kind."""
    for draw in combinations_with_replacement(range(kinds), cells):
        numbers = [draw.count(kind) for kind in range(kinds)]
        yield math.factorial(cells) // math.prod(map(math.factorial, numbers)), numbers


def _mean(rate: Rate, around: Around, average: Average) -> Rate:
    if is_linear(rate):
        return around.given(rate, {})
    if isinstance(rate, Call) and passes(rate):
        return call(rate.function, *(_mean(each, around, average) for each in rate.arguments))
    return average(rate, around)


def _multinomial(zone: int, cells: int, states: list[str]) -> list[tuple[Rate, dict[tuple[int, str], int]]]:
    rest: Rate = Number(1.0)
    for state in states:
        rest = call("-", rest, Cover(state))
    law = []
    for orders, numbers in fillings(cells, len(states) + 1):
        chance: Rate = Number(float(orders))
        for share, number in zip([*map(Cover, states), rest], numbers, strict=True):
            if number:
                chance = call("*", chance, call("**", share, Number(float(number))))
        law.append((chance, {(zone, state): number for state, number in zip(states, numbers, strict=False)}))
    return law


def _zones(rate: Rate, drawing: Near | None, geometry: Geometry | None) -> list[Zone]:
    sizes = {}
    for each in counts_in(rate):
        size, near = each.arguments
        assert isinstance(size, Number) and isinstance(near, Near)
        sizes[str(near.neighborhood)] = round(size.value)
    read = {str(each.neighborhood) for each in variables(rate) if isinstance(each, Near)}
    weighed = read | {str(drawing.neighborhood)} if drawing else read
    if len(weighed) == 1:
        return [Zone(cells, {name: Fraction(1, cells)}, counted=True) for name, cells in sizes.items()]
    if geometry is None:
        raise Unsupported("it counts in one neighborhood and reads another, and these equations take only one.")
    return _overlaps(frozenset(sizes), frozenset(read), frozenset(weighed), geometry)


@lru_cache(maxsize=16)
def _overlaps(counted: frozenset[str], read: frozenset[str], weighed: frozenset[str], geometry: Geometry) -> list[Zone]:
    """The nearest zone first. Each of the three sets of neighborhoods includes the one before it."""
    stencils = {name: stencil(name, geometry) for name in weighed}
    steps = {name: each.rows + 1j * each.columns for name, each in stencils.items()}
    around = np.unique(np.concatenate([steps[name] for name in read]))
    # A cell's label has a bit for each neighborhood that it lies in.
    labels = np.sum([np.isin(around, steps[name]) << bit for bit, name in enumerate(sorted(read))], axis=0)
    zones = []
    for inside in sorted((around[labels == label] for label in np.unique(labels)), key=lambda each: abs(each).mean()):
        weight = {
            name: Fraction(each.weights[np.isin(steps[name], inside)].sum())
            / Fraction(each.weights.sum())
            / len(inside)
            for name, each in stencils.items()
        }
        zones.append(Zone(len(inside), weight, counted=any(weight[name] for name in counted)))
    return zones


def _total(terms: Sequence[Rate]) -> Rate:
    """Added by halves, so that the tree stays shallow."""
    terms = [each for each in terms if each != Number(0.0)]
    if len(terms) < 2:
        return terms[0] if terms else Number(0.0)
    return call("+", _total(terms[: len(terms) // 2]), _total(terms[len(terms) // 2 :]))


def _folded(rate: Rate) -> Rate:
    return simplify(rate, lambda variable: variable)


def _is_near(variable: Variable) -> bool:
    return isinstance(variable, Near)
