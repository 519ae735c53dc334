"""How often each kind of ground lies beside each other, counted on the map."""

from typing import NamedTuple

import numpy as np

from abm.neighborhoods import Stencil
from abm.space import NO_DATA, UNSUITABLE_CODE, Space
from ecotone._bridge.strata import Strata
from ecotone._machine import require_memory

_PADDING = {"periodic": "wrap", "reflecting": "symmetric"}
_BYTES = 64  # For each cell of a padded map, while it is convolved.
LOST, OFF_MAP = -1, -2  # In place of a stratum: unsuitable ground, and what lies beyond the landscape.


class Ground(NamedTuple):
    stratum: int  # Or one of the two above.
    code: int  # As in a map of starting states.


def grounds(space: Space, strata: Strata) -> list[Ground]:
    """Those that there are. All that lies beyond the landscape counts as no-data."""
    found = [Ground(int(stratum), int(code)) for stratum, code in np.argwhere(strata.census[:, :UNSUITABLE_CODE])]
    if space.habitat < space.area:
        found.append(Ground(LOST, UNSUITABLE_CODE))
    if space.leaks:
        found.append(Ground(OFF_MAP, NO_DATA))
    return found


def contacts(space: Space, strata: Strata, steps: Stencil) -> np.ndarray:
    """For a cell of the landscape and its partner, the chance of each two of the `grounds`. It is symmetric."""
    kinds = grounds(space, strata)
    if len(kinds) == 1:
        return np.ones((1, 1))
    reach = (int(abs(steps.rows).max()), int(abs(steps.columns).max()) + space.hexagonal)
    cells = (space.shape[0] + 4 * reach[0]) * (space.shape[1] + 4 * reach[1])
    require_memory(_BYTES * cells, "counting the pairs of cells on this map", "Use a smaller one.")
    labels = np.empty(space.shape, np.intp)
    for label, (stratum, code) in enumerate(kinds):
        inside = True if strata.labels is None or stratum < 0 else strata.labels == stratum
        coded = code != NO_DATA if space.ground is None else space.ground == code
        labels[np.broadcast_to(inside & coded, space.shape)] = label
    margins = [(side, side) for side in reach]
    if space.boundary in _PADDING:
        padded = np.pad(labels, margins, _PADDING[space.boundary])  # type: ignore[call-overload]
    else:
        padded = np.pad(labels, margins, constant_values=len(kinds) - 1)
    counts = np.array(
        [
            np.bincount(labels.ravel(), _around(padded == label, steps, reach, space.hexagonal).ravel(), len(kinds))
            for label in range(len(kinds))
        ]
    )
    if space.leaks:
        counts[:, -1] = counts[-1]
    counts[counts < 1e-13 * space.area] = 0  # What a transform leaves of nothing.
    return (counts + counts.T) / (2 * space.area)


def _around(padded: np.ndarray, steps: Stencil, reach: tuple[int, int], hexagonal: bool) -> np.ndarray:
    """For each cell, the weight of its neighbors at which a padded mask is true."""
    from scipy.signal import correlate

    sums = []
    for odd in range(1 + hexagonal):
        kernel = np.zeros([2 * side + 1 for side in reach])
        kernel[steps.rows + reach[0], steps.columns + (odd & steps.rows) + reach[1]] = steps.weights
        sums.append(correlate(padded.astype(float), kernel, "valid"))
    sums[0][1::2] = sums[-1][1::2]
    return sums[0]
