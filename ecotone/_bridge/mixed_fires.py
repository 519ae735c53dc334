"""Fires that spread, as equations can meet them once a run is over.

Nothing in the equations says how far such a fire gets. So they take each one's time and area from the run, and scatter
that area over the open habitat. What is left to compare is where the fires went, and not how much they burned.
"""

import math
from typing import NamedTuple

import numpy as np

_POOLED = 0.002  # Of the open habitat. Fires of one step count as one until they have burned so much.


class MixedFire(NamedTuple):
    time: float
    share: float  # Of the habitat that no barrier shelters.


def by_step(log: np.ndarray, open_cells: float, pace: int = 1) -> dict[int, list[MixedFire]]:
    """From a replicate's log, under the step that each falls in. Burns that began at no one cell are not among them."""
    found: dict[int, list[MixedFire]] = {}
    for time, size in log[log[:, 2] >= 0, :2].tolist():
        fires, share = found.setdefault(math.ceil(time * pace), []), size / open_cells
        if fires and fires[-1].share < _POOLED:
            share += fires.pop().share
        fires.append(MixedFire(time, min(share, 1)))
    return found
