"""Replicates of one plan, run on threads and recorded."""

import math
from collections.abc import Sequence

import numpy as np

from abm import statistics
from abm.fire.record import BurnRecord
from abm.plan import Plan
from abm.replicates import Replicates
from abm.schedule import Schedule
from abm.simulation import Simulation

# The time average looks at the lattice about once in a cell's shortest waiting time, within these limits.
_LEAST_LOOKS, _MOST_LOOKS = 100, 100_000
_LOOKS_FOR_A_FIRE = 20


def byte_count(shape: tuple[int, int], states: int, schedule: Schedule, replicates: int, threads: int) -> int:
    """About the most memory that an ensemble takes."""
    maps = 0 if replicates == schedule.frames == 1 else replicates * schedule.frames
    lattices = min(threads, replicates) * 1.15  # With the widest halo.
    return int(math.prod(shape) * (maps + lattices) + replicates * (8 * (states + 1) * (schedule.samples + 1) + 64))


class Ensemble(Replicates):
    """Replicates of a cell model. Shares have a last column for unsuitable cells."""

    def __init__(self, plan: Plan, shares: Sequence[float], schedule: Schedule, seed: int, replicates: int) -> None:
        super().__init__(len(shares) + 1, schedule, seed, replicates)
        self._plan, self._shares = plan, shares
        self._only_map = replicates == schedule.frames == 1  # Then the lattice itself becomes the map.
        self.maps = np.empty((replicates, 0 if self._only_map else schedule.frames, *plan.space.shape), np.uint8)
        self.burns = BurnRecord(plan.space.shape, replicates, schedule.frames) if plan.fire else None

    def _record(self, replicate: int, seed: np.random.SeedSequence, threads: int) -> None:
        simulation = Simulation(self._plan, self._shares, seed, self._check, threads)
        self._clocks[replicate] = lambda: simulation.stepper.time
        schedule, area = self._schedule, self._plan.space.area
        window = schedule.time - schedule.burn_in
        fires = window * simulation.fires.rate if simulation.fires else 0
        looks = int(min(max(window * simulation.stepper.pace, _LOOKS_FOR_A_FIRE * fires, _LEAST_LOOKS), _MOST_LOOKS))
        # Each look falls at random within its own stretch, or they could all meet one phase of a periodic fire.
        jitter = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(3, replicate))).random(looks)
        averaged = schedule.burn_in + window * (np.arange(looks) + jitter) / looks
        times, order = np.unique(np.concatenate([schedule.sample_times, averaged]), return_inverse=True)
        parts, passed = [], 0
        for frame, time in enumerate(schedule.frame_times):
            reached = int(np.searchsorted(times, time, side="right"))
            parts.append(simulation.advance(np.append(times[passed:reached], time))[:-1])
            if not self._only_map:
                simulation.lattice.read(self.maps[replicate, frame])
            if self.burns and simulation.fires:
                self.burns.ages[replicate, frame] = simulation.fires.maps(time)[1]
            passed = reached
        counts = np.concatenate([*parts, simulation.advance(times[passed:])])[order]
        self.cover[replicate] = counts[: schedule.samples] / area
        self.means[replicate] = counts[schedule.samples :].mean(axis=0) / area
        if len(self.means) == 1:
            self.errors = statistics.error_along(counts[schedule.samples :]) / area
        if self.burns and simulation.fires:
            self.burns.add(replicate, simulation.fires)
        if (since := simulation.frozen_since()) is not None:
            self.frozen_since[replicate] = since
        if self._only_map:
            self.maps = simulation.lattice.release()[None, None]
