"""The 95% intervals of a run's averages."""

from typing import NamedTuple

import numpy as np


class Intervals(NamedTuple):
    bounds: np.ndarray  # For each column of the series, the low and the high end. NaN where there is no interval.
    remarks: list[str]  # Why there is none.


def in_table(value: float | list[float] | np.ndarray | None) -> str:
    """An average or an interval, as a table shows it."""
    numbers = np.ravel(np.array(value, float))
    return "none" if np.isnan(numbers).any() else " to ".join(f"{each:z.4f}" for each in numbers)
