"""The value of a raster, or of shapes, at each node of a network."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.errors import InputError, blame, quote
from ecotone._readers import ground, outlines, overlay, rasters, vectors
from ecotone._readers.hints import Hints
from ecotone._readers.raster import Raster
from ecotone._readers.regridding import Grid

_WHOSE = "the network"


def at_points(source: Path, points: np.ndarray, crs: str, hints: Hints, column: str | None = None) -> Raster:
    """One row, with a value for each of the `points`, which are rows of x and y in `crs`."""
    box = overlay.box_of(points, crs)
    with blame(source):
        if vectors.is_vector(source):
            return _of_shapes(source, points, box, hints, column)
        raster = rasters.read(source, hints, within=_around(box), assumed_crs=crs, needs_unit=False)
        return _of_raster(raster, points, box, hints)


def _around(box: overlay.Box) -> overlay.Box:
    """With an area, even if the nodes lie in one line."""
    margin = max(box.east - box.west, box.north - box.south, 0.01) / 100
    return box.widened(margin, margin)


def _of_raster(raster: Raster, points: np.ndarray, box: overlay.Box, hints: Hints) -> Raster:
    if not raster.georeference:
        if raster.shape == (1, len(points)):
            return raster
        raise InputError("it does not say where it lies, so the nodes cannot be found on it. Save it as a GeoTIFF.")
    grid = Grid.of(raster)
    own, notes = grid.box, overlay.systems(grid.box, box, _WHOSE, hints)
    if overlay.differ(box.crs, own.crs):
        points = ground.moved(points, box.crs, own.crs)
    if ground.is_geographic(own.crs):
        points = overlay.near(points, (own.west + own.east) / 2)
    x, y = points.T
    reached = (own.west <= x) & (x <= own.east) & (own.south <= y) & (y <= own.north)
    if not reached.any():
        raise overlay.elsewhere(own, box, _WHOSE, hints)
    rows = np.clip((own.north - y) / grid.cell[1], 0, grid.shape[0] - 1).astype(int)[None]
    columns = np.clip((x - own.west) / grid.cell[0], 0, grid.shape[1] - 1).astype(int)[None]
    notes.append("Each node took the value of the cell that it lies in.")
    if beyond := np.count_nonzero(~reached):
        notes.append(f"It does not reach {beyond:,} of the {len(points):,} nodes.")
    values, valid = raster.values[rows, columns], raster.valid[rows, columns] & reached
    return replace(raster, values=values, valid=valid, georeference=None, notes=(*raster.notes, *notes))


def _of_shapes(path: Path, points: np.ndarray, box: overlay.Box, hints: Hints, column: str | None) -> Raster:
    import shapely

    found = outlines.read(path, hints, column, _around(box), _WHOSE)
    parts, nodes = shapely.STRtree(shapely.points(points)).query(found.parts, predicate="intersects")
    if not len(nodes):
        if len(found.parts) and shapely.get_dimensions(found.parts).max() < 2:
            raise InputError("no node lies exactly on its points or lines. Buffer them to polygons in a GIS.")
        raise overlay.elsewhere(found.box, box, _WHOSE, hints)
    owners = np.full(len(points), -1)
    np.maximum.at(owners, nodes, found.owners[parts])
    value = "1, and the others 0" if found.column is None else f"the value of {quote(found.column)}"
    notes = [f"Its shapes hold {np.count_nonzero(owners >= 0):,} of the {len(points):,} nodes, which get {value}."]
    if not np.array_equal(found.values[owners[nodes]], found.values[found.owners[parts]], equal_nan=True):
        notes.append(outlines.OVERLAPS)
    return Raster(str(path), *found.at(owners[None]), None, (*found.notes, *notes))
