"""A cell model on its space: all that its equations are derived from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from abm.events import Event
from abm.fire import regime
from abm.fire.regime import Regime
from abm.model import BURNED, Model, initial_shares, parameter_values
from abm.parameters import assign
from abm.rates.tree import AGE, Cover, Name, Near, Variable
from abm.rules import Rules, bind, on_space
from abm.space import Space

_MOMENTS = 997  # A prime, so that they meet every season.


@dataclass(frozen=True)
class Bound:
    """`model` has the run's parameters and start, and `rules` are its transitions with the parameters filled in."""

    model: Model
    rules: Rules
    space: Space
    fire: Regime | None
    neighborhood: str
    dt: float | None = None  # The step of an automaton, whose equations are maps.
    events: tuple[Event, ...] = ()
    lit: Regime | None = None  # What a `burn` does in a run that has no fire of its own.

    def rebound(self, free: Collection[str] = ()) -> Rules:
        """The rules of its model, in which the `free` parameters stay names."""
        space, drivers = self.space, self.rules.forcing.drivers
        linked = bool(space.network)
        rules = bind(self.model, self.neighborhood, space.layers, free, space.layers, linked=linked, drivers=drivers)
        return on_space(rules, space)

    def under(self, settings: Mapping[str, Any]) -> "Bound":
        """Once events have made these settings."""
        own, of_fire = regime.split(settings)
        changed = replace(self, model=replace(self.model, parameters=assign(self.model.parameters, own)))
        if of_fire and self.fire:
            changed = replace(changed, fire=regime.parse(self.model.states, of_fire, self.fire.settings()))
        elif of_fire and self.lit:
            changed = replace(changed, lit=regime.parse(self.model.states, of_fire, self.lit.settings()))
        return replace(changed, rules=replace(changed.rebound(), destroyed=self.rules.destroyed))

    def typical(self, covers: Mapping[str, Any]) -> dict[Variable, Any]:
        """For rough estimates: what its rates read if all is mixed at these covers, and all else is at its mean."""
        known: dict[Variable, Any] = {AGE: self.model.time / 10}
        if self.rules.signals:
            course = self.rules.forcing.calm().at(self.model.time * (np.arange(_MOMENTS) + 0.5) / _MOMENTS)
            known |= {signal: values.mean() for signal, values in course.items()}
        for each in self.rules.variables:
            if isinstance(each, Name):
                known[each] = self.space.on_habitat(each.name).mean()
            elif isinstance(each, Near | Cover):
                known[each] = covers[each.state]
        return known

    @property
    def burning(self) -> Regime | None:
        """What any fire of the run does. Unless it spreads, a `burn` takes its own cells and no others."""
        return self.fire or self.lit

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
        replaced = [*self.space.layers, *self.rules.forcing.drivers]
        return [
            name
            for name, value in parameter_values(self.model).items()
            if not isinstance(value, str) and (value or among(name, varied)) and not among(name, replaced)
        ]


def among(name: str, names: Collection[str]) -> bool:
    """Whether a parameter, or the list that it is an item of, is named."""
    return name in names or name.rstrip("_0123456789") in names
