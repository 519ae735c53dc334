"""Replicates of a model of individuals, run and recorded."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from abm import statistics
from abm.replicates import Replicates
from abm.schedule import Schedule
from abm.space import NO_DATA, Space

_BATCHES = 256  # Stretches of the averaged time, whose means give one run's standard error.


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
        self.maps = np.empty((replicates, schedule.frames, len(world.states), *world.space.shape), np.int64)
        self.emptied = np.empty((replicates, len(world.states)))
        self.records: list[dict[str, np.ndarray]] = [{}] * replicates

    def _record(self, replicate: int, seed: np.random.SeedSequence, threads: int) -> None:
        schedule, space = self._schedule, self._world.space
        population = self._world.populate(seed, self._check, replicate == 0)
        self._clocks[replicate] = lambda: population.time
        edges = np.linspace(schedule.burn_in, schedule.time, _BATCHES + 1)
        times, order = np.unique(np.concatenate([schedule.sample_times, edges, schedule.frame_times]), False, True)
        samples, batches, frames = np.split(order, np.cumsum([schedule.samples, len(edges)]))
        totals, integrals = np.empty((2, len(times), len(self._world.states)))
        framed = {look: frame for frame, look in enumerate(frames.tolist())}
        for look, time in enumerate(times.tolist()):
            population.advance(time)
            totals[look], integrals[look] = population.totals, population.integrals
            if look in framed:
                self.maps[replicate, framed[look]] = population.counts.reshape(-1, *space.shape)
        if space.ground is not None:
            self.maps[replicate][..., space.ground == NO_DATA] = -1
        unit = self._world.capacity * space.area
        averages = np.maximum(np.diff(integrals[batches], axis=0), 0) / (np.diff(edges)[:, None] * unit)
        self.cover[replicate], self.means[replicate] = totals[samples] / unit, averages.mean(axis=0)
        if len(self.means) == 1:
            self.errors = statistics.error_along(averages)
        self.emptied[replicate] = population.emptied
        if not self._world.has_inflow:
            self.frozen_since[replicate] = self.emptied[replicate].max()
        self.records[replicate] = population.records()
