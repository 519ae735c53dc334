"""Shapes drawn on a grid. A polygon takes the cells whose centers it holds, and a point or a line those it touches."""

from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import quote
from ecotone._readers import ground, outlines, overlay
from ecotone._readers.hints import Hints
from ecotone._readers.raster import Raster
from ecotone._readers.regridding import Grid


def onto(grid: Grid, path: Path, hints: Hints, column: str | None) -> Raster:
    """1 inside and 0 outside, or the value of the `column` inside and no data outside."""
    import shapely

    found = outlines.read(path, hints, column, grid.surroundings, grid.name)
    corner, sides = (grid.box.west, grid.box.north), (grid.cell[0], -grid.cell[1])
    parts, owners = shapely.transform(found.parts, lambda points: (points - corner) / sides), found.owners
    drawn, notes = _drawn(parts, owners, grid.shape), []
    if column is not None:
        beneath = _drawn(parts, owners, grid.shape, topmost=False)
        if not np.array_equal(found.at(drawn)[0], found.at(beneath)[0], equal_nan=True):
            notes.append(outlines.OVERLAPS)
    if (small := _without_a_center(parts, owners, drawn)).any():
        stand_ins = _drawn(_stand_ins(parts[small]), owners[small], grid.shape)
        drawn = np.where(drawn < 0, stand_ins, drawn)
        count = len(np.unique(owners[small]))
        notes.append(f"Polygons that hold no cell's center mark the cells that they lie in: {count:,}.")
    if not (inside := np.count_nonzero(drawn >= 0)):
        raise overlay.elsewhere(found.box, grid.box, grid.name, hints)
    value = "1, and the others 0" if found.column is None else f"the value of {quote(found.column)}"
    taken = f"Its shapes mark {inside:,} of the {drawn.size:,} cells, which get {value}."
    return Raster(str(path), *found.at(drawn), grid.where, (*found.notes, taken, *notes))


def _drawn(parts: Any, owners: np.ndarray, shape: tuple[int, int], *, topmost: bool = True) -> np.ndarray:
    """The last feature in each cell, or else the first, and -1 for none. Coordinates are columns and rows."""
    import shapely
    from rasterio.features import rasterize

    drawn, is_polygon = np.full(shape, -1, np.int32), shapely.get_dimensions(parts) == 2
    step = 1 if topmost else -1
    for chosen, touched in [(is_polygon, False), (~is_polygon, True)][::step]:
        if pairs := list(zip(parts[chosen], owners[chosen].tolist(), strict=True)):
            with ground.quietly():
                rasterize(pairs[::step], out=drawn, all_touched=touched)
    return drawn


def _without_a_center(parts: Any, owners: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """The parts on the grid of those features that would vanish. One that only lies under others does not."""
    import shapely

    unseen = np.flatnonzero(~np.isin(owners, drawn) & (shapely.get_dimensions(parts) == 2))
    size, bounds = drawn.shape[::-1], shapely.bounds(parts[unseen])
    first = np.clip(np.ceil(bounds[:, :2] - 0.5), 0, size)
    end = np.clip(np.floor(bounds[:, 2:] + 0.5), 0, size)
    hidden = []
    for at in np.flatnonzero((first < end).all(axis=1)):
        x, y = (np.arange(low, high) + 0.5 for low, high in zip(first[at], end[at], strict=True))
        if shapely.contains_xy(parts[unseen[at]], x, y[:, None]).any():
            hidden.append(owners[unseen[at]])
    middles = shapely.get_coordinates(shapely.point_on_surface(parts[unseen]))
    small = np.zeros(len(parts), bool)
    small[unseen] = ((middles >= 0) & (middles < size)).all(axis=1) & ~np.isin(owners[unseen], hidden)
    return small


def _stand_ins(polygons: Any) -> Any:
    """A point for one that is smaller than a cell, and its outline for a narrow strip."""
    import shapely

    bounds = shapely.bounds(polygons)
    is_long = (bounds[:, 2:] - bounds[:, :2]).max(axis=1) > 1
    rings = shapely.get_exterior_ring(polygons)
    lines = [shapely.LineString(ring) if long else None for ring, long in zip(rings, is_long, strict=True)]
    return np.where(is_long, np.array(lines, object), shapely.point_on_surface(polygons))
