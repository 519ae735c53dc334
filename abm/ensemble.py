"""Replicates of one plan, run on threads and recorded."""

import math
from collections.abc import Sequence

import numpy as np

from abm import statistics
from abm.fire.record import BurnRecord
from abm.plan import Plan
from abm.replicates import Replicates, stream
from abm.schedule import Schedule
from abm.simulation import Simulation
from abm.store import Snapshot, Store

# The time average looks at the lattice about once in a cell's shortest waiting time, within these limits.
_LEAST_LOOKS, _MOST_LOOKS = 100, 100_000
_LOOKS_FOR_A_FIRE = 20


def byte_count(shape: tuple[int, int], states: int, schedule: Schedule, replicates: int, threads: int) -> int:
    """About the most memory that an ensemble takes, if its frames are not in memory."""
    lattices = min(threads, replicates) * (1.15 + (schedule.frames > 1))  # With the widest halo.
    return int(math.prod(shape) * lattices + replicates * (8 * (states + 1) * (schedule.samples + 1) + 64))


class Ensemble(Replicates):
    """Replicates of a cell model. Shares have a last column for unsuitable cells."""

    def __init__(self, plan: Plan, shares: Sequence[float], schedule: Schedule, seed: int, replicates: int) -> None:
        super().__init__(len(shares) + 1, schedule, seed, replicates)
        self._plan, self._shares = plan, shares
        self.burns: BurnRecord | None = None

    def record(self, replicate: int, threads: int = 1) -> Snapshot:
        simulation = Simulation(self._plan, self._shares, stream(self._seed, replicate), self._check, threads)
        self._clocks[replicate] = lambda: simulation.stepper.time
        area, fires = self._plan.space.area, simulation.fires
        times, samples, averaged, frames = self._looks(simulation, replicate)
        counts, passed = np.empty((len(times), self._plan.grid.outside), np.int64), 0
        if saved := self._store.checkpoint(replicate):
            simulation.restore(saved["simulation"])
            counts[: (passed := len(saved["counts"]))] = saved["counts"]

        def pause(more: int) -> None:
            self._store.offer(
                replicate, lambda: {"simulation": simulation.snapshot(), "counts": counts[: passed + more]}
            )

        for frame, look in enumerate(frames[:-1]):
            if look >= passed:
                simulation.advance(times[passed : look + 1], counts[passed : look + 1], pause)
                self._keep_frame(replicate, frame, simulation, simulation.lattice.copy())
                passed = look + 1
        simulation.advance(times[passed:], counts[passed:], pause)
        record = {
            "cover": counts[samples] / area,
            "mean": counts[averaged].mean(axis=0) / area,
            "errors": statistics.error_along(counts[averaged]) / area if len(self.means) == 1 else None,
            "frozen_since": simulation.frozen_since(),
        }
        if frames:  # The lattice itself becomes the last map.
            self._keep_frame(replicate, len(frames) - 1, simulation, simulation.lattice.release())
        if fires:
            record |= {"fires": np.reshape(fires.log, (-1, 4)), "burns": fires.counts() if fires.log else None}
        return record

    def _looks(self, simulation: Simulation, replicate: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[int]]:
        """The times, and which of them are the samples, the time average's and the frames."""
        schedule = self._schedule
        window = schedule.time - schedule.burn_in
        fires = window * simulation.fires.rate if simulation.fires else 0
        looks = int(min(max(window * simulation.stepper.pace, _LOOKS_FOR_A_FIRE * fires, _LEAST_LOOKS), _MOST_LOOKS))
        # Each look falls at random within its own stretch, or they could all meet one phase of a periodic fire.
        jitter = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(3, replicate))).random(looks)
        averaged = schedule.burn_in + window * (np.arange(looks) + jitter) / looks
        times, order = np.unique(np.concatenate([schedule.sample_times, averaged, schedule.frame_times]), False, True)
        end = schedule.samples + looks
        return times, order[: schedule.samples], order[schedule.samples : end], order[end:].tolist()

    def _open(self, store: Store) -> None:
        shape = len(self.means), self._schedule.frames, *self._plan.space.shape
        self.maps = store.frames("cells", shape, np.uint8)
        if self._plan.fire:
            self.burns = BurnRecord(store.frames("time_since_fire", shape, np.float32))

    def _keep_frame(self, replicate: int, frame: int, simulation: Simulation, cells: np.ndarray) -> None:
        self.maps.put(replicate, frame, cells)
        if self.burns and simulation.fires:
            self.burns.ages.put(replicate, frame, simulation.fires.ages(self._schedule.frame_times[frame]))

    def _enter(self, replicate: int, record: Snapshot) -> None:
        super()._enter(replicate, record)
        if self.burns:
            self.burns.add(replicate, record["fires"], record["burns"])
