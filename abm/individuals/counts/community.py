"""A model of counts made ready to run on a space. All replicates share one community."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from abm.errors import InputError, blame
from abm.events import Add, Event, Set
from abm.forcing.drivers import STEPS_IN_TAU, Driver, Noise
from abm.forcing.signals import Forcing
from abm.individuals import fire
from abm.individuals.counts.model import CountModel, Scorch
from abm.individuals.counts.rates import Rates
from abm.individuals.dispersal import Dispersal
from abm.individuals.regime import StandRegime
from abm.individuals.start import Start
from abm.parameters import assign
from abm.space import Space

MOST_SINGLY, MOST_LEAPING = 10**8, 10**15  # Individuals.
_KNOTS = 4096  # Of an endless driver, in a span.


class Community:
    """`dt` is the length of every leap, or 0 for single events only, or infinite to leave it to the engine.

    `rates` are those before any event. `span` is the longest time for which a replicate holds its drivers.
    """

    def __init__(
        self,
        model: CountModel,
        space: Space,
        neighborhood: str,
        start: Start,
        regime: StandRegime | None,
        dt: float,
        forcing: Forcing,
        events: Sequence[Event],
    ) -> None:
        self.space, self.states, self.capacity = space, model.states, start.capacity
        self.start, self.regime, self.dt, self.end = start, regime, dt, model.time
        self.forcing, self.events = forcing, events
        self.span = min(map(_span_of, forcing.drivers.values()), default=math.inf)
        self.fire = fire.plan(regime, space)
        self.rates = Rates(model, space, forcing)
        self._rates_with = lru_cache(16)(lambda values: Rates(replace(model, parameters=values), space, forcing))
        self._check_rates()
        brought = any(isinstance(each.action, Add) for each in events)
        self.has_inflow = brought or any(each.has_inflow for each in self.all_rates())
        self.dispersal = Dispersal.of(neighborhood, space, own=False)
        self.limit = MOST_LEAPING if dt else MOST_SINGLY
        if (total := np.sum(start.totals)) > self.limit:
            raise InputError(
                f"the start has {total:.3g} individuals, and the exact engine takes {self.limit:.0e}. "
                "Lower the capacity or the size, or leave out engine."
            )

    def prolong(self) -> None:
        """Let it run on past its model's time."""
        self.end = math.inf

    def rates_under(self, settings: Mapping[str, Any]) -> Rates:
        """Once events have made these settings."""
        return self._rates_with(assign(self.rates.model.parameters, settings)) if settings else self.rates

    def all_rates(self) -> list[Rates]:
        """At the start, and once events have set parameters: each alone, and each after all the earlier ones."""
        settings = [event.action for event in self._settings()]
        together = (dict(settings[:count]) for count in range(2, len(settings) + 1))
        return [self.rates, *map(self.rates_under, (*(dict([each]) for each in settings), *together))]

    def survival(self, action: Any) -> np.ndarray:
        """Of each state, in a `burn` that does not spread. Without a fire's settings, it is 0."""
        if isinstance(action, Scorch):
            return np.full(len(self.states), 1 - action.mortality)
        return np.array(self.regime.survival) if self.regime else np.zeros(len(self.states))

    def _settings(self) -> list[Event]:
        return sorted((each for each in self.events if isinstance(each.action, Set)), key=lambda each: each.times.first)

    def _check_rates(self) -> None:
        """As far as it is certain beforehand which parameters hold: up to the first setting that has a condition."""
        rates, since, settings, label = self.rates, 0.0, dict[str, Any](), ""
        for event in self._settings():
            if event.times.first > since:
                with blame(label):
                    rates.check(since, event.times.first)
            if event.when or math.isfinite(event.times.every):
                return
            settings.pop(event.action.parameter, None)
            settings[event.action.parameter] = event.action.value
            with blame(label := event.label):
                rates, since = self.rates_under(settings), event.times.first
        with blame(label):
            rates.check(since, self.end)


def _span_of(driver: Driver) -> float:
    if isinstance(driver, Noise):
        return _KNOTS * driver.tau / STEPS_IN_TAU
    return driver.end * math.ceil(_KNOTS / len(driver.times)) if driver.repeats else math.inf
