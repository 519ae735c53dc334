"""The fires of all the replicates."""

import threading
from typing import TYPE_CHECKING

import numpy as np

from abm.schedule import Schedule
from abm.store import Snapshot, Store

if TYPE_CHECKING:  # It loads numba.
    from abm.fire.fires import Fires

AGES = "time_since_fire"


class BurnRecord:
    """A log has a row for each fire. Each replicate's own maps are kept only if it keeps frames."""

    def __init__(self, store: Store, schedule: Schedule, replicates: int, shape: tuple[int, int]) -> None:
        self.ages = store.frames(AGES, (replicates, schedule.frames, *shape), np.float32)
        self.logs = [np.empty((0, 4))] * replicates
        self.counts = np.zeros((replicates if schedule.frames else 0, *shape), np.uint32)
        self.burned = np.zeros(shape, np.uint32)  # In how many replicates.
        self._times, self._lock = schedule.frame_times, threading.Lock()

    def keep_frame(self, replicate: int, frame: int, fires: "Fires") -> None:
        self.ages.put(replicate, frame, fires.ages(self._times[frame]))

    def add(self, replicate: int, record: Snapshot) -> None:
        self.logs[replicate] = record["fires"]
        if (counts := record["burns"]) is not None:
            self.counts[replicate : replicate + 1] = counts
            with self._lock:
                self.burned += counts > 0
