"""The mean field by age, made finer until it is accurate."""

import math

import numpy as np

from abm.forcing.signals import Signals
from ecotone._bridge.histories import Run
from ecotone._bridge.sites import Sites
from ecotone._bridge.timed.aged_flow import AgedFlow
from ecotone._bridge.timed.aged_steps import AgedSteps
from ecotone._bridge.timed.cohorts import MOST_WORK, Aged
from ecotone._bridge.timed.history import History, averaged, history
from ecotone._bridge.timed.script import Script
from ecotone._result.prediction import Prediction

ACCURACY = 1e-4  # Of each cover, at each sample time and in the mean.
_ROUGHEST = 3e-3  # With a larger error, no verdict can rest on it.
_GROWTH = 4.5  # At most, of the work from one level to the next.


def predict(script: Script, sites: Sites, run: Run) -> Prediction:
    solver = _Solver(script, sites, run)
    found = averaged(script, solver.stepped if script.bound.dt else solver.refined, run, "mean field")
    caveats, omits = ["The mean field follows the cells by age.", found.caveat], found.omits
    if solver.error > ACCURACY:
        caveats.append(f"Its covers may be off by {solver.error:.1g}, since shorter steps would take too long.")
    if solver.error > _ROUGHEST:
        omits = omits or "what happens faster than their steps"
    return found._replace(caveat=" ".join(filter(None, caveats)), omits=omits)


class _Solver:
    """The first history finds the level of steps that is needed, and the `error` that is left."""

    def __init__(self, script: Script, sites: Sites, run: Run) -> None:
        self._script, self._sites, self._schedule = script, sites, run.schedule
        self._level, self._work, self.error = 0, 0, 0.0

    def stepped(self, seed: np.random.SeedSequence) -> History:
        return self._solved(seed, 0)

    def refined(self, seed: np.random.SeedSequence) -> History:
        if self._level:
            return _extrapolated(self._solved(seed, self._level - 1), self._solved(seed, self._level))
        best: History | None = None
        fine, self.error = self._solved(seed, 0), math.inf
        while self.error > ACCURACY and (best is None or self._work * _GROWTH < MOST_WORK):
            self._level += 1
            coarse, fine = fine, self._solved(seed, self._level)
            before, best = best, _extrapolated(coarse, fine)
            self.error = (
                2 * abs(best.covers - fine.covers).max()
            )  # That holds even if the error falls only as the step.
            if before:
                self.error = min(self.error, abs(best.covers - before.covers).max())
        assert best
        return best

    def _solved(self, seed: np.random.SeedSequence, level: int) -> History:
        script, end, made = self._script, self._schedule.time, list[Aged]()

        def start(signals: Signals) -> Aged:
            if script.bound.dt:
                made.append(AgedSteps(script, self._sites, signals, end))
            else:
                made.append(AgedFlow(script, self._sites, signals, end, level))
            return made[0]

        found = history(script, start, self._schedule, seed)
        self._work = made[0].work
        return found


def _extrapolated(coarse: History, fine: History) -> History:
    """To steps of no length, by Richardson's rule."""
    maps = fine.last_maps
    if maps is not None and coarse.last_maps is not None:
        maps = (maps + (maps - coarse.last_maps) / 3).clip(0)
    return fine._replace(covers=fine.covers + (fine.covers - coarse.covers) / 3, last_maps=maps)
