"""What the replicates of a model of individuals share, and what is kept of them."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from abm.fire.record import AGES, BurnRecord
from abm.individuals.population import Plan, Population
from abm.replicate import Archive, Check, World, never_cancel
from abm.schedule import Schedule
from abm.space import NO_DATA
from abm.store import Snapshot, Store

P = TypeVar("P", bound=Plan)


class PopulationWorld(World[Population], Generic[P]):
    """`populate` makes a replicate from the plan, a seed, a check, and whether it is the first."""

    checkpoint_keys = ("population", "seen")

    def __init__(
        self,
        plan: P,
        populate: Callable[[P, np.random.SeedSequence, Check, bool], Population],
        dt: float | None = None,
    ) -> None:
        self.plan, self._populate, self.space, self.dt = plan, populate, plan.space, dt
        self.columns, self.unit = len(plan.states), plan.capacity * plan.space.area

    def start(
        self, seed: np.random.SeedSequence, check: Check = never_cancel, *, threads: int = 1, first: bool = False
    ) -> Population:
        return self._populate(self.plan, seed, check, first)

    def archive(self, store: Store, schedule: Schedule, replicates: int) -> "Census":
        return Census(self.plan, store, schedule, replicates)

    def prolong(self) -> None:
        self.plan.prolong()


class Census(Archive[Population]):
    """`maps` holds the count of each state in each cell, or -1 for no-data. The rest is by replicate."""

    def __init__(self, plan: Plan, store: Store, schedule: Schedule, replicates: int) -> None:
        self._space, states = plan.space, len(plan.states)
        self.maps = store.frames("counts", (replicates, schedule.frames, states, *plan.space.shape), np.int64)
        self.emptied = np.empty((replicates, states))
        self.details: list[dict[str, np.ndarray]] = [{}] * replicates
        if plan.fire and not store.lacks(AGES):  # Release 0.1.0 kept no record of these fires.
            self.burns = BurnRecord(store, schedule, replicates, plan.space.shape)

    def keep_frame(self, number: int, frame: int, replicate: Population) -> None:
        counts = replicate.counts.reshape(-1, *self._space.shape)
        self.maps.put(number, frame, np.where(self._space.ground == NO_DATA, -1, counts))
        if self.burns and replicate.fires:
            self.burns.keep_frame(number, frame, replicate.fires)

    def add(self, number: int, record: Snapshot) -> None:
        self.emptied[number], self.details[number] = record["emptied"], record["records"]
        if self.burns:
            self.burns.add(number, record)
