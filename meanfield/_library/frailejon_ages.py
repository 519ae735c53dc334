"""The ages that the frailejón's map must tell apart, and the factors on each: by age itself, and by height."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from meanfield._library.entry import POSITIVE, Setting, Values

_STRUCTURE = (
    Setting("juvenile_years", 1, "", "steps that a plant is a juvenile", (1, 1000)),
    Setting("age_class_years", 10, "", "steps in each age class of the adults", (1, 1000)),
)
_BY_AGE = {
    "juvenile_survival_by_age": "factor on ρ_2 in each juvenile year",
    "adult_survival_by_age": "factor on ρ_A in each age class",
    "fecundity_by_age": "factor on f in each age class",
}
_GROWTH = (
    Setting("height_growth", 7.6, "", "centimeters that a young plant grows in a year", POSITIVE),
    Setting("max_height", 200, "", "centimeters that an old plant approaches", POSITIVE),
    Setting("step_months", 12, "", "months of growth in a step", POSITIVE),
)
_BY_HEIGHT = {
    "attack_by_height": "factor on a_J and a_A in each height class",
    "fecundity_by_height": "factor on f in each height class",
}
_CLASS_STARTS = (5, 22, 39, 56, 73, 90, 107, 124, 141)  # In centimeters. Class 0 is below the first.
_MOST_AGES = 100


class Age(NamedTuple):
    """The factors on the plants of one age. Each is a symbol, a product of symbols, or 1."""

    survival: Any
    attack: Any
    fecundity: Any


class _Growth(NamedTuple):
    height_growth: float
    max_height: float
    step_months: float

    def height_class(self, age: int) -> int:
        """A seedling has the age 0. Growth is even up to 70% of the greatest height, and then slows."""
        height = self.height_growth * (age + 1) * self.step_months / 12
        bend, rest = 0.7 * self.max_height, 0.3 * self.max_height
        if height > bend:
            height = self.max_height - rest * math.exp(-(height - bend) / rest)
        return min(bisect_right(_CLASS_STARTS, height), self.tallest_class)

    @property
    def tallest_class(self) -> int:
        """The greatest height is never reached, so neither is a class that starts there."""
        return bisect_left(_CLASS_STARTS, self.max_height)


def settings(given: Mapping[str, Any]) -> tuple[Setting, ...]:
    def lists(meanings: Mapping[str, str]) -> list[Setting]:
        return [Setting(name, (1,) * np.size(given.get(name, 1)), "", meaning) for name, meaning in meanings.items()]

    for name in _BY_HEIGHT:
        if not 1 <= (count := np.size(given.get(name, 1))) <= len(_CLASS_STARTS) + 1:
            raise ValueError(f"{name} takes 1 to {len(_CLASS_STARTS) + 1} values, one for each class, but got {count}.")
    return (*_STRUCTURE, *lists(_BY_AGE), *_GROWTH, *lists(_BY_HEIGHT))


def ages(p: Values) -> tuple[list[Age], list[Age]]:
    """The juvenile years and the adult ones. The last of these stands for all later years too.

    Takes out of the parameters those that set the number of states, and the factors that were not given.
    """
    years, width = (p.numbers.pop(setting.name) for setting in _STRUCTURE)
    growth = _Growth(*(p.numbers.pop(setting.name) for setting in _GROWTH))
    juvenile_survival, adult_survival, fecundity = (_factors(p, name) for name in _BY_AGE)
    attack, bearing = (_factors(p, name) for name in _BY_HEIGHT)
    oldest = years + 1 + width * (max(len(adult_survival), len(fecundity)) - 1)
    if years % 1 or width % 1 or oldest > _MOST_AGES or len(juvenile_survival) > years:
        raise ValueError(
            f"the years must be whole, tell at most {_MOST_AGES} ages apart, and be no fewer than the juvenile factors."
        )
    first_adult, oldest = int(years) + 1, int(oldest)
    last_class = min(max(len(attack), len(bearing)) - 1, growth.tallest_class)
    while growth.height_class(oldest) < last_class:
        oldest += 1
        if oldest > _MOST_AGES:
            raise ValueError(
                f"a plant takes over {_MOST_AGES} steps to reach {_CLASS_STARTS[last_class - 1]} cm, and the equations "
                "tell no more ages apart. Give fewer factors by height, or a greater height_growth."
            )
    juveniles = [
        Age(survival=_at(juvenile_survival, age - 1), attack=_at(attack, growth.height_class(age)), fecundity=0)
        for age in range(1, first_adult)
    ]
    adults = []
    for age in range(first_adult, oldest + 1):
        age_class, height_class = (age - first_adult) // int(width), growth.height_class(age)
        adults.append(
            Age(
                survival=_at(adult_survival, age_class),
                attack=_at(attack, height_class),
                fecundity=_at(fecundity, age_class) * _at(bearing, height_class),
            )
        )
    return juveniles, adults


def _factors(p: Values, name: str) -> list[Any]:
    if p.given.isdisjoint((name, f"{name}_1")):
        del p.numbers[f"{name}_1"]
        return [1]
    return list(getattr(p, name))


def _at(factors: list[Any], index: int) -> Any:
    """The last factor holds for all later classes."""
    return factors[min(index, len(factors) - 1)]
