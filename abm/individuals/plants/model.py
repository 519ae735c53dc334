"""The declaration of a life cycle, and what it comes to at each age."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.individuals.model import Individuals
from abm.individuals.plants.heights import CLASSES, OLDEST, Growth
from abm.parameters import Parameter

STATES = ("seeds", "seedlings", "juveniles", "adults", "larvae", "pupae")  # Without diapause, there are no pupae.
SEEDS, ADULTS, LARVAE, PUPAE = (STATES.index(name) for name in ("seeds", "adults", "larvae", "pupae"))
# A living plant's stage is its state's number less 1. One that is DEAD is kept for the larva that it carries.
SEEDLING, JUVENILE, ADULT, DEAD = range(4)
MOTH_STAGES = ("egg", "larva", "pupa", "adult")
CLIMATES = ("wet", "normal", "dry")
KERNELS = ("seed_dispersal", "crowding", "moth_flight")
_MOST_AGES = 60_000


class Ages(NamedTuple):
    """Factors on survival, fecundity and attack, by age in steps. The last holds for all later ages."""

    survival: np.ndarray
    fecundity: np.ndarray
    attack: np.ndarray
    maturity: int  # The age of a new adult. A seedling's is 0.

    def first(self, stage: int) -> int:
        return (0, 1, self.maturity, self.maturity)[stage]


@dataclass(frozen=True)
class LifeCycle(Individuals):
    """`by_climate` has a value for each of `CLIMATES`, for the parameters that the weather sets.

    `rates` names the parameters that a layer may stand for.
    """

    _: KW_ONLY
    by_climate: Mapping[str, tuple[float, ...]]
    rates: tuple[str, ...]

    has_plants: ClassVar[bool] = True

    @property
    def changing(self) -> list[Parameter]:
        """The numbers that may differ from step to step."""
        names = (*self.rates, "diapause") if len(self.states) > PUPAE else self.rates
        return [each for each in self.parameters if each.name in names]

    @property
    def growth(self) -> Growth:
        p = self.values
        return Growth(p["height_growth"] * _whole("step_months", p["step_months"]) / 12, p["max_height"])

    @property
    def ages(self) -> Ages:
        p = self.values
        years, width = (_whole(name, p[name]) for name in ("juvenile_years", "age_class_years"))
        if len(p["juvenile_survival_by_age"]) > years:
            raise InputError(f"juvenile_survival_by_age has more values than the {years} juvenile_years. Set that too.")
        adult_ages = 1 + width * (max(len(p["adult_survival_by_age"]), len(p["fecundity_by_age"])) - 1)
        if years + adult_ages > _MOST_AGES:
            raise InputError(f"the age classes reach past {_MOST_AGES:,} years, which is the limit. Shorten them.")
        attack, bearing = self._by_height("attack_by_height"), self._by_height("fecundity_by_height")
        ages = np.arange(max(1 + years + adult_ages, len(attack), len(bearing)))

        def by_age(name: str, count: int, step: int) -> np.ndarray:
            return np.take(p[name], np.arange(count) // step, mode="clip")

        adult_ages = len(ages) - 1 - years
        survival = [
            np.ones(1),
            by_age("juvenile_survival_by_age", years, 1),
            by_age("adult_survival_by_age", adult_ages, width),
        ]
        fecundity = np.concatenate([np.zeros(1 + years), by_age("fecundity_by_age", adult_ages, width)])
        fecundity *= bearing.take(ages, mode="clip")
        return Ages(np.concatenate(survival), fecundity, attack.take(ages, mode="clip"), 1 + years)

    def _by_height(self, name: str) -> np.ndarray:
        """The factor at each age, up to the first from which it stays the same."""
        by_class = np.array(self.values[name], float)
        if len(by_class) > len(CLASSES):
            raise InputError(f"{name} has {len(by_class)} values, but there are {len(CLASSES)} height classes.")
        if not np.ptp(by_class):
            return by_class[:1]
        factors = by_class.take(self.growth.height_class(np.arange(OLDEST + 1)), mode="clip")
        return factors[: 2 + np.flatnonzero(np.diff(factors)).max(initial=-1)]


def _whole(name: str, value: float) -> int:
    if value % 1:
        raise InputError(f"parameter {name}: expected a whole number, but got {value:g}.")
    return int(value)
