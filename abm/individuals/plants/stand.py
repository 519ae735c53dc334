"""A life cycle made ready to run on a space. All replicates share one stand."""

import bisect
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from abm import neighborhoods
from abm.errors import InputError
from abm.individuals import fire
from abm.individuals.dispersal import Dispersal
from abm.individuals.plants.events import Cull, Event, Release, Shelter
from abm.individuals.plants.model import ADULT, CLIMATES, JUVENILE, KERNELS, LARVAE, LifeCycle
from abm.individuals.plants.weather import Weather
from abm.individuals.regime import StandRegime
from abm.individuals.start import Start
from abm.parameters import MAIN
from abm.space import Space

_LONG = 50_000  # Steps.


class Stand:
    def __init__(
        self,
        model: LifeCycle,
        space: Space,
        neighborhood: str,
        start: Start,
        regime: StandRegime | None,
        weather: Weather,
        events: Sequence[Event],
    ) -> None:
        self.model, self.space, self.states, self.capacity = model, space, model.states, start.capacity
        self.start, self.regime, self.weather, self.events = start, regime, weather, events
        self.steps, self.ages, self._values = int(model.time), model.ages, model.values
        self.growth, self.fire = model.growth, fire.plan(regime, space)
        self.safe_age = self.growth.first_age_above(regime.flame_height) if regime else math.inf
        self._by_climate = np.reshape(list(model.by_climate.values()), (-1, len(CLIMATES)))
        self.cell_size = self._values["cell_size"]
        self.kernels = [neighborhood if self._values[name] == MAIN else self._values[name] for name in KERNELS]
        built = {
            each: Dispersal.of(neighborhoods.in_cells(each, self.cell_size), space, own=True) for each in self.kernels
        }
        self.seed_dispersal, self.crowding, self.moth_flight = (built[each] for each in self.kernels)
        releases = [each for each in events if isinstance(each, Release)]
        self.has_inflow = bool(releases)
        outbreaks = [each for each in releases if each.state == LARVAE]
        self.outbreak = min(outbreaks, key=lambda each: min(each.times), default=None)
        self._check_chances()

    def prolong(self) -> None:
        """Let it run on past its model's time."""
        self.steps = max(self.steps, _LONG)

    def rates(self, climate: np.ndarray, time: int) -> dict[str, Any]:
        """The parameters of the step that begins at a time, each a number or a flat map. A refuge has no attacks."""
        rates = self._values | dict(zip(self.model.by_climate, (self._by_climate @ climate).tolist(), strict=True))
        for name in self.space.layers.keys() & set(self.model.rates):
            rates[name] = np.where(self.space.habitable, self.space.layers[name].at(time).ravel(), 0)
        shelters = [each.cells for each in self.events if isinstance(each, Shelter) and time in each.times]
        if "refuge" in self.space.layers:
            shelters.append(self.space.layers["refuge"].at(time).ravel() > 0.5)
        if shelters:
            exposed = ~np.any(shelters, axis=0)
            rates |= {name: rates[name] * exposed for name in ("juvenile_attack", "adult_attack")}
        return rates

    def next_events(self, step: int) -> float:
        """The first step from this one on at whose end something is released or culled. It may be infinite."""
        later = (
            each.times[bisect.bisect_left(each.times, step) :] for each in self.events if not isinstance(each, Shelter)
        )
        return min((times[0] for times in later if times), default=math.inf)

    def events_at(self, step: int) -> list[Release | Cull]:
        due: list[Release | Cull] = []
        for event in self.events:
            if isinstance(event, Shelter) or step not in event.times:
                continue
            if isinstance(event, Cull) and event.is_burn:
                event = event._replace(cells=event.cells & fire.exposed(self.space, step))
            due.append(event)
        return due

    def burning(self, hits: np.ndarray) -> Cull:
        """What the regime's fires do, if they have burned each cell so many times."""
        assert self.regime
        return Cull((), hits, self.regime.survival, self.safe_age)

    def happenings(self, seed: np.random.SeedSequence) -> Iterator[list[Release | Cull]]:
        """What happens at time 0 and after each step, as far as the seed tells: no fire that spreads is among it."""
        fires: Counter[int] = Counter()
        for time in fire.times(self.regime, seed):
            if time > self.steps:
                break
            fires[math.ceil(time)] += 1
        for step in range(self.steps + 1):
            burns = [self.burning(fires[step] * fire.exposed(self.space, step))] if fires[step] else []
            yield [*burns, *self.events_at(step)]

    def highest(self, name: str) -> float:
        """The most that a rate comes to, in any cell and weather."""
        if name in self.space.layers:
            return float(self.space.on_habitat(name).max())
        if name not in self.model.by_climate:
            return self._values[name]
        return float(np.max(self.model.by_climate[name], where=self.weather.shares.any(axis=(0, 1)), initial=0))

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
