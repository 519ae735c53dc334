"""The joint mean field, followed through a run's times."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from abm.forcing.signals import Signals
from abm.individuals import fire
from abm.individuals.plants.stand import Stand
from abm.joined.model import ADULTS
from abm.joined.suitability import Suitability
from abm.model import BURNED, Model
from abm.rates.tree import Name
from abm.schedule import Schedule
from ecotone._bridge import automaton, life_cycle, mixed_fires
from ecotone._bridge.bound import Bound
from ecotone._bridge.driven.walk import follow
from ecotone._bridge.fire import WITHOUT_BURNED
from ecotone._bridge.joined.course import Steps
from ecotone._bridge.joined.vegetation import vegetation_equations
from ecotone._bridge.mixed_fires import MixedFire
from ecotone._bridge.timed.aged_flow import AgedFlow
from ecotone._bridge.timed.aged_steps import AgedSteps
from ecotone._bridge.timed.derived import Derived
from ecotone._bridge.timed.history import Joinable
from ecotone._bridge.timed.lattice import AGED_STRATA, sites_of
from ecotone._bridge.timed.script import Script
from ecotone._result.prediction import Prediction

_STRATA = 32
_MOST_ADULTS = 1e12
_ACCURACY, _ROUGHEST = 1e-3, 1e-2  # Of the vegetation by age: errors in covers, and in densities against their peaks.
_FINEST = 4  # The level of its steps.
_MEAN_ADULTS = "In the mean field, the vegetation feels the mean density of the adults, and not each cell's own."


class JointLimit:
    """`is_of_vegetation` tells whose setting an event makes."""

    def __init__(
        self,
        bound: Bound,
        without_fire: Model,
        stand: Stand,
        suitability: Suitability,
        is_of_vegetation: Callable[[str], bool],
        schedule: Schedule,
    ) -> None:
        self._bound, self._stand, self._schedule, self._rules = bound, stand, schedule, Script(bound).widest
        strata = AGED_STRATA if self._rules.reads_age else _STRATA
        self._script, self._derived = vegetation = vegetation_equations(bound, without_fire, stand, strata, whole=True)
        self._steps = partial(
            Steps, vegetation, stand=stand, suitability=suitability, is_of_vegetation=is_of_vegetation
        )
        self._level, self._error = 0, 0.0

    def solve(self, seed: np.random.SeedSequence, log: np.ndarray | None = None) -> Prediction:
        """Under the weather and the noise of the replicate with this seed.

        Fires that spread are left out, unless in its `log`.
        """
        history = partial(self._history, seed, [] if log is None else self._listed(log))
        rows = self._refined(history) if self._script.widest.reads_age and not self._bound.dt else history(0)
        return Prediction(rows[:-1], rows[-1], self._caveat, omits=self._omits)

    def _refined(self, history: Callable[[int], np.ndarray]) -> np.ndarray:
        """The first history finds how short the steps by age must be. Their error falls with their square."""
        if self._level:
            return history(self._level)
        fine, self._error, covers = history(0), math.inf, len(self._derived.states)
        while self._error > _ACCURACY and self._level < _FINEST:
            self._level += 1
            coarse, fine = fine, history(self._level)
            scales = np.concatenate([np.ones(covers), np.maximum(fine[:, covers:-1].max(axis=0), 1e-300), [1]])
            self._error = float((abs(fine - coarse) / scales).max()) / 3
        return fine

    def _history(self, seed: np.random.SeedSequence, listed: list[MixedFire], level: int) -> np.ndarray:
        """The columns of a run at each sample time, and then their time mean after burn-in."""
        schedule, cells = self._schedule, self._start(self._bound.rules.forcing.of(seed), level)
        steps = self._steps(cells, seed=seed, listed=listed)
        course = follow(cells.walk, np.append(schedule.sample_times, schedule.burn_in), [steps.fires, steps])
        mean = (course.integrals[-2] - course.integrals[-1]) / (schedule.time - schedule.burn_in)
        covers = automaton.with_unsuitable(np.vstack([course.states[:-1], mean]).clip(0))
        densities = np.vstack(life_cycle.sampled(np.array(steps.totals), schedule, self._stand.pace))
        return np.hstack([covers[:, :-1], densities, covers[:, -1:]])

    def _start(self, signals: Signals, level: int) -> Joinable:
        script, end = self._script, self._schedule.time
        if not script.widest.reads_age:
            return self._without_ages.start(signals)
        sites = sites_of(script.bound, self._derived)
        if ADULTS in self._derived.written:  # Until they are written, ages must be told apart as for any density.
            sites.layers = {**sites.layers, ADULTS: np.full(len(self._derived.strata), _MOST_ADULTS)}
        return (
            AgedSteps(script, sites, signals, end) if script.bound.dt else AgedFlow(script, sites, signals, end, level)
        )

    @cached_property
    def _without_ages(self) -> Derived:
        return Derived(self._script, self._derived, self._schedule.time)

    def _listed(self, log: np.ndarray) -> list[MixedFire]:
        space, pace = self._stand.space, self._stand.pace
        open_cells = np.count_nonzero(fire.exposed(space, 0) & space.habitable) * (1 - self._bound.rules.destroyed)
        by_step = mixed_fires.by_step(log, open_cells, pace)
        return [each._replace(time=min(each.time, step / pace)) for step, fires in by_step.items() for each in fires]

    @property
    def _caveat(self) -> str:
        caveats = [self._derived.caveat, life_cycle.caveat(self._stand)]
        if Name(ADULTS) in self._rules.variables:
            caveats.append(_MEAN_ADULTS)
        if self._error > _ACCURACY:
            caveats.append(f"It follows the cells by age, and may be off by {self._error:.1%}.")
        if self._bound.dt:
            caveats.append(automaton.caveat("mean field", self._bound.dt))
        return " ".join(filter(None, caveats))

    @property
    def _omits(self) -> str:
        regime = self._bound.fire
        if regime and regime.recovery and Name(BURNED) in self._rules.variables:
            return WITHOUT_BURNED
        return "what happens faster than their steps" if self._error > _ROUGHEST else ""
