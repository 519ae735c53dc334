"""A cell model on its space: all that its equations are derived from."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from abm.fire.regime import Regime
from abm.model import BURNED, Model, initial_shares, parameter_values
from abm.rates.tree import Name
from abm.rules import Rules
from abm.space import Space


@dataclass(frozen=True)
class Bound:
    """`model` has the run's parameters and start, and `rules` are its transitions with the parameters filled in."""

    model: Model
    rules: Rules
    space: Space
    fire: Regime | None
    neighborhood: str
    dt: float | None = None  # The step of an automaton, whose equations are maps.

    @property
    def shares(self) -> tuple[float, ...]:
        return initial_shares(self.model.states, self.model.initial)

    @property
    def hazards(self) -> np.ndarray:
        """Of a fuel-fed fire, for each state at full cover."""
        return np.multiply(self.fire.flammability if self.fire else 0.0, self.rules.fuel)

    @property
    def rates_feel_fire(self) -> bool:
        """Whether a rate reads `burned`, and a fire sets that for some time."""
        return bool(self.fire and self.fire.recovery) and Name(BURNED) in self.rules.variables

    def free_parameters(self, varied: Collection[str] = ()) -> list[str]:
        """Those that stay symbols. One that is 0 and stays so is filled in, which removes its transitions."""
        return [
            name
            for name, value in parameter_values(self.model).items()
            if not isinstance(value, str) and (value or among(name, varied)) and not among(name, self.space.layers)
        ]


def among(name: str, names: Collection[str]) -> bool:
    """Whether a parameter, or the list that it is an item of, is named."""
    return name in names or name.rstrip("_0123456789") in names
