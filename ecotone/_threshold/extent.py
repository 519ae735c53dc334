"""How large and how long a run is. The budget is counted in the engine's attempts, and never by the clock."""

import math
from typing import NamedTuple

import numpy as np

from abm import neighborhoods
from abm.errors import InputError
from abm.exact.table import window_around
from abm.model import UNSUITABLE
from abm.plan import Plan
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Name, Near, Variable, variables
from ecotone._scenario.setup import Setup
from ecotone._threshold.question import Question

_WORK = 1.2e8  # Attempts in a full run at effort 1: about 0.6 s.
_LEAST_SIDE, _MOST_POOLED = 32, 32
_LEAST_LIFETIMES = 16
_MOST_OVERRUN = 20  # Times the budget, for a time that the user sets.


class Extent(NamedTuple):
    size: tuple[int, ...] | None  # None for the scenario's own.
    time: float
    lifetimes: float  # The time, over that for which a cell stays in the state.
    pooled: int  # Small lattices are run several times, and averaged.
    overrun: float  # The work, over the budget.


class Budget:
    """A run of `scale` 1/4 lasts a quarter as long as a full one, on half as many cells."""

    def __init__(self, question: Question) -> None:
        self._question, options, space = question, question.request.options, question.middle.space
        rasters = [each for each in options.layers.values() if not isinstance(each.get("source"), str)]
        self.fixed_size = bool(options.size or options.landscape is not None or rasters or space.network)
        self._time, self._work = options.time, _WORK * options.effort
        self.dt = None
        if options.engine == "synchronous":  # One step for all values, or the threshold would move with it.
            ends = (question.setup(question.low), question.setup(question.high))
            self.dt = min(
                Plan(each.rules, each.space, each.scenario.fire, options.dt or "auto").dt or 0 for each in ends
            )
        links = space.network.links if space.network else {}
        named = (name for name in question.middle.rules.neighborhoods if name not in links)
        stencils = {name: neighborhoods.stencil(name, space.geometry) for name in named}
        self._neighbors = {name: len(each.weights) for name, each in stencils.items()}
        self._neighbors |= {name: each.shares.nnz // space.area for name, each in links.items()}
        reaches = [np.average(np.hypot(each.rows, each.columns), weights=each.weights) for each in stencils.values()]
        self._least = max([_LEAST_SIDE, *(min(8 * each, 256) for each in reaches)]) ** 2

    def extent(self, value: float, scale: float) -> Extent:
        setup = self._question.setup(value)
        space, lifetime = setup.space, self._lifetime(setup)
        room = self._work / (self._pace(setup) * lifetime)  # In cells times lifetimes.
        # This split gave the least error on the contact process. Patches grow more slowly along a ring.
        lifetimes = 0.4 * room**0.4 * (2 if space.ring else 1)
        if self.fixed_size:  # Patches must stay smaller than the lattice: they grow as time to the power 1/z.
            limit = space.area**1.58 / 16 if space.ring and not space.network else space.area**0.88 / 6
            lifetimes = min(lifetimes, max(limit, 4 * _LEAST_LIFETIMES), room / math.prod(space.shape))
        lifetimes = self._time / lifetime if self._time else min(lifetimes, room / self._least)
        cells = max(room / lifetimes * math.sqrt(scale), self._least)
        if self.fixed_size:
            pooled = int(np.clip(cells / math.prod(space.shape), 1, _MOST_POOLED))
            overrun = math.prod(space.shape) * lifetimes / room
            return Extent(None, scale * lifetimes * lifetime, scale * lifetimes, pooled, overrun)
        cells = min(cells, self._work / 64 + self._least)
        size = (round(cells),) if space.ring else (2 * round(math.sqrt(cells) / 2),) * 2
        return Extent(size, scale * lifetimes * lifetime, scale * lifetimes, 1, cells * lifetimes / room)

    def check(self) -> None:
        """Refuse a search that the effort cannot pay for. With both a size and a time, the user has set the price."""
        question = self._question
        extents = [self.extent(value, 1) for value in np.linspace(question.low, question.high, 5).tolist()]
        if self._time and not self.fixed_size and (overrun := min(each.overrun for each in extents)) > _MOST_OVERRUN:
            raise InputError(
                f"time: runs of {self._time:g} take {overrun:.3g} times the work that the effort allows. "
                "Shorten it, raise the effort, or give a size too."
            )
        if not self._time and (most := max(each.lifetimes for each in extents)) < _LEAST_LIFETIMES:
            raise InputError(
                f"the effort pays for runs of only {most:.2g} lifetimes of {question.name}, and they need "
                f"{_LEAST_LIFETIMES}: the lattice is too large, or the fastest rate too far above its rate of loss. "
                "Raise the effort, or give both a size and a time."
            )

    def _lifetime(self, setup: Setup) -> float:
        """Of a cell in the state, when common or rare, whichever is shorter. It spans a round of uniform fire."""
        question, fire = self._question, setup.scenario.fire
        leaving = [rule.rate for rule in setup.rules.rules if rule.source == question.state]
        losses = []
        for start in (question.established(), question.rare(0.01)):
            shares = dict(zip(setup.rules.states, start, strict=True)) | {UNSUITABLE: setup.rules.destroyed}

            def typical(variable: Variable, shares: dict[str, float] = shares) -> float:
                return (
                    setup.space.on_habitat(variable.name).mean()
                    if isinstance(variable, Name)
                    else shares[variable.state]
                )

            losses.append(sum(evaluate(rate, {each: typical(each) for each in variables(rate)}) for rate in leaving))
        loss = float(np.nan_to_num(losses, posinf=0).max())
        interval = fire.interval if fire and fire.interval and not fire.spreads else 0
        return max(1 / loss if loss > 0 else 0, interval) or setup.scenario.model.time / 100

    def _pace(self, setup: Setup) -> float:
        """The work on a cell in a unit of time. An attempt that the table leaves open costs more, by its neighbors."""
        if self.dt:
            return 1 / self.dt
        plan = Plan(setup.rules, setup.space)
        counts = self._question.established() * setup.space.habitat * (1 - setup.rules.destroyed)
        table = plan.table(window_around(counts.astype(int), plan.channels))
        pace = table.rate * (1 + plan.channels.watched.any() / 2)
        for rule, doubt in zip(plan.channels.rules, np.ptp(table.limits, axis=0).max(axis=1), strict=True):
            nears = [each for each in variables(rule.rate) if isinstance(each, Near)]
            pace += doubt * (3 + sum(self._neighbors[str(each.neighborhood)] for each in nears) / 12)
        return max(float(pace), 1 / self._lifetime(setup))
