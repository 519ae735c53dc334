"""How tall a plant is at each age, and the height classes of Quintero Guiza (2019)."""

import itertools
import math
from typing import NamedTuple

import numpy as np

OLDEST = 2**16 - 1  # Steps. A plant's age stays at this.
CLASS_STARTS = (0, 5, 22, 39, 56, 73, 90, 107, 124, 141)  # Centimeters.
CLASSES = (*(f"{low}-{high - 1}" for low, high in itertools.pairwise(CLASS_STARTS)), f"{CLASS_STARTS[-1]}+")
_STEADY = 0.7  # Of the full height. Up to this, a plant grows at its full rate.
_TIE = 1 + 1e-9  # Rounding must not decide whether a plant has reached a height.


class Growth(NamedTuple):
    """A plant grows evenly at first, and then ever more slowly toward its full height. Both are in centimeters."""

    in_a_step: float
    full_height: float

    def height(self, age: np.ndarray) -> np.ndarray:
        """A seedling's age is 0, and it has grown for one step."""
        unchecked = self.in_a_step * (np.asarray(age, float) + 1)
        left = (1 - _STEADY) * self.full_height
        beyond = np.maximum(unchecked - _STEADY * self.full_height, 0)
        return np.where(beyond > 0, self.full_height - left * np.exp(-beyond / left), unchecked)

    def height_class(self, age: np.ndarray) -> np.ndarray:
        return np.searchsorted(CLASS_STARTS, self.height(age) * _TIE, "right") - 1

    def first_age_above(self, height: float) -> float:
        """Infinite if no plant ever is taller."""
        taller = self.height(np.arange(OLDEST + 1)) > height * _TIE if height < self.full_height else np.False_
        return float(taller.argmax()) if taller.any() else math.inf
