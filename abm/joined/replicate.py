"""One replicate of a vegetation and a stand together."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.cells.simulation import Simulation
from abm.cells.world import CellWorld
from abm.events import Convert
from abm.individuals import fire
from abm.individuals.plants.events import is_burn
from abm.individuals.plants.model import ADULTS as ADULT_STATE
from abm.individuals.plants.population import PlantPopulation
from abm.individuals.plants.stand import Stand
from abm.joined.model import ADULTS
from abm.joined.suitability import Suitability
from abm.plan import Plan
from abm.replicate import Averaging, Interruption, Replicate
from abm.schedule import Schedule
from abm.space import UNSUITABLE_CODE
from abm.store import Snapshot

_MOST_OBSERVATIONS = 200_000
_RUNG = 4  # From one ceiling on the adults to the next.


def ceiling_for(count: float) -> int:
    """The lowest of a few round numbers that is above so many adults in a cell."""
    ceiling = _RUNG
    while ceiling <= count:
        ceiling *= _RUNG
    return ceiling


@dataclass(frozen=True)
class Coupling:
    """`under_ceiling` gives the vegetation for a ceiling on the adults. It is None if no rate reads them."""

    stand: Stand  # It has the events of both halves.
    vegetation: CellWorld
    under_ceiling: Callable[[float], CellWorld] | None
    suitability: Suitability
    is_of_vegetation: Callable[[str], bool]  # Of a setting.
    units: np.ndarray


class JoinedReplicate(Replicate):
    """The vegetation runs in continuous time and has the fires. A step of the plants is one of its interruptions.

    The events of both halves are on the plants' agenda, and happen at the ends of their steps.
    An observation has the vegetation's cells in each state, the individuals in each state, and the unsuitable cells.
    """

    def __init__(self, coupling: Coupling, vegetation: Simulation, plants: PlantPopulation) -> None:
        self._coupling, self.vegetation, self.plants = coupling, vegetation, plants
        self.check, self.fires, self.agenda = vegetation.check, vegetation.fires, plants.agenda
        self.burns_seen = self._burns()  # Each cell's fires that have harmed the plants already.
        self._shape, self._pace = coupling.stand.space.shape, coupling.stand.pace
        self._settings: dict[str, Any] = {}  # Those of events, by which the vegetation runs.

    def begin(self) -> None:
        """For a run from time 0."""
        self.settle(0.0)
        self._end_step(0.0)

    def inherit(self, before: "JoinedReplicate", time: float) -> None:
        """Go on from one with other settings or other cells. Its own halves have just started, at the time."""
        self.plants.inherit(before.plants)
        self.agenda = self.plants.agenda
        self.vegetation.inherit(before.vegetation)
        if before.fires and self.fires:
            self.burns_seen = before.burns_seen
        self._follow_settings(time)
        self.settle(time)

    def settle(self, time: float) -> None:
        """Let each half know of the other, after the maps of either were changed."""
        self.plants.confine(self.vegetation.maps().ravel() < UNSUITABLE_CODE)
        self._show_plants(time)

    @property
    def time(self) -> float:  # type: ignore[override]
        return self.vegetation.time

    @property
    def _step(self) -> int:
        """The steps that the plants have taken. Their own clock counts these."""
        return math.floor(self.plants.time)

    def run(self, times: np.ndarray, observations: np.ndarray, horizon: float) -> int:
        cells = np.empty((len(times), observations.shape[1] - len(self.plants.totals)), np.int64)
        reached = self.vegetation.run(times, cells, horizon)
        observations[:reached] = self._beside_plants(cells[:reached])
        return reached

    def interruptions(self) -> list[Interruption]:
        return [*self.vegetation.interruptions(), Interruption((self._step + 1) / self._pace, self._take_step)]

    def observe(self) -> np.ndarray:
        return self._beside_plants(self.vegetation.observe()[None])[0]

    def amounts(self, observations: np.ndarray) -> np.ndarray:
        return observations

    def averaging(self, schedule: Schedule, generator: np.random.Generator) -> Averaging:
        """As for cells, with as many observations in every step, so that they add no error to the plants' average."""
        window = schedule.time - schedule.burn_in
        steps = window * self._pace
        wanted = len(self.vegetation.averaging(schedule, generator).times)
        count = min(max(round(steps * math.ceil(wanted / steps)), 1), _MOST_OBSERVATIONS)
        times = schedule.burn_in + window * (np.arange(count) + generator.random(count)) / count
        return Averaging(times, self.amounts, self._coupling.units)

    def maps(self) -> np.ndarray:
        """Each cell's code, and then the count of each of the plants' states."""
        return np.concatenate([self.vegetation.maps()[None], self.plants.maps()])

    def burn(self, time: float, mask: np.ndarray) -> None:
        """The plants suffer it at once."""
        before = self._burns()
        self.vegetation.burn(time, mask)
        hits = self._burns() - before
        self.burns_seen += hits
        self.plants.suffer(hits)
        self._show_plants(time)

    def frozen_since(self) -> None:
        return None

    def record(self) -> Snapshot:
        return self.plants.record() | self.vegetation.record()

    def snapshot(self) -> Snapshot:
        return {"vegetation": self.vegetation.snapshot(), "plants": self.plants.snapshot(), "seen": self.burns_seen}

    def restore(self, saved: Snapshot) -> None:
        self.plants.restore(saved["plants"])
        self.burns_seen = saved["seen"].copy()
        self._follow_settings(self._step / self._pace)
        self._show_plants(self._step / self._pace)
        self.vegetation.restore(saved["vegetation"])

    def _take_step(self) -> None:
        factors, burns = self._coupling.suitability.factors(self.plants.course, self._step), self._burns()
        by_code = np.append(factors, np.zeros(256 - len(factors)))
        self.plants.take_step(by_code[self.vegetation.maps().ravel()])
        hits, self.burns_seen = burns - self.burns_seen, burns
        if hits.any():
            self.plants.suffer(hits)
        self._end_step(self._step / self._pace)

    def _end_step(self, time: float) -> None:
        """An event's burn, which the plants suffer by its own rules, is a fire to the vegetation too."""
        for event in self.plants.course.due(self._step, lambda: self.observe() / self._coupling.units):
            self.plants.undergo(event)
            if isinstance(event.action, Convert):
                self.vegetation.convert(time, event.action, event.cells)
            elif self.fires and is_burn(event.action):
                self._follow_settings(time)
                self.vegetation.sweep(time, event.cells.reshape(self._shape))
                self.burns_seen = self._burns()
        self.plants.close_step()
        self._follow_settings(time)
        self._show_plants(time)

    def _follow_settings(self, time: float) -> None:
        made = self.plants.course.agenda.settings
        settings = {name: value for name, value in made.items() if self._coupling.is_of_vegetation(name)}
        if list(settings.items()) == list(self._settings.items()):
            return
        self._settings, first = settings, self._coupling.vegetation.plan.fire
        self.vegetation.adopt_plan(plan := self._plan_under(self._ceiling), time)
        self.fires = self.vegetation.fires
        if self.fires and first and plan.fire and first.regime.regime in ("periodic", "poisson"):
            self.fires.keep_to(fire.retimed(first.regime, plan.fire.regime, self.plants.course.seed, time))

    @property
    def _ceiling(self) -> float:
        return ceiling_for(self.plants.counts[ADULT_STATE].max()) / self._coupling.stand.capacity

    def _plan_under(self, ceiling: float) -> Plan:
        coupling = self._coupling
        world = coupling.under_ceiling(ceiling) if coupling.under_ceiling else coupling.vegetation
        return world.script.plan_under(self._settings) if world.script and self._settings else world.plan

    def _show_plants(self, time: float) -> None:
        if self._coupling.under_ceiling:
            adults = self.plants.counts[ADULT_STATE].reshape(self._shape) / self._coupling.stand.capacity
            self.vegetation.write_layer(ADULTS, adults, self._ceiling, self._plan_under, time)
        if self.fires:
            self.fires.add_tinder(self.plants.tinder(), time)

    def _burns(self) -> np.ndarray:
        return self.fires.counts().ravel() if self.fires else np.zeros(1, np.uint32)

    def _beside_plants(self, cells: np.ndarray) -> np.ndarray:
        plants = np.broadcast_to(self.plants.totals, (len(cells), len(self.plants.totals)))
        return np.hstack([cells[:, :-1], plants, cells[:, -1:]])
