"""Bisection with answers that chance may flip.

The chance of a yes is taken to be a logistic function of the value, whose middle and width are both unknown. Each
round asks where their joint posterior leaves the answer in most doubt (after Watson 2017). With sharp answers this
is plain bisection, and with noisy ones it is a regression on values near the middle.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from ecotone._studies.threshold.scan import Change

_LAPSE = 0.005  # The chance of a wrong answer however far from the middle.
_WIDTHS = np.geomspace(1e-4, 3, 40)  # Times the guess's own.
_PARTS = 6
_AS_GOOD = 0.08  # A gap in the chance of a yes, within which one value tells as much as another.


class Estimate(NamedTuple):
    """A median, and a 95% interval."""

    value: float
    low: float
    high: float


def locate(ask: Callable[[list[float]], list[bool]], change: Change, trials: int) -> Estimate:
    """Where a yes is as likely as a no. It goes on to twice the trials while one of the two is hardly seen."""
    values: list[float] = []
    answers: list[bool] = []
    doubts = np.linspace(0.3, 0.7, 2) if trials <= 24 else np.linspace(0.25, 0.75, 4)
    while True:
        posterior = _Posterior(change, np.array(values), np.array(answers, bool))
        one_sided = min(answers.count(True), answers.count(False)) < 3
        if len(values) >= trials * (1 + one_sided):
            return posterior.estimate()
        values += (asked := [posterior.value_with(chance, tried=values) for chance in doubts])
        answers += [answer == change.rising for answer in ask(asked)]


class _Posterior:
    """On a grid that is finest among the values tried. The middle's prior is a Cauchy law around the guess."""

    def __init__(self, change: Change, values: np.ndarray, above: np.ndarray) -> None:
        center, spread = (change.before + change.after) / 2, (change.after - change.before) / 2
        marks = np.append(values, center + spread * np.tan(np.linspace(-np.pi / 2, np.pi / 2, 33)))
        marks = np.unique(marks.clip(change.first, change.last))
        self._edges = np.interp(np.arange(_PARTS * (len(marks) - 1) + 1) / _PARTS, np.arange(len(marks)), marks)
        self._middles, self._widths = (self._edges[1:, None] + self._edges[:-1, None]) / 2, spread * _WIDTHS
        weights = np.diff(np.arctan((self._edges - center) / spread))[:, None] * np.ones(len(_WIDTHS))
        for value, answer in zip(values, above, strict=True):
            chance = _LAPSE + (1 - 2 * _LAPSE) * self._above(value)
            weights *= chance if answer else 1 - chance
        self._weights = weights / weights.sum()

    def value_with(self, chance: float, *, tried: list[float]) -> float:
        """With about that chance of a yes. One that was `tried` is taken first, since its runs are already set up."""

        def excess(value: float) -> float:
            return float((self._weights * self._above(value)).sum()) - chance

        if tried and abs(excess(nearest := min(set(tried), key=lambda each: abs(excess(each))))) < _AS_GOOD:
            return nearest
        first, last = self._edges[[0, -1]].tolist()
        if excess(first) >= 0 or excess(last) <= 0:
            return first if excess(first) >= 0 else last
        return brentq(excess, first, last, xtol=self._widths[0])

    def estimate(self) -> Estimate:
        below = np.append(0, self._weights.sum(axis=1).cumsum())
        return Estimate(*np.interp([0.5, 0.025, 0.975], below, self._edges).tolist())

    def _above(self, value: float) -> np.ndarray:
        return expit((value - self._middles) / self._widths)
