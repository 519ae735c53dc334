"""A result's map on axes: north up, in its own coordinates, with hexagons and rings in their shapes."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import LinearLocator, MaxNLocator

from ecotone import _result

_MAX_PIXELS = 1200  # Along a side.


def thinned(cells: np.ndarray) -> np.ndarray:
    """A large map is thinned, never blended, so every color is a real cell's."""
    height, width = cells.shape[-2:]
    return cells[..., :: math.ceil(height / _MAX_PIXELS), :: math.ceil(width / _MAX_PIXELS)]


def show(result: xr.Dataset, axes: Axes, image: np.ndarray) -> AxesImage:
    """`image` has the colors of a thinned map."""
    height, width = result.sizes["y"], result.sizes["x"]
    where, lattice = _result.georeference(result), result.attrs["lattice"]
    extent = where.extent((height, width)) if where else (0, width, 0, height)
    if lattice == "hexagonal" and image.shape[:2] == (height, width):  # Odd rows lie half a cell to the east.
        image = np.pad(image.repeat(2, axis=1), ((0, 0), (0, 1), (0, 0)))
        image[1::2] = np.roll(image[1::2], 1, axis=1)
    shown = axes.imshow(image, extent=extent, origin="upper", interpolation="nearest")
    unit = "cells" if where is None else "map units"
    if where and where.crs:
        from ecotone._files.rasters import unit_of

        unit = unit_of(where.crs)
    axes.set(xlabel=f"west to east ({unit})", ylabel=f"south to north ({unit})")
    axes.ticklabel_format(style="plain", useOffset=False)
    for axis, side in ((axes.xaxis, width), (axes.yaxis, height)):  # A narrow side has room for one label.
        bins = 4 * side // max(width, height)
        axis.set_major_locator(MaxNLocator(bins, integer=where is None) if bins > 1 else LinearLocator(2))
        if bins <= 1:
            axis.set_ticks(axis.get_majorticklocs()[1:])
    if lattice == "ring":
        axes.set(aspect=width / 5, yticks=[], xlabel="place on the ring (cells)", ylabel="")
    elif lattice == "hexagonal" and where is None:
        axes.set_aspect(math.sqrt(0.75))
    return shown
