"""A map of numbers, and where on the earth it lies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm.errors import InputError


@dataclass(frozen=True)
class Georeference:
    """`transform` is the file's own, in GDAL's order: x, cell width, 0, y, 0, cell height (negative from the north)."""

    transform: tuple[float, ...]
    crs: str = ""  # As WKT.

    def orient(self, cells: np.ndarray) -> np.ndarray:
        """From the file's order of rows and columns to north-west first, or back."""
        return cells[..., :: -1 if self.transform[5] > 0 else 1, :: -1 if self.transform[1] < 0 else 1]

    def centers(self, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The y of each row, from the north, and the x of each column, from the west."""
        x, width, _, y, _, height = self.transform
        rows, columns = (np.arange(side) + 0.5 for side in shape)
        return np.sort(y + height * rows)[::-1], np.sort(x + width * columns)

    def extent(self, shape: tuple[int, ...]) -> tuple[float, float, float, float]:
        """West, east, south and north."""
        x, width, _, y, _, height = self.transform
        (west, east), (south, north) = sorted((x, x + width * shape[1])), sorted((y, y + height * shape[0]))
        return west, east, south, north


@dataclass(frozen=True, eq=False)
class Raster:
    name: str
    values: np.ndarray  # Row 0 is the north.
    valid: np.ndarray
    georeference: Georeference | None = None
    notes: tuple[str, ...] = ()  # What was taken from its file, and how.
    unit: str = ""  # Of its values, if the file names one.
    colors: Mapping[int, str] = field(default_factory=dict)  # Of an image's classes. They are not stored.
    fitted_to: str = ""  # What it was made to fit, if it is not as its file has it.

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]


def from_array(name: str, array: Any, georeference: Georeference | None = None) -> Raster:
    """Masked cells, NaN and infinities are no-data."""
    values = np.atleast_2d(np.ma.getdata(array))
    if values.ndim != 2 or not values.size or values.dtype.kind not in "biuf":
        raise InputError(f"expected rows and columns of numbers, but got {values.dtype} in the shape {values.shape}.")
    values = values.astype(np.uint8) if values.dtype == bool else values
    return Raster(name, values, np.isfinite(values) & ~np.ma.getmask(array), georeference)
