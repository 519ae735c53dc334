"""Replicates of a model of individuals, run and recorded."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from abm import statistics
from abm.replicates import Replicates, stream
from abm.schedule import Schedule
from abm.space import NO_DATA, Space
from abm.store import Snapshot, Store

_BATCHES = 256  # Stretches of the averaged time, whose means give one run's standard error.
_PAUSES = 64  # Chances for a checkpoint during the burn-in, however few the samples are.


class Population(Protocol):
    """One replicate. Its course never depends on when it is looked at. Arrays have an item for each state."""

    time: float

    def advance(self, time: float) -> None: ...

    @property
    def totals(self) -> np.ndarray: ...

    @property
    def integrals(self) -> np.ndarray:
        """Of the totals, from time 0."""

    @property
    def emptied(self) -> np.ndarray:
        """Since when each state has had no individual; NaN if it has some."""

    @property
    def counts(self) -> np.ndarray:
        """Each state's flat map."""

    def records(self) -> dict[str, np.ndarray]:
        """What else the model keeps of a finished run."""

    def snapshot(self) -> Snapshot: ...

    def restore(self, saved: Snapshot, *, same_world: bool = True) -> None:
        """In another world, it goes on with the same individuals under the new rules."""

    def recount(self, counts: np.ndarray) -> None:
        """Add and remove individuals to reach these counts."""


class World(Protocol):
    """A model made ready to run on a space. All replicates share one."""

    space: Space
    states: tuple[str, ...]
    capacity: float  # Individuals in a cell at a density of 1.
    has_inflow: bool  # Whether individuals can arrive in an empty landscape.

    def populate(self, seed: np.random.SeedSequence, check: Callable[[], None], first: bool) -> Population:
        """Only the `first` replicate keeps its bulky records."""


class Census(Replicates):
    """`cover` and `means` hold densities, and `maps` the count of each state in each cell, or -1 for no-data."""

    def __init__(self, world: World, schedule: Schedule, seed: int, replicates: int) -> None:
        super().__init__(len(world.states), schedule, seed, replicates)
        self._world = world
        self.emptied = np.empty((replicates, len(world.states)))
        self.records: list[dict[str, np.ndarray]] = [{}] * replicates

    def record(self, replicate: int, threads: int = 1) -> Snapshot:
        schedule, space = self._schedule, self._world.space
        population = self._world.populate(stream(self._seed, replicate), self._check, replicate == 0)
        self._clocks[replicate] = lambda: population.time
        edges, pauses = (
            np.linspace(schedule.burn_in, schedule.time, _BATCHES + 1),
            np.linspace(0, schedule.burn_in, _PAUSES),
        )
        wanted = schedule.sample_times, edges, schedule.frame_times, pauses
        times, order = np.unique(np.concatenate(wanted), False, True)
        samples, batches, frames, _ = np.split(order, np.cumsum(list(map(len, wanted[:-1]))))
        seen, first = np.empty((len(times), 2, len(self._world.states))), 0
        if saved := self._store.checkpoint(replicate):
            population.restore(saved["population"])
            seen[: (first := len(saved["seen"]))] = saved["seen"]
        framed = {look: frame for frame, look in enumerate(frames.tolist())}
        for look in range(first, len(times)):
            population.advance(float(times[look]))
            seen[look] = population.totals, population.integrals
            if look in framed:
                counts = population.counts.reshape(-1, *space.shape)
                self.maps.put(replicate, framed[look], np.where(space.ground == NO_DATA, -1, counts))
            self._store.offer(replicate, partial(_snapshot, population, seen[: look + 1]))
        unit = self._world.capacity * space.area
        averages = np.maximum(np.diff(seen[batches, 1], axis=0), 0) / (np.diff(edges)[:, None] * unit)
        return {
            "cover": seen[samples, 0] / unit,
            "mean": averages.mean(axis=0),
            "errors": statistics.error_along(averages) if len(self.means) == 1 else None,
            "frozen_since": None if self._world.has_inflow else float(population.emptied.max()),
            "emptied": population.emptied,
            "records": population.records(),
        }

    def _open(self, store: Store) -> None:
        shape = len(self.means), self._schedule.frames, len(self._world.states), *self._world.space.shape
        self.maps = store.frames("counts", shape, np.int64)

    def _enter(self, replicate: int, record: Snapshot) -> None:
        super()._enter(replicate, record)
        self.emptied[replicate], self.records[replicate] = record["emptied"], record["records"]


def _snapshot(population: Population, seen: np.ndarray) -> Snapshot:
    return {"population": population.snapshot(), "seen": seen}
