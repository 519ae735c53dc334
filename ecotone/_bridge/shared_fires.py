"""The periodic or Poisson fires of a replicate of individuals, for equations that are to meet the same ones."""

import numpy as np

from abm.fire.regime import Regime
from abm.individuals import fire


class SharedFires:
    def __init__(self, regime: Regime | None, seed: np.random.SeedSequence) -> None:
        self._first, self._interval, self._seed = regime, regime and regime.interval, seed
        self._times = fire.times(regime, seed)
        self.next_time = next(self._times)

    def take(self, time: float) -> int:
        """How many have come by a time, since the last that was taken."""
        count = 0
        while self.next_time <= time:
            count, self.next_time = count + 1, next(self._times)
        return count

    def follow(self, regime: Regime | None, time: float) -> None:
        """An event may have changed the interval."""
        if self._first and regime and regime.interval != self._interval:
            self._interval, self._times = regime.interval, fire.retimed(self._first, regime, self._seed, time)
            self.next_time = next(self._times)
