"""The fires of all the replicates."""

import threading

import numpy as np

from abm.store import Frames


class BurnRecord:
    """A log has a row for each fire. Each replicate's own maps are kept only if it keeps frames."""

    def __init__(self, ages: Frames) -> None:
        replicates, frames, *shape = ages.shape
        self.ages = ages
        self.logs = [np.empty((0, 4))] * replicates
        self.counts = np.zeros((replicates if frames else 0, *shape), np.uint32)
        self.burned = np.zeros(shape, np.uint32)  # In how many replicates.
        self._lock = threading.Lock()

    def add(self, replicate: int, log: np.ndarray, counts: np.ndarray | None) -> None:
        self.logs[replicate] = log
        if counts is not None:
            self.counts[replicate : replicate + 1] = counts
            with self._lock:
                self.burned += counts > 0
