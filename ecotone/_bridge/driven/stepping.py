"""Difference equations, followed by the synchronous engine's clock.

Step k is taken at the time k × dt, and a look between two steps sees the earlier one. Whatever else happens at that
time comes after the step. The integral weighs each state by how long it lasts.
"""

import math
from abc import abstractmethod

import numpy as np

from ecotone._bridge.driven.walk import Observe, Walk


def steps_by(time: float, dt: float) -> int:
    """How many steps have been taken by a time."""
    return math.floor(time / dt * (1 + 1e-12))


class Stepping(Walk):
    def __init__(self, state: np.ndarray, dt: float, time: float = 0.0, observe: Observe | None = None) -> None:
        super().__init__(state, time, observe)
        self.dt, self.steps = dt, steps_by(time, dt)

    @abstractmethod
    def step(self, began: float) -> None:
        """Change the state. The rates read the time and the drivers as they were when the step `began`."""

    @property
    def is_at_rest(self) -> bool:
        """Whether no more steps need be worked out."""
        return False

    def to(self, time: float) -> None:
        due = steps_by(time, self.dt)
        with np.errstate(all="ignore"):
            while self.steps < due and not self.is_at_rest:
                self.steps += 1
                self._wait(self.steps * self.dt)
                self.step(float(f"{(self.steps - 1) * self.dt:.15g}"))  # Rounded as on the lattice.
        self.steps = due
        self._wait(time)

    def _wait(self, time: float) -> None:
        self.integral = self.integral + (time - self.time) * self.observed
        self.time = time
