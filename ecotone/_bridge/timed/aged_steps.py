"""The mean field of an automaton by age. Each step makes a cohort, so it needs no approximation."""

import numpy as np

from abm.forcing.signals import Signals
from abm.rates.tree import AGE
from ecotone._bridge import automaton
from ecotone._bridge.bound import Bound
from ecotone._bridge.sites import Sites
from ecotone._bridge.timed.cohorts import Aged
from ecotone._bridge.timed.script import Script

_NEGLIGIBLE = 1e-9  # A share of the cells whose chance of changing may pass 1.


class AgedSteps(Aged):
    """A cohort was born at its later edge."""

    def __init__(self, script: Script, sites: Sites, signals: Signals, end: float) -> None:
        super().__init__(script, sites, end)
        assert script.bound.dt
        self._signals, self._dt = signals, script.bound.dt
        self.walk = automaton.Steps(self.shares, self._dt, self._after_step, sites.covers)
        self.adopt(script.bound)

    def adopt(self, bound: Bound) -> None:
        self.sites.adopt(bound.rules)

    def _after_step(self, _: np.ndarray, burned: float, began: float) -> np.ndarray:
        self.count_a_step()
        self.mix(self._dt)
        known = self.sites.known(self.shares, self._signals.at(began), burned)
        arriving = np.zeros(self.sites.start.shape)
        for state, cohorts in enumerate(self.cohorts):
            cohorts.pool(began)
            known[AGE] = np.round(began - cohorts.edges[1:, None], 9).clip(0)  # Rounded as on the lattice.
            left = cohorts.shares
            for number, rule in enumerate(self.sites.rules.rules):
                if rule.source == state:
                    chances = self._dt * self.sites.draws(number, known).rate
                    moved = np.where(cohorts.shares > 0, chances * cohorts.shares, 0)
                    arriving[rule.target] += moved.sum(axis=0)
                    left = left - moved
            if not left.min() > -_NEGLIGIBLE:
                raise automaton.impossible_step(self.walk.time)
            cohorts.shares = left.clip(0)
        for cohorts, new in zip(self.cohorts, arriving, strict=True):
            cohorts.add(self.walk.time, new)
        return self.shares
