"""What the replicates of a cell model share, and what is kept of them."""

import math
from collections.abc import Sequence

import numpy as np

from abm.cells.simulation import Script, Simulation
from abm.fire.record import BurnRecord
from abm.plan import Plan
from abm.replicate import Archive, Check, World, never_cancel
from abm.schedule import Schedule
from abm.store import Snapshot, Store
from abm.synchronous.plan import SynchronousPlan


def byte_count(shape: tuple[int, int], states: int, schedule: Schedule, replicates: int, threads: int) -> int:
    """About the most memory that an ensemble takes, if its frames are not in memory."""
    lattices = min(threads, replicates) * (1.15 + (schedule.frames > 1))  # With the widest halo.
    return int(math.prod(shape) * lattices + replicates * (8 * (states + 1) * (schedule.samples + 1) + 64))


class CellWorld(World[Simulation]):
    """The open habitat starts with the `shares` of the states. The last column is that of unsuitable cells."""

    checkpoint_keys = ("simulation", "counts")

    def __init__(self, plan: Plan, shares: Sequence[float], script: Script | None = None) -> None:
        self.plan, self.shares, self.space, self.script = plan, shares, plan.space, script
        self.columns, self.unit = len(plan.rules.states) + 1, plan.space.area
        self.dt = plan.dt if isinstance(plan, SynchronousPlan) else None

    def start(
        self, seed: np.random.SeedSequence, check: Check = never_cancel, *, threads: int = 1, first: bool = False
    ) -> Simulation:
        return Simulation(self.plan, self.shares, seed, check, threads, script=self.script)

    def archive(self, store: Store, schedule: Schedule, replicates: int) -> "CellArchive":
        return CellArchive(self.plan, store, schedule, replicates)

    def prolong(self) -> None:
        """Its engines know no end."""


class CellArchive(Archive[Simulation]):
    """`maps` holds each cell's code."""

    def __init__(self, plan: Plan, store: Store, schedule: Schedule, replicates: int) -> None:
        shape = replicates, schedule.frames, *plan.space.shape
        self._frames = schedule.frames
        self.maps = store.frames("cells", shape, np.uint8)
        self.burns = BurnRecord(store, schedule, replicates, plan.space.shape) if plan.fire else None

    def keep_frame(self, number: int, frame: int, replicate: Simulation) -> None:
        last = frame == self._frames - 1  # Then the lattice itself becomes the map.
        self.maps.put(number, frame, replicate.lattice.release() if last else replicate.maps())
        if self.burns and replicate.fires:
            self.burns.keep_frame(number, frame, replicate.fires)

    def add(self, number: int, record: Snapshot) -> None:
        if self.burns:
            self.burns.add(number, record)
