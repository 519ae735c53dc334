"""One history of the joint mean field: the steps of the plants, and the events of both halves."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from abm.events import Convert, Event, Set
from abm.individuals import fire
from abm.individuals.plants.course import Course
from abm.individuals.plants.events import is_burn
from abm.individuals.plants.stand import Stand
from abm.joined.model import ADULTS
from abm.joined.suitability import Suitability
from ecotone._bridge.fire import effects, exposed
from ecotone._bridge.joined.fires import Fires
from ecotone._bridge.joined.vegetation import Vegetation, place_of
from ecotone._bridge.life_cycle import Limit
from ecotone._bridge.mixed_fires import MixedFire
from ecotone._bridge.timed.history import Joinable, conversion


class Steps:
    """It and its `fires` interrupt the walk of the vegetation's `cells`. `totals` has the plants' for each step."""

    def __init__(
        self,
        vegetation: Vegetation,
        cells: Joinable,
        stand: Stand,
        suitability: Suitability,
        is_of_vegetation: Callable[[str], bool],
        seed: np.random.SeedSequence,
        listed: Sequence[MixedFire],
    ) -> None:
        self._script, derived = vegetation
        self._bound, self._cells, self._stand = self._script.bound, cells, stand
        self._suitability, self._is_of_vegetation = suitability, is_of_vegetation
        labels = np.zeros(len(stand.space.habitable), int) if derived.labels is None else derived.labels.ravel()
        self._plants = Limit(stand, labels, 1 - self._bound.rules.destroyed)
        self._strata, self._count = labels[self._plants.cells], len(derived.strata)
        self._course, self._is_read = Course(stand, seed), ADULTS in derived.written
        self.fires = Fires(self._bound, cells, seed, listed)
        self.totals: list[np.ndarray] = []

    @property
    def next_time(self) -> float:
        return len(self.totals) / self._stand.pace if len(self.totals) <= self._stand.steps else math.inf

    def happen(self) -> None:
        step, time, plants = len(self.totals), self.next_time, self._plants
        if step:
            self._live(step - 1)
        for event in self._course.due(step, lambda: np.append(self._cells.walk.observed, plants.totals)):
            plants.undergo(event)
            self._undergo(event)
        plants.check()
        self.totals.append(plants.totals)
        self.fires.follow(self._bound, plants.tinder(self._course.regime), time)
        if self._is_read:
            self._cells.write(ADULTS, plants.adults_by(self._strata, self._count))

    def _live(self, began: int) -> None:
        shares = self._cells.shares
        factors = self._suitability.factors(self._course, began) @ shares / np.maximum(shares.sum(axis=0), 1e-300)
        self._plants.live(self._course.rates(began), factors[self._strata])
        for share in self.fires.burned:
            self._plants.cull(self._course.burning, fire.exposed(self._stand.space, 0), share)
        self.fires.burned.clear()

    def _undergo(self, event: Event) -> None:
        """What it does to the vegetation."""
        cells, regime, action = self._cells, self._bound.fire, event.action
        if isinstance(action, Convert):
            cells.turn(conversion(action, len(cells.shares)), self._script.where(event, cells.layers))
        elif isinstance(action, Set) and self._is_of_vegetation(action.parameter):
            made = self._course.agenda.settings
            self._bound = self._script.under({name: made[name] for name in made if self._is_of_vegetation(name)})
            cells.adopt(self._bound)
        elif regime and is_burn(action):
            cells.turn(effects(regime, regime.states), (cells.layers[place_of(event)] > 0.5) & exposed(cells.layers))
