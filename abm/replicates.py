"""Independent runs of one model, shared out among threads."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait

import numpy as np

from abm import statistics
from abm.schedule import Schedule
from abm.store import Frames, Snapshot, Store


class Replicates(ABC):
    """After `run`, the arrays hold a row for each replicate, and `maps` its frames."""

    maps: Frames

    def __init__(self, columns: int, schedule: Schedule, seed: int, replicates: int) -> None:
        self._schedule, self._seed = schedule, seed
        self.cover = np.empty((replicates, schedule.samples, columns))
        self.means = np.empty((replicates, columns))
        self.errors = np.empty(columns)  # Of the mean over time and replicates.
        self.frozen_since = np.full(replicates, np.nan)
        self._store = Store()
        self._clocks: dict[int, Callable[[], float]] = {}  # Of the replicates that are running.
        self._finished = np.zeros(replicates, bool)
        self._cancelled = threading.Event()

    def run(self, threads: int, progress: Callable[[float], None] | None = None, store: Store | None = None) -> None:
        """The calling thread only waits and reports, so it can always be interrupted."""
        self._store = store or self._store
        self._open(self._store)
        for replicate, record in self._store.finished():
            self._enter(replicate, record)
        waiting, pool = iter(np.flatnonzero(~self._finished).tolist()), ThreadPoolExecutor(threads)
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
                    partial = sum(clock() for clock in list(self._clocks.values())) / self._schedule.time
                    progress(min(1.0, (np.count_nonzero(self._finished) + partial) / len(self.cover)))
        finally:
            self._cancelled.set()
            pool.shutdown(wait=False)
        if len(self.means) > 1:
            self.errors = statistics.error_across(self.means)

    @abstractmethod
    def record(self, replicate: int, threads: int = 1) -> Snapshot:
        """Run one replicate. Without frames, this needs no `run`."""

    @abstractmethod
    def _open(self, store: Store) -> None:
        """Make room for the maps."""

    def _enter(self, replicate: int, record: Snapshot) -> None:
        self.cover[replicate], self.means[replicate] = record["cover"], record["mean"]
        self.frozen_since[replicate], self._finished[replicate] = record["frozen_since"], True
        if record["errors"] is not None:
            self.errors = record["errors"]

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def _work(self, waiting: Iterator[int], threads: int) -> None:
        for replicate in waiting:
            self._store.finish(replicate, record := self.record(replicate, threads))
            self._clocks.pop(replicate, None)
            self._enter(replicate, record)


def stream(seed: int, replicate: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(0, replicate))


def branch(seed: np.random.SeedSequence, purpose: str) -> np.random.Generator:
    """A replicate's stream for one purpose, which its mean field can draw again."""
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *purpose.encode())))
