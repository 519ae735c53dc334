"""A result's ground on axes: north up, in its own coordinates, with hexagons, rings and networks in their shapes."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.ticker import LinearLocator, MaxNLocator

from ecotone._output.figures import layout, painting, palette
from ecotone._readers.ground import cell as cell_on_the_ground
from ecotone._readers.ground import is_geographic, meters_of_a_unit, unit_of
from ecotone._readers.raster import Georeference
from ecotone._result import reading

_MAX_PIXELS = 1200  # Along a side.
_MOST_HEXAGONS, _MOST_LINKS, _MOST_NAMES = 200, 20_000, 40  # Across, drawn, and labeled.
_POINTS = 270  # About the side of a network's picture.


class Ground(ABC):
    """Colors go through `pick` and then to `paint`. The `artists` are those that change from frame to frame."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self.artists: list[Artist] = []

    def pick(self, values: np.ndarray) -> np.ndarray:
        """The values of a map at the places that are drawn."""
        return values

    @abstractmethod
    def paint(self, colors: np.ndarray) -> None: ...

    @abstractmethod
    def outline(self, mask: np.ndarray) -> None: ...


def ground(result: xr.Dataset, axes: Axes, *, bare: bool = False) -> Ground:
    """A `bare` map has a scale bar in place of its axes."""
    return Cells(result, axes, bare) if reading.is_on_grid(result) else Nodes(result, axes)


def add_color_bar(axes: Axes, scale: ScalarMappable, label: str, **style: Any) -> None:
    bar = axes.figure.colorbar(scale, ax=axes, location="bottom", shrink=0.7, aspect=28, label=label, pad=0.03, **style)
    bar.ax.tick_params(labelsize="small")


class Cells(Ground):
    """A large map is thinned, never blended, so every color is a real cell's."""

    def __init__(self, result: xr.Dataset, axes: Axes, bare: bool) -> None:
        super().__init__(axes)
        height, width = self._shape = result.sizes["y"], result.sizes["x"]
        where, lattice = reading.georeference(result), result.attrs["lattice"]
        self.extent = where.extent((height, width)) if where else (0, width, 0, height)
        self._strides = math.ceil(height / _MAX_PIXELS), math.ceil(width / _MAX_PIXELS)
        self._hexagons = (
            _hexagons(height, width) if lattice == "hexagonal" and max(height, width) <= _MOST_HEXAGONS else None
        )
        self._image = axes.imshow(
            np.zeros((1, 1, 4), np.uint8), extent=self.extent, origin="upper", interpolation="nearest"
        )
        self._lines = LineCollection([], colors=painting.OUTLINE, linewidths=1.3, capstyle="projecting")
        self.artists += [self._image, axes.add_collection(self._lines, autolim=False)]
        if bare and lattice != "ring":
            axes.set(xticks=[], yticks=[])
            self._add_scale_bar(*_length_of_a_unit(result))
        else:
            self._label(_unit_of_axes(where, self._shape), whole=where is None)
        if where and where.crs and is_geographic(where.crs):  # A degree of longitude is the shorter one.
            cell = cell_on_the_ground(where, self._shape)
            axes.set_aspect(abs(cell.height / where.transform[5] * where.transform[1] / cell.width))
        if lattice == "ring":
            axes.set(aspect=width / 5, yticks=[], xlabel="place on the ring (cells)", ylabel="")
        elif lattice == "hexagonal" and where is None:
            axes.set_aspect(math.sqrt(0.75))

    def pick(self, values: np.ndarray) -> np.ndarray:
        if self._hexagons is not None:
            return values[..., self._hexagons[0], self._hexagons[1]]
        return values[..., :: self._strides[0], :: self._strides[1]]

    def paint(self, colors: np.ndarray) -> None:
        self._image.set_data(colors if self._hexagons is None else colors * self._hexagons[2][..., None])

    def outline(self, mask: np.ndarray) -> None:
        mask, (west, east, south, north) = self.pick(mask), self.extent
        steps = np.array([(east - west) / mask.shape[1], (south - north) / mask.shape[0]])
        pieces = []
        for axis, along in ((0, (1, 0)), (1, (0, 1))):
            starts = np.argwhere(np.diff(mask, axis=axis))[:, ::-1] + along[::-1]
            pieces.append(np.stack([starts, starts + along], axis=1) * steps + (west, north))
        self._lines.set_segments(list(np.concatenate(pieces)))

    def centers(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        (west, east, south, north), (height, width) = self.extent, self._shape
        across = (columns + 0.5) / width if self._hexagons is None else (columns + 0.5 + rows % 2 / 2) / (width + 0.5)
        return np.column_stack([west + (east - west) * across, north + (south - north) * (rows + 0.5) / height])

    def _label(self, unit: str, *, whole: bool) -> None:
        axes, (height, width) = self.axes, self._shape
        axes.set(xlabel=f"west to east ({unit})", ylabel=f"south to north ({unit})")
        axes.ticklabel_format(style="plain", useOffset=False)
        for axis, side in ((axes.xaxis, width), (axes.yaxis, height)):  # A narrow side has room for one label.
            bins = 4 * side // max(width, height)
            axis.set_major_locator(MaxNLocator(bins, integer=whole) if bins > 1 else LinearLocator(2))
            if bins <= 1:
                axis.set_ticks(axis.get_majorticklocs()[1:])

    def _add_scale_bar(self, unit: str, side: float) -> None:
        """It lies under the map, so it hides no cell."""
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        most = max((self.extent[1] - self.extent[0]) * side / 3, unit == "cells")
        power = 10.0 ** math.floor(math.log10(most))
        length = max(each * power for each in (1, 2, 5) if each * power <= most)
        text = f"{length / 1000:g} km" if unit == "m" and length >= 1000 else f"{length:g} {unit}"
        place = {"bbox_to_anchor": (0, 0), "bbox_transform": self.axes.transAxes, "borderpad": 0, "pad": 0.5}
        bar = AnchoredSizeBar(self.axes.transData, length / side, text, "upper left", frameon=False, sep=4, **place)
        bar.size_bar.get_children()[0].set_linewidth(2.5)
        self.axes.add_artist(bar).set_clip_on(False)


class Nodes(Ground):
    """A patch's disc has its area, to a common scale. Links are drawn if they were given."""

    def __init__(self, result: xr.Dataset, axes: Axes) -> None:
        super().__init__(axes)
        (places, labels), count = layout.places(result), result.sizes["node"]
        if "link_source" in result and result.sizes["link"] <= _MOST_LINKS and layout.is_whole(result):
            ends = np.stack([places[result[f"link_{end}"].values] for end in ("source", "target")], axis=1)
            axes.add_collection(LineCollection(list(ends), colors="0.75", linewidths=0.6, zorder=1))
        areas = result["node_area"].values if "node_area" in result else np.ones(count)
        sizes = np.clip(9000 / count, 1, 110) * np.nan_to_num(areas / np.nanmean(areas), nan=1).clip(0.08, 4)
        self._order, self._edge = np.argsort(-sizes, kind="stable"), 0.6 if count < 2000 else 0
        self._dots = axes.scatter(
            places[self._order, 0],
            places[self._order, 1],
            sizes[self._order],
            edgecolors="0.3",
            linewidths=self._edge,
            zorder=2,
        )
        self.artists.append(self._dots)
        # Equal lengths on both axes, in a square with room for the discs.
        squeeze = 1 / max(math.cos(math.radians(places[:, 1].mean())), 0.05) if "node_latitude" in result else 1
        middle, sides = (places.min(axis=0) + places.max(axis=0)) / 2, np.array([squeeze, 1])
        sides = sides * 1.2 * ((np.ptp(places, axis=0) / sides).max() or 1)
        low, high = middle - sides / 2, middle + sides / 2
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=squeeze)
        if count <= _MOST_NAMES:
            self._name(result["node"].values, places, sizes, places / sides * _POINTS)
        if labels:
            axes.set(xlabel=labels[0], ylabel=labels[1])
            axes.ticklabel_format(style="plain", useOffset=False)
            axes.locator_params(nbins=4)
        else:
            axes.set(xticks=[], yticks=[])

    def _name(self, names: np.ndarray, places: np.ndarray, sizes: np.ndarray, points: np.ndarray) -> None:
        """Each name goes to the right of its disc, or to the left, or nowhere if both are taken."""
        radii, taken = np.sqrt(sizes) / 2, list(zip(points, np.sqrt(sizes) / 2, strict=True))
        for at in self._order:
            half = 2.5 * len(name := names[at][:20])
            for side in (1, -1):
                spot = points[at] + (side * (radii[at] + 2 + half), 0)
                if not any((abs(spot - other) < (half + radius, 3 + radius)).all() for other, radius in taken):
                    text: Any = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": "x-small"}
                    self.artists.append(self.axes.annotate(palette.plain(name), places[at], spot - points[at], **text))
                    taken.append((spot, max(half, 4)))
                    break

    def paint(self, colors: np.ndarray) -> None:
        self._dots.set_facecolor(colors[self._order] / 255)

    def outline(self, mask: np.ndarray) -> None:
        self._dots.set_edgecolor([painting.OUTLINE if each else "0.3" for each in mask[self._order]])
        self._dots.set_linewidth(np.where(mask[self._order], 2, self._edge).tolist())


def _unit_of_axes(where: Georeference | None, shape: tuple[int, int]) -> str:
    """The meters of Web Mercator are none on the ground."""
    if where is None:
        return "cells"
    if not where.crs or is_geographic(where.crs):
        return "degrees" if where.crs else "map units"
    stated = abs(where.transform[1]) * meters_of_a_unit(where.crs)
    return unit_of(where.crs) if math.isclose(cell_on_the_ground(where, shape).width, stated) else "map units"


def _length_of_a_unit(result: xr.Dataset) -> tuple[str, float]:
    """The unit of lengths on the ground, and how many of it a unit of the map's x is, in the middle of the map."""
    if (where := reading.georeference(result)) is None:
        return ("m", result.attrs["cell_size"]) if "cell_size" in result.attrs else ("cells", 1)
    cell = cell_on_the_ground(where, (result.sizes["y"], result.sizes["x"]))
    return "m" if cell.is_in_meters else "map units", cell.width / abs(where.transform[1])


def _hexagons(height: int, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pixel, the row and column of the nearest center, and whether that is on the map."""
    fine = 1000 / max(height, width)
    y = np.linspace(-2 / 3, height - 1 / 3, round(height * fine))[:, None]
    x = np.linspace(-0.499, width - 0.001, round(width * fine))
    rows = np.floor(y) + np.arange(2)[:, None, None] + 0 * x
    columns = np.round(x - rows % 2 / 2)
    nearest = (0.75 * (rows - y) ** 2 + (columns + rows % 2 / 2 - x) ** 2).argmin(axis=0)[None]
    row, column = (np.take_along_axis(each, nearest, 0)[0].astype(int) for each in (rows, columns))
    inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
    return row * inside, column * inside, inside
