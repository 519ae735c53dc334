"""The lattice runs of a search. Each has its own random stream, by the order in which they are asked for."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from abm.errors import blame
from abm.plan import Plan
from abm.simulation import Simulation
from abm.space import OPEN, Space
from ecotone._threshold.extent import Budget
from ecotone._threshold.question import Question
from ecotone._threshold.verdicts import LOOKS, OCTAVE

Start = Literal["established", "rare", "front"] | float  # Or the state's share.
_RARE, _FOUNDERS, _MOST_RARE = 0.001, 100, 0.02
_STRETCH = 512  # Cells between two fronts on a ring, where a single one would be lost in the noise.


class Run(NamedTuple):
    value: float
    start: float  # The state's cover at time 0, but for a front.
    cover: np.ndarray  # Of the state, at `LOOKS` times the time.
    time: float
    lifetimes: float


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
        question, extent = self._question, self._budget.extent(value, scale)
        setup = question.setup(value, extent.size)
        space, seeds = setup.space, np.random.SeedSequence(setup.scenario.seed, spawn_key=(4, number))
        start = rare_share(space.habitat * extent.pooled) if start == "rare" else start
        if start == "front":
            space = _halved(space, question.rare(0), np.random.default_rng(seeds))
        shares = (question.established() if isinstance(start, str) else question.rare(start)).tolist()
        with blame(setup.scenario.file):
            plan = Plan(setup.rules, space, setup.scenario.fire, self._budget.dt)
            counts = sum(self._follow(plan, shares, seed, extent.time) for seed in seeds.spawn(extent.pooled))
        first = shares[question.state] * (1 - setup.rules.destroyed) * space.habitat / space.area
        return Run(value, first, np.divide(counts, extent.pooled * space.area), extent.time, extent.lifetimes)

    def _follow(self, plan: Plan, shares: list[float], seed: np.random.SeedSequence, time: float) -> np.ndarray:
        simulation, counts = Simulation(plan, shares, seed, self._check), np.zeros(len(LOOKS))
        for first in range(0, len(LOOKS), OCTAVE):
            record = simulation.advance(time * LOOKS[first : first + OCTAVE])
            counts[first : first + OCTAVE] = record[:, self._question.state]
            if (stages := self._question.stages) and not record[-1, list(stages)].any():
                break
        return counts


def rare_share(cells: int) -> float:
    return min(max(_RARE, _FOUNDERS / cells), _MOST_RARE)


def _halved(space: Space, shares: np.ndarray, generator: np.random.Generator) -> Space:
    """With the eastern half of the habitat dealt the shares. A long ring has several such halves."""
    ground = np.full(space.shape, OPEN, np.uint8) if space.ground is None else space.ground.copy()
    habitat = np.count_nonzero(ground == OPEN, axis=0)
    parts = 2 * max(1, space.shape[1] // (2 * _STRETCH) * space.ring)
    east = (ground == OPEN) & ((habitat.cumsum() - habitat / 2) * parts // habitat.sum() % 2 == 1)
    ground[east] = generator.choice(len(shares), np.count_nonzero(east), p=shares)
    return replace(space, ground=ground)
