"""A lookup that follows rates through time.

A table's bounds hold for a whole epoch, so it leaves much undecided. Those for one batch are far narrower, and before
each batch the few bins that they settle otherwise are written anew. They are settled as the full rate would settle
them, so this changes a run's speed and nothing else.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.jit import loop, stay_apart

# For a stretch: its rule, the code of the neighbor, its row among the bounds, where its part of the lookup starts, the
# bins that may be written, the outcome if the rule is taken and if not, and the bins that are undecided now.
RULE, SEEN, ROW, START, FIRST, LAST, TAKEN, KEPT, SURE, NEVER = range(10)
_UNDECIDED = 255  # In the low byte of an outcome.


class Tracking(NamedTuple):
    stretches: np.ndarray
    rulers: np.ndarray  # By stretch: the bin at which it starts, and the bins to a unit of rate.
    bounds: np.ndarray  # By row, lower or upper, and batch.


NONE = Tracking(np.empty((0, 10), np.int64), np.empty((0, 2)), np.empty((0, 2, 0)))


@loop
def track(tracking: Tracking, outcomes: np.ndarray, narrow: np.ndarray, batch: int) -> None:
    """Bring the outcomes and the `narrow` limits to those of a batch."""
    stay_apart()
    for index, own in enumerate(tracking.stretches):
        low, high = tracking.bounds[own[ROW], 0, batch], tracking.bounds[own[ROW], 1, batch]
        narrow[0, own[RULE], own[SEEN]], narrow[1, own[RULE], own[SEEN]] = low, high
        bottom, scale = tracking.rulers[index, 0], tracking.rulers[index, 1]
        sure, never = math.floor(bottom + low * scale), math.ceil(bottom + high * scale)
        if sure != own[SURE] or never != own[NEVER]:
            for height in range(max(own[FIRST], min(sure, own[SURE])), min(own[LAST], max(never, own[NEVER]))):
                undecided = own[TAKEN] | _UNDECIDED
                outcomes[own[START] + height] = (
                    own[TAKEN] if height < sure else undecided if height < never else own[KEPT]
                )
            own[SURE], own[NEVER] = sure, never
