"""A life cycle made ready to run on a space. All replicates share one stand."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from abm import neighborhoods
from abm.errors import InputError, blame
from abm.events import Event, Set
from abm.forcing.signals import Forcing
from abm.individuals import fire
from abm.individuals import regime as stand_regime
from abm.individuals.dispersal import Dispersal
from abm.individuals.plants.changes import Changes
from abm.individuals.plants.events import Cull, Release, Shelter
from abm.individuals.plants.model import ADULT, CLIMATES, JUVENILE, KERNELS, LARVAE, LifeCycle
from abm.individuals.plants.weather import Weather, declared
from abm.individuals.regime import StandRegime
from abm.individuals.start import Start
from abm.parameters import MAIN
from abm.space import Space
from abm.values import items

_LONG = 50_000  # Steps.


class Stand:
    """It takes `pace` steps in a unit of the time of its drivers and events. Some of these may be another model's."""

    def __init__(
        self,
        model: LifeCycle,
        space: Space,
        neighborhood: str,
        start: Start,
        regime: StandRegime | None,
        weather: Weather,
        events: Sequence[Event],
        forcing: Forcing,
        pace: int = 1,
    ) -> None:
        self.model, self.space, self.states, self.capacity = model, space, model.states, start.capacity
        self.start, self.regime, self.weather, self.events = start, regime, weather, events
        self.steps, self.ages, self._values = int(model.time), model.ages, model.values
        self.growth, self.fire = model.growth, fire.plan(regime, space)
        self.safe_age_under = cache(self.growth.first_age_above)  # Flames of a height.
        self.safe_age = self.safe_age_under(regime.flame_height) if regime else math.inf
        self._by_climate = np.reshape(list(model.by_climate.values()), (-1, len(CLIMATES)))
        self.cell_size = self._values["cell_size"]
        self.kernels = [neighborhood if self._values[name] == MAIN else self._values[name] for name in KERNELS]
        built = {
            each: Dispersal.of(neighborhoods.in_cells(each, self.cell_size), space, own=True) for each in self.kernels
        }
        self.seed_dispersal, self.crowding, self.moth_flight = (built[each] for each in self.kernels)
        self.forcing, self.pace = forcing, pace
        self.changes = Changes(model.changing, forcing.drivers, events)
        self.shelters = [each for each in events if isinstance(each.action, Shelter)]
        releases = [each for each in events if isinstance(each.action, Release)]
        self.has_inflow = bool(releases)
        outbreaks = [each for each in releases if each.action.state == LARVAE]
        self.outbreak = min(outbreaks, key=lambda each: each.times.first, default=None)
        self._foresee_settings()
        self._check_chances()

    def prolong(self) -> None:
        """Let it run on past its model's time."""
        self.steps = max(self.steps, _LONG)

    def rates(
        self, climate: np.ndarray, time: int, changed: Mapping[str, float] = {}, refuges: Sequence[np.ndarray] = ()
    ) -> dict[str, Any]:
        """The parameters of the step that begins at a time, each a number or a flat map. A refuge has no attacks."""
        rates = self._values | dict(zip(self.model.by_climate, (self._by_climate @ climate).tolist(), strict=True))
        rates |= changed
        for name in self.space.layers.keys() & set(self.model.rates):
            rates[name] = np.where(self.space.habitable, self.space.layers[name].at(time).ravel(), 0)
        shelters = list(refuges)
        if "refuge" in self.space.layers:
            shelters.append(self.space.layers["refuge"].at(time).ravel() > 0.5)
        if shelters:
            exposed = ~np.any(shelters, axis=0)
            rates |= {name: rates[name] * exposed for name in ("juvenile_attack", "adult_attack")}
        return rates

    def weather_under(self, settings: Mapping[str, Any]) -> Weather:
        if "climate" not in settings:
            return self.weather
        parameters = [
            replace(each, value=items(settings["climate"])) if each.name == "climate" else each
            for each in self.model.parameters
        ]
        return declared(replace(self.model, parameters=parameters))

    def regime_under(self, settings: Mapping[str, Any]) -> StandRegime | None:
        return self.regime and stand_regime.under(self.model, self.regime, settings)

    def highest(self, name: str) -> float:
        """The most that a rate comes to, in any cell and at any time."""
        if name in self.space.layers:
            return float(self.space.on_habitat(name).max())
        if name not in self.model.by_climate:
            return self.changes.highest(name, self._values[name])
        possible = np.any([each.shares.any(axis=(0, 1)) for each in self.weathers], axis=0)
        return self.changes.highest(name, float(np.max(self.model.by_climate[name], where=possible, initial=0)))

    def _foresee_settings(self) -> None:
        """Find all the `weathers` that there can be, and all the `safe_ages` from flames."""
        self.weathers, self.safe_ages = [self.weather], {self.safe_age}
        for event in self.events:
            if isinstance(event.action, Cull):
                self.safe_ages.add(event.action.safe_age)
            elif isinstance(event.action, Set):
                with blame(event.label):
                    settings = {event.action.parameter: event.action.value}
                    self.weathers.append(self.weather_under(settings))
                    if regime := self.regime_under(settings):
                        self.safe_ages.add(self.safe_age_under(regime.flame_height))

    def _check_chances(self) -> None:
        limits = {each.name: each.limits for each in self.model.parameters}
        for name in self.space.layers.keys() & set(self.model.rates):
            values, (low, high) = self.space.on_habitat(name), limits[name]
            if not low <= values.min() <= values.max() <= high:
                raise InputError(
                    f"the layer {name} ranges from {values.min():g} to {values.max():g}, "
                    f"but must stay from {low:g} to {high:g}. Set its low and high."
                )
        factors = np.split(self.ages.survival, [1, self.ages.maturity])
        for stage, name in ((JUVENILE, "juvenile_survival"), (ADULT, "adult_survival")):
            if (chance := self.highest(name) * factors[stage].max()) > 1 + 1e-12:
                raise InputError(f"{name} times {name}_by_age comes to {chance:.4g}, but a chance is at most 1.")
