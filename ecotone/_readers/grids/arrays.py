"""NumPy's arrays, in memory or in a .npy file."""

from pathlib import Path

import numpy as np

from abm.errors import InputError
from ecotone._readers.grids import bands
from ecotone._readers.grids.grid import Grid
from ecotone._readers.hints import Hints


def read(path: Path, hints: Hints) -> Grid:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError):
        raise InputError("it is cut short, or holds Python's objects. Save an array of numbers.") from None
    return grid_of(array, hints)


def grid_of(array: np.ndarray, hints: Hints) -> Grid:
    """The bands of a stack come first, as rasterio has them."""
    array = array if isinstance(array, np.memmap | np.ma.MaskedArray) else np.asarray(array)
    stack = array if array.ndim == 3 and array.size else np.atleast_2d(array)[None]
    if stack.ndim != 3 or not stack.size or stack.dtype.kind not in "biuf":
        raise InputError(f"expected rows and columns of numbers, but got {array.dtype} in the shape {array.shape}.")
    names = [""] * len(stack)
    index = bands.choose(names, hints.band, hints)
    return Grid("NumPy array", stack[index], band=bands.described(names, index), has_white=True)
