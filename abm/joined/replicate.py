"""One replicate of a vegetation and a stand together."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm import driver
from abm.cells.simulation import Simulation
from abm.individuals.plants.events import Cull
from abm.individuals.plants.model import ADULTS as ADULT_STATE
from abm.individuals.plants.population import PlantPopulation
from abm.individuals.plants.stand import Stand
from abm.joined.model import ADULTS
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
    """`plan_under` gives the vegetation's plan for a ceiling on the adults. It is None if no rate reads them."""

    stand: Stand
    suitability: np.ndarray  # By code of a cell: the factor on a seedling's establishment.
    pace: int  # Steps of the plants in a unit of time.
    plan_under: Callable[[float], Plan] | None
    units: np.ndarray


class JoinedReplicate(Replicate):
    """The vegetation runs in continuous time and has the fires. A step of the plants is one of its interruptions.

    An observation has the vegetation's cells in each state, the individuals in each state, and the unsuitable cells.
    """

    def __init__(self, coupling: Coupling, vegetation: Simulation, plants: PlantPopulation) -> None:
        self._coupling, self.vegetation, self.plants = coupling, vegetation, plants
        self.check, self.fires = vegetation.check, vegetation.fires
        self.burns_seen = self._burns()  # Each cell's fires that have harmed the plants already.
        self._shape = coupling.stand.space.shape

    def begin(self) -> None:
        """For a run from time 0."""
        self.settle(0.0)
        self._burn_by_events(0.0)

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
        return [*self.vegetation.interruptions(), Interruption((self._step + 1) / self._coupling.pace, self._take_step)]

    def observe(self) -> np.ndarray:
        return self._beside_plants(self.vegetation.observe()[None])[0]

    def amounts(self, observations: np.ndarray) -> np.ndarray:
        return observations

    def averaging(self, schedule: Schedule, generator: np.random.Generator) -> Averaging:
        """As for cells, with as many observations in every step, so that they add no error to the plants' average."""
        window = schedule.time - schedule.burn_in
        steps = window * self._coupling.pace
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
        self._show_plants(self._step / self._coupling.pace)
        self.vegetation.restore(saved["vegetation"])

    def _take_step(self) -> None:
        step = self._step + 1
        time, burns = step / self._coupling.pace, self._burns()
        hits, self.burns_seen = burns - self.burns_seen, burns
        self.plants.expect(self._coupling.suitability[self.vegetation.maps().ravel()], hits if hits.any() else None)
        driver.advance(self.plants, np.array([float(step)]))
        self._burn_by_events(time)
        self._show_plants(time)

    def _burn_by_events(self, time: float) -> None:
        """An event's burn, which the plants have suffered by its own rules, is a fire to the vegetation too."""
        for event in self._coupling.stand.events_at(self._step) if self.fires else ():
            if isinstance(event, Cull) and event.is_burn:
                self.vegetation.sweep(time, event.cells.reshape(self._shape))
                self.burns_seen = self._burns()

    def _show_plants(self, time: float) -> None:
        if plan_under := self._coupling.plan_under:
            counts, capacity = self.plants.counts[ADULT_STATE].reshape(self._shape), self._coupling.stand.capacity
            self.vegetation.write_layer(
                ADULTS, counts / capacity, ceiling_for(counts.max()) / capacity, plan_under, time
            )
        if self.fires:
            self.fires.add_tinder(self.plants.tinder(), time)

    def _burns(self) -> np.ndarray:
        return self.fires.counts().ravel() if self.fires else np.zeros(1, np.uint32)

    def _beside_plants(self, cells: np.ndarray) -> np.ndarray:
        plants = np.broadcast_to(self.plants.totals, (len(cells), len(self.plants.totals)))
        return np.hstack([cells[:, :-1], plants, cells[:, -1:]])
