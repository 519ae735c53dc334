"""The extent of a run in which a few founders spread: so few that their descendants hardly meet.

The powers of time below are those of growth at a threshold, as measured on the contact process and on SIR. They only
plan the work. What crowding remains is measured by the search.
"""

import math

import numpy as np

from abm.errors import InputError
from ecotone._studies.threshold.extent import FULL, MOST_OVERRUN, RECOVERIES, Budget, Extent, Scale
from ecotone._studies.threshold.question import Question

_CROWDING, _MOST_CROWDING = 0.02, 0.1  # The share by which the descendants' numbers fall short at the end.
_LEAST_LIFETIMES, _MIXED_LIFETIMES = 8, 32
_FOUNDERS, _LEAST_FOUNDERS = 50, 100  # The first is multiplied by the root of the lifetimes, since most lines end.
_MOST_CELLS, _MOST_POOLED = 2**24, 128
_LISTED = 12  # An attempt on an active list costs so many plain ones.


def extent(question: Question, budget: Budget, value: float, scale: Scale) -> Extent:
    """A run on fewer cells has as many founders. Raises `InputError` if there is no room for them to spread."""
    cost, space, trail = budget.cost(value), question.middle.space, question.focus.leaves_trail
    room = budget.room(cost)
    # After L lifetimes, the descendants of a share h of founders fall short by about h * factor * L ** power.
    factor, power = (1, 2 if trail else 1) if cost.mixed else (3, 1.6 if trail else 0.7)
    work_power = 2.6 if trail else 1.25  # A founder's work on an active list grows as L to this power.
    if budget.time:
        lifetimes = budget.time / cost.lifetime
    elif cost.sparse:
        lifetimes = (room / (_LISTED * _FOUNDERS)) ** (1 / (work_power + 0.5))
    else:
        usual = _MIXED_LIFETIMES if cost.mixed else room ** (1 / 6 if trail else 1 / 4)
        recoveries = RECOVERIES * budget.recovery / cost.lifetime
        lifetimes = max(usual, cost.least_lifetimes, min(recoveries, 8 * usual))

    if cost.sparse:
        cells = min(budget.work, _MOST_CELLS)
        founders = max(room / (_LISTED * lifetimes**work_power), _LEAST_FOUNDERS)
        share, overrun = founders / cells, founders * _LISTED * lifetimes**work_power / room
    else:
        cells = max(min(room / lifetimes, budget.work / (2 * cost.start)), question.focus.least_cells)
        share, overrun = _CROWDING / (factor * lifetimes**power), cells * lifetimes / room
    pooled, habitat = 1, cells * space.habitat / space.area
    if budget.fixed_size:
        pooled, habitat = int(np.clip(cells * scale.cells / math.prod(space.shape), 1, _MOST_POOLED)), space.habitat
        share = math.ceil(share * habitat * cost.crowd) / (habitat * cost.crowd)
    else:
        share = min(max(share, _LEAST_FOUNDERS / (habitat * cost.crowd)), _MOST_CROWDING / _LEAST_LIFETIMES)

    if not budget.time:
        uncrowded = (_MOST_CROWDING / (factor * share)) ** (1 / power)
        if uncrowded < _LEAST_LIFETIMES and budget.fixed_size:
            raise InputError(
                f"invasion: the landscape is too small to tell whether {question.name} spreads without bound: one "
                f"founder's descendants crowd it within {uncrowded:.2g} lifetimes, and a run needs {_LEAST_LIFETIMES}. "
                "Take a larger one, or give a time."
            )
        lifetimes = max(min(lifetimes, uncrowded), _LEAST_LIFETIMES, cost.least_lifetimes)
    # With a trail the error falls at least as the inverse of the time, so halving that is enough to measure it.
    lifetimes *= math.sqrt(scale.time) if trail else scale.time
    return Extent(
        size=None if budget.fixed_size else budget.size_of(cells * scale.cells),
        time=lifetimes * cost.lifetime,
        lifetimes=lifetimes,
        pooled=pooled,
        overrun=overrun,
        cost=cost,
        founders=min(share / scale.cells, 0.5),
    )


def check(question: Question, budget: Budget) -> None:
    """Refuse a state that has nothing to invade, or no room to."""
    focus, states = question.focus, question.middle.scenario.model.states
    if not focus.stages:
        raise InputError(f"invasion: {question.name} is never absent, since {focus.why_lasting}. Choose another state.")
    if focus.origin != focus.state:
        origin = states[focus.origin]
        raise InputError(
            f"invasion: {question.name} does not spread, but comes of {origin}. Follow the state {origin}."
        )
    overrun = extent(question, budget, (question.low + question.high) / 2, FULL).overrun
    if budget.time and not budget.fixed_size and overrun > MOST_OVERRUN:
        raise InputError(
            f"time: runs of {budget.time:g} take {overrun:.3g} times the work that the effort allows. "
            "Shorten it, raise the effort, or give a size too."
        )
