"""A file of frames as the data of an xarray variable."""

from typing import Any, Protocol

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from abm.errors import InputError


class _Source(Protocol):
    shape: tuple[int, ...]
    dtype: np.dtype

    def get(self, replicate: int, frame: int) -> np.ndarray | None: ...


def lazily(frames: _Source) -> Any:
    wrap: Any = indexing
    return wrap.MemoryCachedArray(wrap.CopyOnWriteArray(wrap.LazilyIndexedArray(_Reader(frames))))


class _Reader(BackendArray):
    def __init__(self, frames: _Source) -> None:
        self._frames, self.shape, self.dtype = frames, frames.shape, frames.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def __deepcopy__(self, _memo: object) -> "_Reader":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """An open file cannot go to another process, so the maps themselves do."""
        return np.asarray, (self._read((slice(None),) * len(self.shape)),)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        replicates, frames = (np.arange(side)[each] for side, each in zip(self.shape, key[:2], strict=False))
        values = np.empty(np.broadcast_to(0, self.shape)[key].shape, self.dtype)
        for place in np.ndindex(replicates.shape):
            for more in np.ndindex(frames.shape):
                if (found := self._frames.get(int(replicates[place]), int(frames[more]))) is None:
                    raise InputError("a frame was damaged on disk. Run the scenario again.")
                if replicates.size == frames.size == 1:  # No second copy of what may be the only map.
                    return np.reshape(found[key[2:]], values.shape)
                values[(*place, *more)] = found[key[2:]]
        return values
