"""The fires of the joint mean field."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from abm.streams import branch
from ecotone._bridge.bound import Bound
from ecotone._bridge.fire import effects, exposed
from ecotone._bridge.mixed_fires import MixedFire
from ecotone._bridge.shared_fires import SharedFires
from ecotone._bridge.sweeps import Sweeps
from ecotone._bridge.timed.history import Joinable


class Fires:
    """Periodic and Poisson fires are those of the replicate with the seed. Of fires that spread, there are `listed`.

    `burned` gets the share of the open habitat that each one burns.
    """

    def __init__(
        self, bound: Bound, vegetation: Joinable, seed: np.random.SeedSequence, listed: Sequence[MixedFire]
    ) -> None:
        self._regime, self._vegetation, self._tinder = bound.fire, vegetation, 0.0
        self._listed, self._shared, self._fueled = deque(listed), SharedFires(bound.fire, seed), None
        self.burned: list[float] = []
        if bound.fire and bound.fire.regime == "fuel":
            self._fueled = Sweeps(
                bound.fire, bound.hazards, lambda: vegetation.walk.observed, self._burn, branch(seed, "fuel")
            )

    @property
    def next_time(self) -> float:
        if self._fueled:
            return self._fueled.next_time
        return min(self._shared.next_time, self._listed[0].time if self._listed else math.inf)

    def happen(self) -> None:
        if self._fueled:
            self._fueled.happen()
        elif self._listed:
            self._burn(self._listed.popleft().share)
        else:
            for _ in range(self._shared.take(self.next_time)):
                self._burn()

    def follow(self, bound: Bound, tinder: float, time: float) -> None:
        """From a time on, the fires have its settings, and the plants add so much to their hazard."""
        self._regime, self._tinder = bound.fire, tinder
        self._shared.follow(bound.fire, time)
        if self._fueled and bound.fire:
            habitat = self._vegetation.walk.observed.sum()
            self._fueled.adopt(bound.fire, bound.hazards + tinder / (habitat or 1), time)

    def _burn(self, share: float | None = None) -> None:
        """All the open cells, or a share of them."""
        assert self._regime
        where, unburned = exposed(self._vegetation.layers), np.eye(len(self._regime.states))
        chances = 1.0 if share is None else self._scattered(share, (self._vegetation.shares * where).sum(axis=1))
        self._vegetation.turn(unburned + (effects(self._regime, self._regime.states) - unburned) * chances, where)
        self.burned.append(1.0 if share is None else share)

    def _scattered(self, share: float, covers: np.ndarray) -> np.ndarray:
        """Each state's chance to burn, if a share of these covers does, each cell as likely as it is flammable."""
        assert self._regime
        weights = np.add(self._regime.flammability, self._tinder)
        chances, left = np.zeros(len(weights)), share * covers.sum()
        for state in np.argsort(-weights):  # What one state cannot supply falls on those that burn less well.
            fuel = covers[chances == 0] @ weights[chances == 0]
            chances[state] = min(1, left * weights[state] / fuel) if fuel > 0 else 0
            left -= chances[state] * covers[state]
        return chances
