"""From runs of finite time and size to an interval for endless ones.

An answer is found with short runs and with runs four times as long. If the error of a finite run falls at least as
the square root of its time, the long runs are off by no more than the answer moved between the two. So the interval
is that of chance, carried on by that much.

The size has an error of its own, which longer runs make worse: chance ends a small population that a large one would
keep, and founders meet. It falls as the inverse of the cells, so a search on a quarter of them measures it.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ecotone._studies.threshold.bisection import Estimate, locate
from ecotone._studies.threshold.extent import FULL, SHORT, SMALL, Scale
from ecotone._studies.threshold.scan import Change

Ask = Callable[[Scale, list[float]], list[bool]]  # From values to the answers.


class Trials(NamedTuple):
    short: int
    long: int

    @property
    def work(self) -> float:
        """In full runs."""
        return self.short * SHORT.work + self.long


MANY, FEW = Trials(short=64, long=32), Trials(short=24, long=12)


def in_time(ask: Ask, change: Change, trials: Trials) -> Estimate:
    short = locate(partial(ask, SHORT), change, trials.short)
    long = locate(partial(ask, FULL), _around(short, change), trials.long)
    return _carried(long, long.value - short.value, change)


def in_size(ask: Ask, change: Change, found: Estimate) -> Estimate:
    """The error on a quarter of the cells is four times as large, so a third of the move is still to come."""
    small = locate(partial(ask, SMALL), _around(found, change), MANY.long)
    drift = found.value - small.value
    return _carried(found, drift, change)._replace(value=_within(found.value + drift / 3, change))


def _around(guess: Estimate, change: Change) -> Change:
    doubt = max(guess.high - guess.low, 0.01 * abs(guess.value))
    return change._replace(before=guess.value - doubt, after=guess.value + doubt)


def _carried(estimate: Estimate, drift: float, change: Change) -> Estimate:
    low, high = estimate.low + min(drift, 0), estimate.high + max(drift, 0)
    return Estimate(estimate.value, _within(low, change), _within(high, change))


def _within(value: float, change: Change) -> float:
    return min(max(value, change.first), change.last)
