"""Whether equations jump at a point, as at the edge of a comparison. A Jacobian says nothing of that."""

from collections.abc import Callable

import numpy as np

from meanfield._compile import EDGE, LEAST_EDGE

_NEAR = 10  # Times the width of a flow's jump, so that a probe gets past it.
_FARTHER, _FARTHER_FROM_ZERO = 30, 1e5


def jumps_at(function: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
    """By output and input, how far the function jumps as that input leaves the point, in the direction where it does.

    What jumps changes as much over a short step as over a longer one. An input that is 0 can only rise.
    """
    near = np.diag(_NEAR * (EDGE * abs(point) + LEAST_EDGE))
    far = near * np.where(point == 0, _FARTHER_FROM_ZERO, _FARTHER)
    found, rounding = np.zeros(1), 1e-12 * abs(point).max()
    with np.errstate(all="ignore"):
        here = function(point[:, None])
        for way in (1, np.where(point == 0, 1, -1)):
            short, long = (function(point[:, None] + way * step) - here for step in (near, far))
            found = np.where(abs(short) > np.maximum(abs(long) / 2, rounding), short, found)
    return found
