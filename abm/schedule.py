"""When a run is looked at."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Schedule:
    time: float
    burn_in: float
    samples: int
    frames: int

    @property
    def sample_times(self) -> np.ndarray:
        return np.linspace(0, self.time, self.samples)

    @property
    def frame_times(self) -> np.ndarray:
        return np.array([self.time]) if self.frames == 1 else np.linspace(0, self.time, self.frames)
