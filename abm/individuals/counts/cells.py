"""What the counts engine holds of one replicate."""

from typing import NamedTuple

import numpy as np

CLOCK = np.dtype(
    [
        ("time", float),  # That of the counts.
        ("leap", float),  # The length of the next leap, or 0 between single events.
        ("pace", float),  # The highest rate at which any count changes, as a share of itself.
        ("draws", np.int64),
        ("left", np.int64),  # Single events or leaps until the next survey.
        ("leaps", np.int64),
    ]
)


class Cells(NamedTuple):
    """The first three are by cell and state. `tree` holds sums of rates, with the cells' in its second half.

    `dt` is the length of every leap, or 0 for none, or infinite to leave it to the engine.
    """

    counts: np.ndarray
    changes: np.ndarray
    middle: np.ndarray
    habitable: np.ndarray
    tree: np.ndarray
    totals: np.ndarray
    integrals: np.ndarray
    emptied: np.ndarray
    scratch: np.ndarray
    pool: np.ndarray
    clock: np.ndarray
    key: np.uint64
    dt: float
    limit: int
