"""Rates that change with time or age are bounded for one span of time, an epoch, after another.

Within an epoch, cells are offered events at a constant rate as ever, and an attempt reads the rates at its own time.
So an epoch's length decides how many attempts are in vain, and nothing else.
"""

from typing import NamedTuple

import numpy as np

from abm.compiled.channels import Outlook, age_in
from abm.compiled.parts import are_finite, rounded_out
from abm.compiled.program import State
from abm.errors import InputError
from abm.forcing.signals import Signals
from abm.plan import Plan
from abm.rates.bounds import Range
from abm.rates.tree import Variable

# The attempts on changing rates that pay for an epoch's bounds: at least so many, and so many for each cell.
_ATTEMPTS, _ATTEMPTS_WITH_AGES, _FOR_A_CELL = 2**23, 2**13, 8
_MOST_HALVINGS = 100
_TIME_BITS, _AGE_BITS = 7, 4


class Epoch(NamedTuple):
    start: float
    end: float
    length: float  # The one to try for the next.
    oldest: list[float]  # At the start, the greatest age in each state whose rates read it.


ENDLESS = Epoch(0.0, np.inf, np.inf, [])


def following(plan: Plan, signals: Signals, state: State, start: float, length: float, limit: float) -> Epoch:
    """One of about this length, or shorter, that ends by the `limit`."""
    channels = plan.channels
    oldest = [start - float(state.born[state.cells == each].min(initial=start)) for each in channels.aging]
    wanted = max(_ATTEMPTS_WITH_AGES if oldest else _ATTEMPTS, _FOR_A_CELL * plan.grid.span)
    for _ in range(_MOST_HALVINGS):
        epoch = Epoch(start, min(start + length, limit), length, oldest)
        attempts = (epoch.end - start) * plan.grid.span * _fastest(plan, signals, epoch)
        if attempts <= wanted or start + length / 2 == start:
            break
        length /= 2
    channels.require_valid(signals, start, epoch.end, _ranges(plan, signals, epoch))
    return epoch._replace(length=2 * length if attempts < wanted / 3 and epoch.end < limit else length)


def outlook(plan: Plan, signals: Signals, epoch: Epoch) -> Outlook:
    return _rounded(plan, _ranges(plan, signals, epoch))


def _ranges(plan: Plan, signals: Signals, epoch: Epoch) -> dict[Variable, Range]:
    found = plan.channels.parts.ranges(signals, epoch.start, epoch.end)
    for source, age in zip(plan.channels.aging, epoch.oldest, strict=True):
        found[age_in(source)] = Range(0.0, age + epoch.end - epoch.start)
    return found


def _rounded(plan: Plan, ranges: dict[Variable, Range]) -> Outlook:
    ages = set(map(age_in, plan.channels.aging))
    return tuple((name, rounded_out(each, _AGE_BITS if name in ages else _TIME_BITS)) for name, each in ranges.items())


def _fastest(plan: Plan, signals: Signals, epoch: Epoch) -> float:
    """The highest bound on a changing rate. Infinite if there is none, as in too long an epoch there may not be."""
    channels, ranges = plan.channels, _ranges(plan, signals, epoch)
    if not are_finite(ranges):
        return np.inf
    try:
        return float(
            channels.limits(channels.everything, dict(_rounded(plan, ranges)))[1, channels.is_timed].max(initial=0)
        )
    except InputError:
        return np.inf
