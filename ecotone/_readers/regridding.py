"""A raster brought onto another grid: cut, or resampled by GDAL."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from abm.errors import InputError
from ecotone._machine import require_memory
from ecotone._readers import ground, overlay
from ecotone._readers.hints import Hints
from ecotone._readers.overlay import Box
from ecotone._readers.raster import Georeference, Raster

_ALIGNED_WITHIN = 0.01  # Of a cell.
_COARSER = 1.5  # From this many of the layer's cells in one of the grid's, quantities are averaged.
_MOST_CLASSES = 64
_NO_UNIT = re.compile(r"(?i)|1|-|n/?a|none|unitless|dimensionless|.*(class|categor|code|flag).*")
_ANY_PLANE = "EPSG:3857"  # GDAL needs a system even where both grids are in the same one.
_DONE = {
    "nearest": "each cell took the value at its center",
    "average": "each cell took the average over its area",
    "linear": "each cell took a value that was interpolated linearly",
}


@dataclass(frozen=True)
class Grid:
    name: str  # Of the raster that has it.
    shape: tuple[int, int]
    where: Georeference | None

    @classmethod
    def of(cls, raster: Raster) -> "Grid":
        return cls(PurePath(raster.name).name, raster.shape, raster.georeference)

    @property
    def box(self) -> Box:
        assert self.where
        return Box(*self.where.extent(self.shape), self.where.crs)

    @property
    def cell(self) -> tuple[float, float]:
        """Its width and height."""
        assert self.where
        return abs(self.where.transform[1]), abs(self.where.transform[5])

    @property
    def surroundings(self) -> Box:
        return self.box.widened(2 * self.cell[0], 2 * self.cell[1])

    def holds(self, raster: Raster) -> bool:
        """A raster of its shape is on it, unless both say where they lie, and differ."""
        if raster.shape != self.shape or not (raster.georeference and self.where):
            return raster.shape == self.shape
        own, other = self.box, Grid.of(raster).box
        is_aligned = np.allclose(own[:4], other[:4], rtol=0, atol=_ALIGNED_WITHIN * self.cell[0])
        return is_aligned and not overlay.differ(own.crs, other.crs)


def are_classes(raster: Raster, *, is_rate: bool) -> bool:
    """Whether its values may be codes, between which none may be made up. Rates are codes only in integer files."""
    values = raster.values[raster.valid]
    if not _NO_UNIT.fullmatch(raster.unit) or (values.dtype.kind == "f" and (values != np.round(values)).any()):
        return False
    if ((values == 0) | (values == 1)).all():
        return True
    if is_rate and values.dtype.kind == "f":
        return False
    return len(np.unique(values)) <= min(_MOST_CLASSES, max(8, len(values) // 2))


def onto(grid: Grid, raster: Raster, hints: Hints, method: str | None, *, classes: bool) -> Raster:
    """Cells that it does not reach have no data. With no `method`, it follows from `classes` and the cells' sizes."""
    if not (raster.georeference and grid.where):
        lost = grid.name if raster.georeference else raster.name
        raise InputError(
            "{} is {} x {} cells but {} is {} x {}".format(
                raster.name, *raster.shape[::-1], grid.name, *grid.shape[::-1]
            )
            + f", and {lost} does not say where it lies. Give both one size, or save both as GeoTIFFs from a GIS."
        )
    source = Grid.of(raster)
    notes = overlay.systems(source.box, grid.box, grid.name, hints)
    turns = overlay.turns(source.box, grid.box)
    offsets = [_offset(source, grid, turn) for turn in turns]
    if all(offsets):
        values, valid, reached = _cut(raster, grid.shape, [offset for offset in offsets if offset])
        notes.append(f"It was cut to the grid of {grid.name}, with its values unchanged.")
    else:
        count = _cells_in_one(source, grid)
        chosen = method or ("nearest" if classes else _for_quantities(count))
        values, reached = _warped(raster, grid, turns, chosen)
        valid = reached & np.isfinite(values)
        values = np.where(valid, values, 0).astype(raster.values.dtype if chosen == "nearest" else float)
        notes.append(_how(grid, chosen, None if method else classes, count, hints))
    if not reached.any():
        raise overlay.elsewhere(source.box, grid.box, grid.name, hints)
    if beyond := np.count_nonzero(~reached):
        notes.append(f"It does not reach {beyond:,} of the {reached.size:,} cells.")
    return replace(raster, values=values, valid=valid, georeference=grid.where, notes=(*raster.notes, *notes))


def _offset(source: Grid, grid: Grid, turn: int) -> tuple[int, int] | None:
    """The row and column in the source of the grid's north-west cell, if their cells coincide."""
    own, other, (width, height) = source.box.turned(turn), grid.box, source.cell
    if overlay.differ(own.crs, other.crs):
        return None
    rows = (own.north - np.array([other.north, other.south])) / height - (0, grid.shape[0])
    columns = (np.array([other.west, other.east]) - own.west) / width - (0, grid.shape[1])
    row, column = round(rows[0]), round(columns[0])
    return (row, column) if max(*abs(rows - row), *abs(columns - column)) <= _ALIGNED_WITHIN else None


def _cut(
    raster: Raster, shape: tuple[int, int], offsets: list[tuple[int, int]]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, where they are valid, and which cells it reaches."""
    values, valid, reached = np.zeros(shape, raster.values.dtype), np.zeros(shape, bool), np.zeros(shape, bool)
    for offset in offsets:
        spans = [np.clip((at, at + side), 0, own) for at, side, own in zip(offset, shape, raster.shape, strict=True)]
        taken = tuple(slice(*span) for span in spans)
        filled = tuple(slice(*(span - at)) for span, at in zip(spans, offset, strict=True))
        values[filled], valid[filled], reached[filled] = raster.values[taken], raster.valid[taken], True
    return values, valid, reached


def _cells_in_one(source: Grid, grid: Grid) -> float:
    """How many of the source's cells fit into the one in the middle of the grid."""
    box, (width, height) = grid.box, grid.cell
    x, y = (box.west + box.east) / 2, (box.south + box.north) / 2
    corners = np.array([[x, y], [x + width, y], [x, y + height]])
    if overlay.differ(box.crs, source.box.crs):
        corners = ground.moved(corners, box.crs, source.box.crs)
    return float(abs(np.linalg.det(corners[1:] - corners[0])) / math.prod(source.cell))


def _for_quantities(cells_in_one: float) -> str:
    return "average" if cells_in_one >= _COARSER else "linear"


def _warped(raster: Raster, grid: Grid, turns: list[int], method: str) -> tuple[np.ndarray, np.ndarray]:
    """The values, with NaN for no data, and the cells whose centers it reaches. No-data cells weigh nothing."""
    from rasterio import Affine
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import RasterioError
    from rasterio.warp import Resampling, reproject

    source = Grid.of(raster)
    require_memory(20 * raster.values.size + 40 * math.prod(grid.shape), "resampling it", "Crop or coarsen it.")
    is_projected = overlay.differ(source.box.crs, grid.box.crs)
    source_crs, grid_crs = (ground.horizontal(each.box.crs) if is_projected else _ANY_PLANE for each in (source, grid))

    def warp(values: np.ndarray, nodata: float, how: str) -> np.ndarray:
        found = np.full(grid.shape, nodata, values.dtype)
        for turn in reversed(turns):
            reproject(
                values,
                found,
                src_transform=Affine(source.cell[0], 0, source.box.west + turn, 0, -source.cell[1], source.box.north),
                dst_transform=Affine(grid.cell[0], 0, grid.box.west, 0, -grid.cell[1], grid.box.north),
                src_crs=source_crs,
                dst_crs=grid_crs,
                src_nodata=nodata,
                dst_nodata=nodata,
                resampling=Resampling[how.replace("linear", "bilinear")],
                init_dest_nodata=False,
                XSCALE=1,  # Or GDAL widens the linear kernel by a scale that it estimates for each block.
                YSCALE=1,
            )
        return found

    with ground.quietly():
        try:
            values = warp(np.where(raster.valid, raster.values.astype(float), np.nan), np.nan, method)
            return values, warp(np.ones(raster.shape, np.uint8), 0, "nearest").astype(bool)
        except (CPLE_BaseError, RasterioError):
            raise InputError(f"it cannot be put into {ground.name_of(grid.box.crs)}. Project it in a GIS.") from None


def _how(grid: Grid, method: str, classes: bool | None, count: float, hints: Hints) -> str:
    """`classes` is None if the user chose the method, and `count` of the layer's cells fit into one of the grid's."""
    brought = f"Its cells, {count**-0.5:.3g} times as wide, were brought onto the grid of {grid.name}."
    if classes is None:
        return f"{brought} As asked, {_DONE[method]}."
    other = _for_quantities(count) if classes else "nearest"
    kind, opposite = ("classes", "quantities") if classes else ("quantities", "classes")
    return (
        f"{brought} Its values are taken for {kind}, so {_DONE[method]}; "
        f"for {opposite}, give {hints.option('resampling', other)}."
    )
