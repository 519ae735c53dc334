"""What the replicates of a vegetation and a stand share, and what is kept of them."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from abm.cells.simulation import Simulation
from abm.cells.world import CellWorld
from abm.individuals import fire
from abm.individuals.plants.population import PlantPopulation
from abm.individuals.plants.stand import Stand
from abm.individuals.world import Census, PopulationWorld
from abm.joined.replicate import Coupling, JoinedReplicate
from abm.joined.suitability import Suitability
from abm.replicate import Archive, Check, World, never_cancel
from abm.schedule import Schedule
from abm.space import NO_DATA, UNSUITABLE_CODE
from abm.store import Snapshot, Store
from abm.streams import seed_for

_KEPT_PLANS = 3


class JoinedWorld(World[JoinedReplicate]):
    """Its columns are the vegetation's states, the plants' states, and unsuitable cells. Its `unit` is the cells'.

    The engines of cells need bounds on their rates. So if these read the adults, `under_ceiling` makes the vegetation
    for a ceiling on their density, and a replicate takes another whenever its densest cell calls for it.
    """

    checkpoint_keys = ("joined", "seen")

    def __init__(
        self,
        vegetation: CellWorld,
        plants: PopulationWorld[Stand],
        suitability: Suitability,
        is_of_vegetation: Callable[[str], bool],
        under_ceiling: Callable[[float], CellWorld] | None,
    ) -> None:
        self.vegetation, self.plants, self.space, self.pace = vegetation, plants, vegetation.space, plants.plan.pace
        self.columns, self.unit, self.dt = vegetation.columns + plants.columns, vegetation.unit, vegetation.dt
        worlds = lru_cache(_KEPT_PLANS)(under_ceiling) if under_ceiling else None
        self._coupling = Coupling(plants.plan, vegetation, worlds, suitability, is_of_vegetation, self.units)

    @property
    def units(self) -> np.ndarray:
        return np.insert(self.vegetation.units, -1, self.plants.units)

    def start(
        self, seed: np.random.SeedSequence, check: Check = never_cancel, *, threads: int = 1, first: bool = False
    ) -> JoinedReplicate:
        replicate = self._halves(seed, seed, check, threads, first=first)
        replicate.begin()
        return replicate

    def continued(self, before: JoinedReplicate, seed: np.random.SeedSequence, time: float) -> JoinedReplicate:
        """With its own start for the vegetation, and all else as a replicate of another world has it at a time."""
        replicate = self._halves(seed, before.plants.course.seed, before.check, time=time, first=False)
        replicate.inherit(before, time)
        return replicate

    def archive(self, store: Store, schedule: Schedule, replicates: int) -> "JoinedArchive":
        return JoinedArchive(self, store, schedule, replicates)

    def prolong(self) -> None:
        self.plants.prolong()

    def _halves(
        self,
        seed: np.random.SeedSequence,
        history: np.random.SeedSequence,
        check: Check,
        threads: int = 1,
        time: float = 0.0,
        *,
        first: bool,
    ) -> JoinedReplicate:
        """The seed of its `history` gives the noise, and the fires that need no fuel, as it would to the plants."""
        plan, shares, own = self.vegetation.plan, self.vegetation.shares, seed_for(seed, "vegetation")
        times, signals = fire.sweeps(plan.fire.regime if plan.fire else None, history), plan.rules.forcing.of(history)
        cells = Simulation(plan, shares, own, check, threads, time, joined=True, fire_times=times, signals=signals)
        plants = PlantPopulation(self.plants.plan, seed, check, first, joined=True)
        return JoinedReplicate(self._coupling, cells, plants)


class JoinedArchive(Archive[JoinedReplicate]):
    """`maps` has a count for each reported column: 1 or 0 for a state of the cell, and -1 for no-data."""

    def __init__(self, world: JoinedWorld, store: Store, schedule: Schedule, replicates: int) -> None:
        self.vegetation = world.vegetation.archive(store, schedule, replicates)
        self.plants = Census(world.plants.plan, Store(), replace(schedule, frames=0), replicates)
        self.burns, self._pace = self.vegetation.burns, world.pace
        self._codes = np.arange(world.vegetation.columns - 1)[:, None, None]
        self._has_unsuitable = world.vegetation.plan.channels.has_unsuitable
        columns = world.columns - (not self._has_unsuitable)
        self.maps = store.frames("counts", (replicates, schedule.frames, columns, *world.space.shape), np.int64)

    def keep_frame(self, number: int, frame: int, replicate: JoinedReplicate) -> None:
        cells = replicate.vegetation.maps()
        parts = [cells == self._codes, replicate.plants.counts.reshape(-1, *cells.shape)]
        if self._has_unsuitable:
            parts.append((cells == UNSUITABLE_CODE)[None])
        counts = np.concatenate(parts, dtype=np.int64)
        counts[:, cells == NO_DATA] = -1
        self.maps.put(number, frame, counts)
        self.vegetation.keep_frame(number, frame, replicate.vegetation)

    def add(self, number: int, record: Snapshot) -> None:
        self.vegetation.add(number, record)
        self.plants.add(number, record | {"emptied": record["emptied"] / self._pace})
