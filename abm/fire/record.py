"""The fires of all the replicates."""

import threading

import numpy as np

from abm.fire.fires import Fires


class BurnRecord:
    """Each replicate's own maps are kept only if it keeps frames."""

    def __init__(self, shape: tuple[int, int], replicates: int, frames: int) -> None:
        self.logs: list[list[tuple[float, int, int, int]]] = [[]] * replicates
        self.counts = np.zeros((replicates if frames else 0, *shape), np.uint32)
        self.ages = np.empty((replicates, frames, *shape), np.float32)
        self.burned = np.zeros(shape, np.uint32)  # In how many replicates.
        self._lock = threading.Lock()

    def add(self, replicate: int, fires: Fires) -> None:
        self.logs[replicate] = fires.log
        if fires.log:
            counts = fires.maps(0)[0]
            self.counts[replicate : replicate + 1] = counts
            with self._lock:
                self.burned += counts > 0
