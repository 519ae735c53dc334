"""How large and how long a run is."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from abm.errors import InputError
from ecotone._kinds.interface.focus import Cost
from ecotone._kinds.interface.setup import Setup
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import Request
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.verdicts import TIMES

_WORK = 1.2e8  # In a full run at effort 1: about 0.6 s.
_MOST_POOLED = 32
_LEAST_LIFETIMES = 16
MOST_OVERRUN = 20  # Times the budget, unless the user sets both the size and the time.
RECOVERIES = 16  # A full run should last so many of the residents' recovery times.
_MOST_STRETCH = 4  # For their sake, it may last so many times longer than it otherwise would.


class Scale(NamedTuple):
    """A run's time and its number of cells, over those of a full run."""

    time: float
    cells: float

    @property
    def work(self) -> float:
        return self.time * self.cells


FULL, SHORT, SMALL = Scale(time=1, cells=1), Scale(time=1 / 4, cells=1 / 2), Scale(time=1, cells=1 / 4)


class Extent(NamedTuple):
    size: tuple[int, ...] | None  # None for the scenario's own.
    time: float
    lifetimes: float  # The time, over that in which the state turns over.
    pooled: int  # Small lattices are run several times, and averaged.
    overrun: float  # The work, over the budget.
    cost: Cost
    founders: float = 0  # Their share of the state's scale, in a run of invasion.

    @property
    def times(self) -> np.ndarray:
        """At which a run is looked at. Under seasons that is always the same season, just as a period begins."""
        times, period = self.time * TIMES, self.cost.period
        if not period:
            return times
        return np.where(times < period, times, np.round(times / period) * period * (1 + 1e-9))


class Budget:
    """A run's start, and the work that does not grow with the cells, may each take half the budget.

    `recovery` is the time that the residents take to recover from a loss, once that is known. `bistable` is
    whether the equations have two outcomes.
    """

    def __init__(self, question: Question) -> None:
        self._question, options = question, question.request.options
        rasters = [each for each in options.layers.values() if not isinstance(each.get("source"), str)]
        # Unless a file itself asks for an invasion, its size and time are meant for one outbreak, and do not serve.
        chosen = question.request.given if question.request.given.invasion else options
        self.fixed_size = bool(chosen.size or options.landscape is not None or rasters or not question.focus.resizable)
        self.time, self.work, self._least = chosen.time, _WORK * options.effort, question.focus.least_cells
        self._cost = cache(self._cost_at)
        self.recovery, self.bistable = 0.0, False
        self.dt = None
        if options.engine == "synchronous":  # One step for all values, or the threshold would move with it.
            self.dt = min(set_up(question.at(value)).world.dt or 0 for value in (question.low, question.high))

    def cost(self, value: float) -> Cost:
        """Values that agree in two digits share one, since it takes a setup to work it out."""
        cost = self._cost(min(max(float(f"{value:.2g}"), self._question.low), self._question.high))
        influences, settling = self._question.middle.random_influences(), self.recovery / cost.lifetime
        return cost._replace(
            settling=max(cost.settling, settling), shaken=bool(influences), noisy="noise" in influences
        )

    def room(self, cost: Cost) -> float:
        """The cells times lifetimes that the work of a full run pays for."""
        overhead = cost.overhead / math.prod(self._question.middle.space.shape) if self.fixed_size else 0
        return self.work / ((cost.pace + overhead) * cost.lifetime)

    def size_of(self, cells: float) -> tuple[int, ...]:
        return (round(cells),) if self._question.middle.space.ring else (2 * round(math.sqrt(cells) / 2),) * 2

    def extent(self, value: float, scale: Scale) -> Extent:
        cost, area = self.cost(value), math.prod(self._question.middle.space.shape)
        room, recovery = self.room(cost), self.recovery / cost.lifetime
        if self.time:
            lifetimes = self.time / cost.lifetime
        else:
            usual = self._lifetimes(cost, room)
            lifetimes = min(max(usual, RECOVERIES * recovery), _MOST_STRETCH * usual)
        cells = min(room / lifetimes, self.work / (2 * cost.start) + self._least)
        # A small run is there to show what a smaller lattice does, so it alone may fall below the least.
        cells = max(cells, self._least) * scale.cells if scale == SMALL else max(cells * scale.cells, self._least)
        time = scale.time * lifetimes * cost.lifetime
        if self.fixed_size:
            pooled = int(np.clip(cells / area, 1, _MOST_POOLED))
            return Extent(None, time, scale.time * lifetimes, pooled, area * lifetimes / room, cost)
        return Extent(self.size_of(cells), time, scale.time * lifetimes, 1, cells * lifetimes / room, cost)

    def set_up(self, value: float, extent: Extent) -> Setup:
        """For a run of that extent."""
        focus = self._question.focus
        request = focus.lasting(self._at(value), extent.times[-1])
        return set_up(focus.resized(request, extent.size) if extent.size else request)

    def check(self) -> None:
        """Refuse a search that the effort cannot pay for. With both a size and a time, the user has set the price."""
        question = self._question
        extents = [self.extent(value, FULL) for value in np.linspace(question.low, question.high, 5).tolist()]
        overrun = min(each.overrun for each in extents)
        if self.time and not self.fixed_size and overrun > MOST_OVERRUN:
            raise InputError(
                f"time: runs of {self.time:g} take {overrun:.3g} times the work that the effort allows. "
                "Shorten it, raise the effort, or give a size too."
            )
        if not self.time and (most := max(each.lifetimes for each in extents)) < _LEAST_LIFETIMES:
            raise InputError(
                f"the effort pays for runs of only {most:.2g} lifetimes of {question.name}, and they need "
                f"{_LEAST_LIFETIMES}: the lattice is too large, or the fastest rate too far above its rate of loss. "
                "Raise the effort, or give both a size and a time."
            )
        if not self.time and overrun * min(question.request.options.effort, 1) > MOST_OVERRUN:
            raise InputError(
                f"the shortest runs that could tell take {overrun:.3g} times the work that the effort allows. "
                "Lower the size or the numbers, raise the effort, or give both a size and a time."
            )

    def _at(self, value: float) -> Request:
        request = self._question.at(value)
        return request.changed(dt=self.dt) if self.dt else request

    def _cost_at(self, value: float) -> Cost:
        question = self._question
        focus = set_up(self._at(value)).focus(question.name)
        return focus.cost(question.focus.established(), question.focus.rare(0.01), resized=not self.fixed_size)

    def _lifetimes(self, cost: Cost, room: float) -> float:
        """Of a full run. The work has `room` for so many cells times lifetimes."""
        space = self._question.middle.space
        # This split gave the least error on the contact process. Patches grow more slowly along a ring.
        lifetimes = 0.4 * (room * cost.crowd) ** 0.4 * (2 if space.ring else 1)
        # Chance alone ends a scarce mixed population of N within about the root of N lifetimes.
        # Cells, with one to a cell, are too few for runs so short to tell two outcomes apart.
        if cost.mixed and not (self.bistable and cost.crowd <= 1):
            lifetimes = 0.45 * (room * cost.crowd) ** (1 / 3)
        if self.fixed_size:  # Patches must stay smaller than the lattice: they grow as time to the power 1/z.
            numbers = space.area * cost.crowd
            limit = numbers**1.58 / 16 if self._question.focus.is_line else numbers**0.88 / 6
            lifetimes = min(lifetimes, max(limit, 4 * _LEAST_LIFETIMES), room / math.prod(space.shape))
        if cost.overhead:
            lifetimes = min(lifetimes, self.work / (2 * cost.overhead * cost.lifetime))
        return max(min(lifetimes, room / self._least), cost.least_lifetimes)
