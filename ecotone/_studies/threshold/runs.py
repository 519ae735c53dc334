"""The lattice runs of a search. Each has its own random stream, by the order in which they are asked for."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from abm import driver
from abm.errors import blame
from abm.replicate import World
from abm.space import Space
from ecotone._kinds.interface.focus import Front
from ecotone._studies.threshold import founders, verdicts
from ecotone._studies.threshold.extent import FULL, Budget, Extent, Scale
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.verdicts import OCTAVE, TIMES

_RARE, _FOUNDERS, _MOST_RARE = 0.001, 100, 0.02
_STRETCH = 512  # Cells between two fronts on a ring, where a single one would be lost in the noise.
_KEPT = 6  # Worlds, for the values that a search comes back to.


class Founders(NamedTuple):
    """A start with a few of the state, among these amounts of the others."""

    residents: np.ndarray


Start = Literal["established", "rare", "front"] | Founders | float | np.ndarray  # Or the state's share, or all amounts.


class Run(NamedTuple):
    """Covers are shares of the state's scale."""

    value: float
    start: float  # The state's cover at time 0, but for a front.
    cover: np.ndarray  # Of the state, at `TIMES` times the time.
    extent: Extent
    amounts: np.ndarray  # In the landscape, with a column for each state. NaN after a run that ended early.
    units: np.ndarray  # For each state, the cells or individuals in an amount of 1.

    @property
    def persists(self) -> bool:
        cost = self.extent.cost
        levels_off = verdicts.persists(self.cover, self.extent.lifetimes / cost.settling, mixed=cost.mixed)
        if not cost.shaken:
            return levels_off
        # Noise may be too weak to matter. A mixed cover then falls faster at its threshold than shocks allow for.
        return verdicts.outlasts_shocks(self.cover) or (cost.noisy and cost.mixed and levels_off)

    def spreads(self, *, trail: bool) -> bool:
        """For a run from founders, which ends early with NaN once they have spread."""
        extent, cost = self.extent, self.extent.cost
        if np.isnan(self.cover[-1]) or verdicts.has_spread(self.cover, self.start, extent.lifetimes, trail=trail):
            return True
        return verdicts.spreads(self.cover, extent.lifetimes / cost.settling, mixed=cost.mixed, trail=trail)


class _Prepared(NamedTuple):
    world: World[Any]
    start: np.ndarray


class Runs:
    """A context. `expected` is the work that the progress is a share of, in full runs."""

    def __init__(self, question: Question, budget: Budget, progress: Callable[[float], None] | None) -> None:
        self._question, self._budget, self._progress = question, budget, progress
        self._pool = ThreadPoolExecutor(question.middle.scenario.threads)
        self._cancelled = threading.Event()
        self.count, self.expected = 0, 1.0
        self._done = self._shown = 0.0
        self._prepared = lru_cache(_KEPT)(self._prepare)

    def __enter__(self) -> "Runs":
        return self

    def __exit__(self, *_: object) -> None:
        self._cancelled.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def make(self, values: Sequence[float], scale: Scale, *starts: Start, same_stream: bool = False) -> list[list[Run]]:
        """For each value, a run from each start. With the `same_stream`, those meet the same fires and weather."""
        futures = []
        for value in values:
            numbers = [self.count if same_stream else self.count + at for at in range(len(starts))]
            futures.append(
                [
                    self._pool.submit(self._run, value, scale, start, number)
                    for start, number in zip(starts, numbers, strict=True)
                ]
            )
            self.count += len(starts)
        runs = []
        for row in futures:
            runs.append([each.result() for each in row])
            self._done += len(row) * scale.work
            self._shown = max(self._shown, min(self._done / self.expected, 0.99))
            if self._progress:
                self._progress(self._shown)
        return runs

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def _run(self, value: float, scale: Scale, start: Start, number: int) -> Run:
        scenario, focus = self._question.middle.scenario, self._question.focus
        seeds = np.random.SeedSequence(scenario.seed, spawn_key=(4, number))
        if isinstance(start, Founders):
            extent = founders.extent(self._question, self._budget, value, scale)
            start = focus.among(start.residents, extent.founders)
        else:
            extent = self._budget.extent(value, scale)
        with blame(scenario.file):
            if isinstance(start, np.ndarray):
                world, first = self._prepared(value, extent, tuple(start.tolist()), None)
            elif start == "front":  # Its map is drawn anew for each run.
                world, first = self._prepare(value, extent, start, np.random.default_rng(seeds))
            else:
                world, first = self._prepared(value, extent, start, None)
            share = focus.amount(first) / focus.scale
            outlast = not share or (scale == FULL and focus.has_residents)  # There the others' fate is asked for.
            counts = sum(
                self._follow(world, each, extent, share, outlast=outlast) for each in seeds.spawn(extent.pooled)
            )
        units = extent.pooled * world.units[: len(first)]
        amounts = counts / units
        cover = amounts[:, focus.state] / focus.scale
        return Run(value, share, cover, extent, amounts, units)

    def _prepare(
        self,
        value: float,
        extent: Extent,
        start: str | float | tuple[float, ...],
        front_generator: np.random.Generator | None,
    ) -> _Prepared:
        setup, starts = self._budget.set_up(value, extent), self._question.focus
        focus = setup.focus(self._question.name)
        if isinstance(start, tuple):
            amounts = np.array(start)
        elif isinstance(start, str):
            amounts = starts.rare(rare_share(focus.room * extent.pooled)) if start == "rare" else starts.established()
        else:
            amounts = starts.rare(start)
        front = Front(_eastern_half(setup.space), starts.rare(0), front_generator) if front_generator else None
        return _Prepared(focus.world(amounts, front), amounts)

    def _follow(
        self, world: World[Any], seed: np.random.SeedSequence, extent: Extent, share: float, *, outlast: bool
    ) -> np.ndarray:
        """Every state's numbers.

        The run ends once founders at a `share` have spread, or, unless it is to `outlast` the state, with that.
        """
        focus, replicate = self._question.focus, world.start(seed, self._check)
        stages = list(focus.stages or ())
        counts = np.full((len(TIMES), len(self._question.middle.scenario.model.states)), np.nan)
        for first in range(0, len(TIMES), OCTAVE):
            end = first + OCTAVE
            amounts = replicate.amounts(driver.advance(replicate, extent.times[first:end]))
            counts[first:end] = amounts[:, : counts.shape[1]]
            if not outlast and stages and not amounts[-1, stages].any():
                counts[end:, stages] = 0
                break
            if extent.founders and end < len(TIMES) and extent.pooled == 1:
                course = counts[:end, focus.state] / (world.units[focus.state] * focus.scale)
                if verdicts.has_spread(course, share, extent.lifetimes, trail=focus.leaves_trail):
                    break
        return counts


def rare_share(room: float) -> float:
    return min(max(_RARE, _FOUNDERS / room), _MOST_RARE)


def front_count(width: int, *, ring: bool) -> int:
    return 2 * max(1, width // (2 * _STRETCH)) if ring else 2


def _eastern_half(space: Space) -> np.ndarray:
    """Of the habitat. A long ring has several such halves."""
    habitat = space.habitable.reshape(space.shape)
    columns = np.count_nonzero(habitat, axis=0)
    parts = front_count(space.shape[1], ring=space.ring)
    return habitat & ((columns.cumsum() - columns / 2) * parts // columns.sum() % 2 == 1)
