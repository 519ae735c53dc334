"""The declaration of a life cycle, and what it comes to at each age."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from abm.errors import InputError
from abm.individuals.model import Individuals

STATES = ("seeds", "seedlings", "juveniles", "adults", "larvae")
SEEDLING, JUVENILE, ADULT, HOST = range(4)  # A plant's stage is its state's number less 1. A host carries a larva.
CLIMATES = ("wet", "normal", "dry")
KERNELS = ("seed_dispersal", "crowding", "moth_flight")


class Ages(NamedTuple):
    """Factors on survival and fecundity, by age in steps. The last holds for all later ages."""

    survival: np.ndarray
    fecundity: np.ndarray
    maturity: int  # The age of a new adult. A seedling's is 0.
    growth: float  # Centimeters a step.

    def first(self, stage: int) -> int:
        return (0, 1, self.maturity, self.maturity)[stage]

    def height(self, age: int | np.ndarray) -> np.ndarray:
        return np.float32(self.growth * (np.asarray(age) + 1))  # type: ignore[return-value]


@dataclass(frozen=True)
class LifeCycle(Individuals):
    """`by_climate` has a value for each of `CLIMATES`, for the parameters that the weather sets.

    `rates` names the parameters that a layer may stand for.
    """

    _: KW_ONLY
    by_climate: Mapping[str, tuple[float, ...]]
    rates: tuple[str, ...]

    @property
    def ages(self) -> Ages:
        p = self.values
        years, width = (_whole(name, p[name]) for name in ("juvenile_years", "age_class_years"))
        if len(p["juvenile_survival_by_age"]) > years:
            raise InputError(f"juvenile_survival_by_age has more values than the {years} juvenile_years. Set that too.")
        adult_ages = 1 + width * (max(len(p["adult_survival_by_age"]), len(p["fecundity_by_age"])) - 1)
        if years + adult_ages > 60_000:
            raise InputError("the age classes reach past 60,000 years, which is the limit. Shorten them.")

        def by_age(name: str, count: int, step: int) -> np.ndarray:
            return np.take(p[name], np.arange(count) // step, mode="clip")

        survival = [
            np.ones(1),
            by_age("juvenile_survival_by_age", years, 1),
            by_age("adult_survival_by_age", adult_ages, width),
        ]
        fecundity = [np.zeros(1 + years), by_age("fecundity_by_age", adult_ages, width)]
        growth = p["height_growth"] * _whole("step_months", p["step_months"]) / 12
        return Ages(np.concatenate(survival), np.concatenate(fecundity), 1 + years, growth)


def _whole(name: str, value: float) -> int:
    if value % 1:
        raise InputError(f"parameter {name}: expected a whole number, but got {value:g}.")
    return int(value)
