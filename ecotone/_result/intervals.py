"""The 95% intervals of a run's averages."""

from typing import NamedTuple

import numpy as np


class Intervals(NamedTuple):
    bounds: np.ndarray  # For each column of the series, the low and the high end. NaN where there is no interval.
    remarks: list[str]  # Why there is none.
