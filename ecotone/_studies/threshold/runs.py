"""The lattice runs of a search. Each has its own random stream, by the order in which they are asked for."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, Literal, NamedTuple

import numpy as np

from abm import driver
from abm.errors import blame
from abm.replicate import World
from abm.space import Space
from ecotone._kinds.interface.focus import Front
from ecotone._studies.threshold import verdicts
from ecotone._studies.threshold.extent import Budget, Extent
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.verdicts import OCTAVE, TIMES

Start = Literal["established", "rare", "front"] | float  # Or the state's share.
_RARE, _FOUNDERS, _MOST_RARE = 0.001, 100, 0.02
_STRETCH = 512  # Cells between two fronts on a ring, where a single one would be lost in the noise.


class Run(NamedTuple):
    """Covers are shares of the state's scale."""

    value: float
    start: float  # The state's cover at time 0, but for a front.
    cover: np.ndarray  # Of the state, at `TIMES` times the time.
    extent: Extent

    @property
    def persists(self) -> bool:
        cost = self.extent.cost
        return verdicts.persists(self.cover, self.extent.lifetimes / cost.settling, mixed=cost.mixed)


class Runs:
    """A context. `expected` is the work that the progress is a share of, in full runs."""

    def __init__(self, question: Question, budget: Budget, progress: Callable[[float], None] | None) -> None:
        self._question, self._budget, self._progress = question, budget, progress
        self._pool = ThreadPoolExecutor(question.middle.scenario.threads)
        self._cancelled = threading.Event()
        self.count, self.expected = 0, 1.0
        self._done = self._shown = 0.0

    def __enter__(self) -> "Runs":
        return self

    def __exit__(self, *_: object) -> None:
        self._cancelled.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def make(self, values: Sequence[float], scale: float, *starts: Start) -> list[list[Run]]:
        """For each value, a run from each start."""
        futures = []
        for value in values:
            futures.append(
                [self._pool.submit(self._run, value, scale, each, self.count + at) for at, each in enumerate(starts)]
            )
            self.count += len(starts)
        runs = []
        for row in futures:
            runs.append([each.result() for each in row])
            self._done += len(row) * scale**1.5
            self._shown = max(self._shown, min(self._done / self.expected, 0.99))
            if self._progress:
                self._progress(self._shown)
        return runs

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def _run(self, value: float, scale: float, start: Start, number: int) -> Run:
        extent = self._budget.extent(value, scale)
        setup, starts = self._budget.set_up(value, extent), self._question.focus
        focus, seeds = (
            setup.focus(self._question.name),
            np.random.SeedSequence(setup.scenario.seed, spawn_key=(4, number)),
        )
        start = rare_share(focus.room * extent.pooled) if start == "rare" else start
        amounts = starts.established() if isinstance(start, str) else starts.rare(start)
        front = (
            Front(_eastern_half(setup.space), starts.rare(0), np.random.default_rng(seeds))
            if start == "front"
            else None
        )
        with blame(setup.scenario.file):
            world = focus.world(amounts, front)
            counts = sum(self._follow(world, seed, extent.time) for seed in seeds.spawn(extent.pooled))
        course = np.divide(counts, extent.pooled * world.unit * starts.scale)
        return Run(value, focus.amount(amounts) / starts.scale, course, extent)

    def _follow(self, world: World[Any], seed: np.random.SeedSequence, time: float) -> np.ndarray:
        replicate, counts, focus = world.start(seed, self._check), np.zeros(len(TIMES)), self._question.focus
        for first in range(0, len(TIMES), OCTAVE):
            amounts = replicate.amounts(driver.advance(replicate, time * TIMES[first : first + OCTAVE]))
            counts[first : first + OCTAVE] = amounts[:, focus.state]
            if focus.stages and not amounts[-1, list(focus.stages)].any():
                break
        return counts


def rare_share(room: float) -> float:
    return min(max(_RARE, _FOUNDERS / room), _MOST_RARE)


def _eastern_half(space: Space) -> np.ndarray:
    """Of the habitat. A long ring has several such halves."""
    habitat = space.habitable.reshape(space.shape)
    columns = np.count_nonzero(habitat, axis=0)
    parts = 2 * max(1, space.shape[1] // (2 * _STRETCH)) if space.ring else 2
    return habitat & ((columns.cumsum() - columns / 2) * parts // columns.sum() % 2 == 1)
