"""When the fires come that sweep the equations' whole landscape."""

import math
from collections.abc import Callable

import numpy as np

from abm.fire.regime import Regime


class Sweeps:
    """`count` says how many have happened.

    `hazards` has that of each state at full cover. Fires that are fed by fuel get their chances at the highest hazard
    there can be, and are thinned.
    """

    def __init__(
        self,
        regime: Regime,
        hazards: np.ndarray,
        covers: Callable[[], np.ndarray],
        burn: Callable[[], None],
        generator: np.random.Generator,
    ) -> None:
        self._covers, self._burn, self._generator, self.count = covers, burn, generator, 0
        self.adopt(regime, hazards, 0.0)

    def adopt(self, regime: Regime, hazards: np.ndarray, time: float) -> None:
        """From a time on. Periodic fires keep to the multiples of their interval, as on the lattice."""
        self._regime, self._hazards, self.next_time = regime, hazards, time
        self._chances = int(time / regime.interval * (1 + 1e-12)) if regime.interval else 0
        self._schedule()

    def happen(self) -> None:
        hazards = self._hazards
        if self._regime.regime != "fuel" or self._generator.random() * hazards.max() < hazards @ self._covers():
            self._burn()
            self.count += 1
        self._schedule()

    def _schedule(self) -> None:
        self._chances += 1
        if not (self._regime.interval or self._hazards.any()):
            self.next_time = math.inf
            return
        interval = self._regime.interval or 1 / float(self._hazards.max())
        if self._regime.regime == "periodic":
            self.next_time = float(f"{self._chances * interval:.15g}")  # Rounded as the lattice's are.
        else:
            self.next_time += self._generator.exponential(interval)
