"""Where replicates keep what they have done. This store is in memory; one on disk lets a run survive a crash."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Snapshot = dict[str, Any]  # Of numbers, text, arrays, and lists and tables of these.


class Frames:
    """Maps, by replicate and frame."""

    def __init__(self, shape: tuple[int, ...], dtype: Any) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._array = None if shape[:2] == (1, 1) else np.empty(shape, dtype)

    def put(self, replicate: int, frame: int, values: np.ndarray) -> None:
        """If it is the only map, it is kept and not copied."""
        if self._array is None:
            self._array = values[None, None]
        else:
            self._array[replicate, frame] = values

    @property
    def array(self) -> Any:
        return self._array


class Store:
    def frames(self, name: str, shape: tuple[int, ...], dtype: Any) -> Frames:
        return Frames(shape, dtype)

    def lacks(self, name: str) -> bool:
        """Whether an earlier release did some of the work, and kept no frames of this name."""
        return False

    def finished(self) -> Iterator[tuple[int, Snapshot]]:
        """The replicates that an earlier process finished, with their records."""
        return iter(())

    def finish(self, replicate: int, record: Snapshot) -> None:
        pass

    def checkpoint(self, replicate: int) -> Snapshot | None:
        """Where an earlier process left a replicate."""
        return None

    def offer(self, replicate: int, snapshot: Callable[[], Snapshot]) -> None:
        """Called whenever a replicate could be continued from its snapshot."""
