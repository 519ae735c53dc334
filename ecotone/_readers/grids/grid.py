"""One band of a file, as the reader of its format finds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm.errors import InputError
from ecotone._readers.hints import Hints

WARPED = "its grid is rotated or warped. Resample it to north up, as with gdalwarp."
DAMAGED = "the raster is damaged or cut short. Copy or export it again."
X_NAMES = {"x", "lon", "long", "longitude", "longitud", "east", "easting", "xcoord"}
Y_NAMES = {"y", "lat", "latitude", "latitud", "north", "northing", "ycoord"}


@dataclass(frozen=True, eq=False)
class Grid:
    """`cells` has a shape and a dtype, and gives an array for two slices. Only then need it be read."""

    form: str  # For the note.
    cells: Any
    transform: tuple[float, ...] | None = None  # In GDAL's order.
    crs: str = ""
    nodata: tuple[float, ...] = ()
    scale: float = 1
    offset: float = 0
    unit: str = ""
    band: str = ""  # Which one, if the file has several or names it.
    notes: tuple[str, ...] = ()
    colors: Mapping[int, str] = field(default_factory=dict)
    has_white: bool = False  # Whether 255 may well be a shade, as in an image.


def transform_of(x: np.ndarray, y: np.ndarray) -> tuple[float, ...]:
    """From the centers of the columns and rows. The cells of a single row or column are taken for squares."""
    width, height = _step(x), _step(y)
    width, height = width or abs(height) or 1.0, height or -abs(width) or -1.0
    return float(str(x[0])) - width / 2, width, 0.0, float(str(y[0])) - height / 2, 0.0, height


def _step(centers: np.ndarray) -> float:
    if len(centers) < 2:
        return 0.0
    # By way of text, a float32 comes back as the decimal that was meant.
    first, last = float(str(centers[0])), float(str(centers[-1]))
    step = (last - first) / (len(centers) - 1)
    rounding = 2e-7 * max(abs(first), abs(last)) if centers.dtype.itemsize == 4 else 0
    if not step or not abs(centers - np.linspace(first, last, len(centers))).max() <= 0.1 * abs(step) + rounding:
        raise InputError("its coordinates are not evenly spaced. Resample it to a regular grid, as with gdalwarp.")
    return float(f"{step:.12g}")


def refuse_sheet(hints: Hints) -> None:
    if hints.sheets and not hints.shares_sheets:
        raise InputError(f"it has no sheets or tables. Leave out {hints.option('sheet', hints.sheets[0])}.")
