"""The replicates of one world, run on threads and recorded."""

import copy
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from abm import driver, statistics
from abm.replicate import Archive, Replicate, World
from abm.schedule import Schedule
from abm.store import Snapshot, Store
from abm.streams import stream

_STRETCHES = 100


class Ensemble:
    """After `run`, the arrays hold a row for each replicate, in covers or densities, and `archive` has the rest."""

    archive: Archive[Any]

    def __init__(self, world: World[Any], schedule: Schedule, seed: int, replicates: int) -> None:
        self._world, self._schedule, self._seed = world, schedule, seed
        self.cover = np.empty((replicates, schedule.samples, world.columns))
        self.means = np.empty((replicates, world.columns))
        self.errors = np.empty(world.columns)  # Of the mean over time and replicates.
        self.stretches: np.ndarray | None = None  # A lone replicate's means over equal parts of the averaged time.
        self.frozen_since = np.full(replicates, np.nan)
        self.happened: dict[int, np.ndarray] = {}  # By replicate: how often each event took place, if there are any.
        self._store = Store()
        self._running: dict[int, Replicate] = {}
        self._finished = np.zeros(replicates, bool)
        self._cancelled = threading.Event()

    @property
    def end_times(self) -> np.ndarray:
        return np.fmin(self.frozen_since, self._schedule.time)

    @property
    def end_reasons(self) -> np.ndarray:
        return np.where(np.isnan(self.frozen_since), "time", "absorbed").astype(object)

    def part(self, columns: np.ndarray, archive: Archive[Any]) -> "Ensemble":
        """After `run`, as one half of a joined model would have recorded it."""
        part = copy.copy(self)
        part.cover, part.means, part.errors = self.cover[..., columns], self.means[:, columns], self.errors[columns]
        part.stretches, part.archive = None if self.stretches is None else self.stretches[:, columns], archive
        return part

    def run(self, threads: int, progress: Callable[[float], None] | None = None, store: Store | None = None) -> None:
        """The calling thread only waits and reports, so it can always be interrupted."""
        self._store = store or self._store
        self.archive = self._world.archive(self._store, self._schedule, len(self.cover))
        for number, record in self._store.finished():
            self._enter(number, record)
        waiting, pool = iter(np.flatnonzero(~self._finished).tolist()), ThreadPoolExecutor(threads)
        done = 0.0
        try:
            pending = {
                pool.submit(self._work, waiting, max(1, threads // len(self.cover)))
                for _ in range(min(threads, len(self.cover)))
            }
            while pending:
                finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                for worker in finished:
                    worker.result()
                if progress:
                    partial = sum(each.time for each in list(self._running.values())) / self._schedule.time
                    done = max(done, (np.count_nonzero(self._finished) + partial) / len(self.cover))
                    progress(min(1.0, done))
        finally:
            self._cancelled.set()
            pool.shutdown(wait=False)
        if len(self.means) > 1:
            self.errors = statistics.error_across(self.means)

    def record(self, number: int, threads: int = 1) -> Snapshot:
        """Run one replicate. Without frames, this needs no `run`."""
        schedule = self._schedule
        replicate = self._world.start(stream(self._seed, number), self._check, threads=threads, first=number == 0)
        generator = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(3, number)))
        averaging = replicate.averaging(schedule, generator)
        wanted = np.concatenate([schedule.sample_times, averaging.times, schedule.frame_times])
        times, places = np.unique(wanted, return_inverse=True)
        samples, averaged, frames = np.split(places, [schedule.samples, schedule.samples + len(averaging.times)])
        self._running[number] = replicate
        try:
            observations = self._follow(number, replicate, times, frames.tolist())
        finally:
            del self._running[number]
        series, alone = averaging.series(observations[averaged]), len(self.means) == 1
        record = {
            "cover": replicate.amounts(observations[samples]) / self._world.units,
            "mean": series.mean(axis=0) / averaging.unit,
            "errors": statistics.error_along(series) / averaging.unit if alone else None,
            "stretches": statistics.in_stretches(series, _STRETCHES) / averaging.unit if alone else None,
            "frozen_since": replicate.frozen_since(),
            "happened": replicate.agenda.happened if replicate.agenda else None,
            **replicate.record(),
        }
        if schedule.frames:  # Last of all, since the replicate may give up its memory for it.
            self.archive.keep_frame(number, schedule.frames - 1, replicate)
        return record

    def _follow(self, number: int, replicate: Replicate, times: np.ndarray, frames: list[int]) -> np.ndarray:
        """Observe it at all the times, from its checkpoint if it has one. `frames` has their places among the times."""
        snapshot_key, observations_key = self._world.checkpoint_keys
        observations, passed = driver.room_for(replicate, len(times)), 0
        if saved := self._store.checkpoint(number):
            replicate.restore(saved[snapshot_key])
            passed = len(saved[observations_key])
            observations[:passed] = saved[observations_key]

        def pause(more: int) -> None:
            self._store.offer(
                number, lambda: {snapshot_key: replicate.snapshot(), observations_key: observations[: passed + more]}
            )

        for frame, place in enumerate(frames[:-1]):
            if place >= passed:
                driver.advance(replicate, times[passed : place + 1], observations[passed : place + 1], pause)
                self.archive.keep_frame(number, frame, replicate)
                passed = place + 1
        driver.advance(replicate, times[passed:], observations[passed:], pause)
        return observations

    def _enter(self, number: int, record: Snapshot) -> None:
        self.cover[number], self.means[number] = record["cover"], record["mean"]
        self.frozen_since[number], self._finished[number] = record["frozen_since"], True
        if record["errors"] is not None:
            self.errors, self.stretches = record["errors"], record.get("stretches")  # Release 0.1.0 kept none.
        if record.get("happened") is not None:
            self.happened[number] = record["happened"]
        self.archive.add(number, record)

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def _work(self, waiting: Iterator[int], threads: int) -> None:
        for number in waiting:
            record = self.record(number, threads)
            self._store.finish(number, record)
            self._enter(number, record)
