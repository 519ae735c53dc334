"""The one loop that moves a replicate of any kind through time."""

import math
from collections.abc import Callable

import numpy as np

from abm.replicate import Interruption, Replicate

_MOST_TIMES = 128  # Handed to an engine at once. Those past a change of its bounds are worked out in vain.
_NEVER = Interruption(math.inf, lambda: None)


def advance(
    replicate: Replicate,
    times: np.ndarray,
    observations: np.ndarray | None = None,
    pause: Callable[[int], None] | None = None,
) -> np.ndarray:
    """Run through the rising times, stopping for each interruption. Returns an observation for each time.

    One at an interruption's own time sees it done. `pause` is told how many times have passed, whenever a snapshot
    could be taken.
    """
    observations = room_for(replicate, len(times)) if observations is None else observations
    passed = 0
    while passed < len(times) and not replicate.frozen:
        replicate.check()
        if pause:
            pause(passed)
        due = min(replicate.interruptions(), key=lambda each: each.time, default=_NEVER)
        ahead = times[passed : passed + _MOST_TIMES]
        if ahead[0] < due.time:
            passed += replicate.run(ahead[ahead < due.time], observations[passed:], due.time)
        elif replicate.run(np.array([due.time]), observations[passed:], due.time):
            due.happen()
    observations[passed:] = replicate.observe()
    return observations


def room_for(replicate: Replicate, count: int) -> np.ndarray:
    """An empty array for so many observations."""
    one = replicate.observe()
    return np.empty((count, *one.shape), one.dtype)
