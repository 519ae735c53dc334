"""The fires of the joint mean field."""

import math
from collections.abc import Iterator

import numpy as np

from abm.individuals import fire
from abm.streams import branch
from ecotone._bridge.bound import Bound
from ecotone._bridge.fire import effects, is_sheltered
from ecotone._bridge.joined.course import Course
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.mixed_fires import MixedFire


class Fires:
    """Periodic and Poisson fires are those of the replicate with the seed. Of fires that spread, there are `listed`."""

    def __init__(
        self, bound: Bound, derived: MeanField, seed: np.random.SeedSequence, listed: dict[int, list[MixedFire]]
    ) -> None:
        self._bound, self._listed = bound, listed
        self._effects = effects(bound.fire, derived.states, derived.strata) if bound.fire else np.empty(0)
        self._is_open = np.array([not is_sheltered(layers) for layers in derived.strata])
        self._generator, self._times = branch(seed, "fuel"), fire.times(bound.fire, seed)
        self._next = next(self._times)

    def burn(self, step: int, time: float, course: Course, tinder: float) -> list[float]:
        """Take the course to a step's time, through the fires on the way. Returns the share that each burned."""
        regime, shares = self._bound.fire, []
        for due in self._fueled(time, course, tinder) if regime and regime.regime == "fuel" else self._timed(time):
            course.advance(due)
            course.jump(self._effects)
            shares.append(1.0)
        for each in self._listed.get(step, ()):
            course.advance(min(each.time, time))
            course.jump(self._scattered(each.share, course.shares, tinder))
            shares.append(each.share)
        course.advance(time)
        return shares

    def _timed(self, time: float) -> Iterator[float]:
        while self._next <= time:
            yield self._next
            self._next = next(self._times)

    def _fueled(self, time: float, course: Course, tinder: float) -> Iterator[float]:
        """Chances come at the highest hazard there can be, and are thinned."""
        hazards = self._bound.hazards
        most = hazards.max() * course.shares.sum() + tinder
        while (due := course.time + (self._generator.exponential() / most if most else math.inf)) <= time:
            course.advance(due)
            if self._generator.random() * most < course.shares.sum(axis=0) @ hazards + tinder:
                yield due

    def _scattered(self, share: float, shares: np.ndarray, tinder: float) -> np.ndarray:
        """The effects of a fire that burns a share of the open cells, each as likely as it is flammable."""
        assert self._bound.fire
        weights, exposed = np.add(self._bound.fire.flammability, tinder), shares[self._is_open].sum(axis=0)
        chances, left = np.zeros(len(weights)), share * exposed.sum()
        for state in np.argsort(-weights):  # What one state cannot supply falls on those that burn less well.
            fuel = exposed[chances == 0] @ weights[chances == 0]
            chances[state] = min(1, left * weights[state] / fuel) if fuel > 0 else 0
            left -= chances[state] * exposed[state]
        unburned = np.eye(len(self._effects))
        return unburned + (self._effects - unburned) * np.tile(chances, len(shares))
