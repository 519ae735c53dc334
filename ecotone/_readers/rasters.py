"""Rasters, images and matrices. `grids` has a reader for each family of formats, and here they all end alike."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, blame, quote
from ecotone._machine import free_memory, require_memory
from ecotone._readers import ground
from ecotone._readers.grids import arrays, bands, formats, matrices, nodata, text_grids
from ecotone._readers.grids.files import Files, gathered
from ecotone._readers.grids.formats import is_raster as is_raster
from ecotone._readers.grids.grid import Grid, refuse_sheet
from ecotone._readers.hints import NO_HINTS, Hints
from ecotone._readers.raster import Georeference, Raster
from ecotone._readers.text import read_text
from ecotone._readers.workbook import is_workbook

Box = tuple[float, float, float, float, str]  # West, east, south, north, and their system.
_MARGIN = 3  # Cells around a box, for interpolation.
_NO_UNITS = ("1", "-", "none", "unknown", "unspecified")
_AS_GEOTIFF = "Save the map as a GeoTIFF, as with gdal_translate."


def read(
    path: Path, hints: Hints = NO_HINTS, *, within: Box | None = None, assumed_crs: str = "", needs_unit: bool = True
) -> Raster:
    """With `within`, cells far outside that box may be left out.

    A raster that names no system is taken to be in `assumed_crs`. With neither, one that may be in degrees gets a
    note, or is refused if the caller `needs_unit` of length.
    """
    with blame(path):
        if path.is_dir():
            raise InputError("it is a folder, not a regular file. Save an ArcInfo grid as a GeoTIFF.")
        with gathered(path) as files, _opened(files, hints) as found:
            grid = _with_system(found, files, hints, assumed_crs)
            return _raster(str(path), _asked_about_degrees(grid, hints, needs_unit=needs_unit), hints, within)


def of_array(name: str, array: Any, hints: Hints = NO_HINTS) -> Raster:
    """An array from Python. It has a note only if more than its mask and NaN were taken for no-data."""
    if hints.crs:
        raise InputError(f"an array has no coordinates. Leave out {hints.option('crs', hints.crs)}.")
    grid = arrays.grid_of(np.asanyarray(array), hints)
    raster = _raster(name, grid, hints, None)
    return replace(raster, notes=raster.notes[1:]) if hints.band is None and hints.nodata is None else raster


@contextmanager
def _opened(files: Files, hints: Hints) -> Iterator[Grid]:
    form = files.format()
    if form == formats.REFERRING:
        raise InputError(f"it has {form.name}, as VRT and WMS do, and such files are not read. {_AS_GEOTIFF}")
    if form and form.driver:
        from ecotone._readers.grids import gdal

        with gdal.opened(files, form, hints) as grid:
            yield grid
    elif form in (formats.NETCDF, formats.HDF5):
        from ecotone._readers.grids import netcdf

        refuse_sheet(hints)
        with netcdf.opened(files.cells, form, hints) as grid:
            yield grid
    elif form == formats.NUMPY:
        refuse_sheet(hints)
        yield arrays.read(files.cells, hints)
    else:
        yield _of_text(files.cells, form, hints)


def _of_text(path: Path, form: formats.Format | None, hints: Hints) -> Grid:
    if path.suffix.lower() in (".shp", ".geojson"):
        raise InputError("it holds shapes, and no raster. Rasterize them in a GIS.")
    if formats.is_binary(path) and not is_workbook(path):
        raise InputError(f"it is damaged, lacks its header file, or has a format that is not read. {_AS_GEOTIFF}")
    if form == formats.TEXT_GRID and (grid := text_grids.read(read_text(path, free_memory() // 20))):
        refuse_sheet(hints)
        bands.choose([""], hints.band, hints)
        return grid
    return matrices.read(path, hints, is_xyz=form == formats.POINTS)


def _with_system(grid: Grid, files: Files, hints: Hints, assumed: str) -> Grid:
    if not grid.crs and any(map(files.sidecar, (".prj", ".aux", f"{files.named.suffix}.aux.xml"))):
        from ecotone._readers.grids import sidecars

        try:
            grid = sidecars.placed(grid, files)
        except InputError:
            if not hints.crs:
                raise
    if not grid.transform:
        if hints.crs:
            raise InputError(f"it has no coordinates. Leave out {hints.option('crs', hints.crs)}.")
        return grid
    if not (np.isfinite(grid.transform).all() and grid.transform[1] and grid.transform[5]):
        raise InputError("its cells have no size. Mend its georeferencing.")
    if hints.crs:
        given, notes = ground.system(hints.crs), grid.notes
        ground.cell(Georeference(grid.transform, given), grid.cells.shape)  # It refuses what cannot be in that system.
        if grid.crs and not ground.same(given, grid.crs):
            notes += (f"Its own system, {ground.name_of(grid.crs)}, was set aside.",)
        return replace(grid, crs=given, notes=notes)
    if assumed and not grid.crs:
        return replace(grid, crs=assumed, notes=(*grid.notes, "It names no system, so that one was assumed."))
    return grid


def _asked_about_degrees(grid: Grid, hints: Hints, *, needs_unit: bool) -> Grid:
    if grid.transform and not grid.crs:
        try:
            ground.refuse_a_map_in_degrees(Georeference(grid.transform), grid.cells.shape, hints)
        except InputError:
            if needs_unit:
                raise
            note = f"Its coordinates look like degrees. To say so, give {hints.option('crs', ground.DEGREES)}."
            return replace(grid, notes=(*grid.notes, note))
    return grid


def _raster(name: str, grid: Grid, hints: Hints, within: Box | None) -> Raster:
    if grid.cells.dtype.kind not in "biuf":
        raise InputError(f"its cells are no plain numbers, but {grid.cells.dtype}. Export the part to use.")
    whole = grid.cells.shape
    rows, columns = _window(grid, within) if within and grid.transform else (slice(0, whole[0]), slice(0, whole[1]))
    height, width = rows.stop - rows.start, columns.stop - columns.start
    is_scaled = (grid.scale, grid.offset) != (1, 0)
    needed = height * width * (grid.cells.dtype.itemsize + (21 if is_scaled else 5))
    require_memory(needed, f"a raster of {width:,} x {height:,} cells", "Crop or coarsen it.")
    cells = grid.cells[rows, columns]
    if cells.dtype == bool or isinstance(cells, np.memmap) or not cells.dtype.isnative:
        cells = cells.astype(np.uint8 if cells.dtype == bool else cells.dtype.newbyteorder("="))
    valid, missing, guesses = nodata.find(cells, grid.nodata, hints, has_white=grid.has_white)
    values = np.asarray(np.ma.getdata(cells))
    if is_scaled:
        with np.errstate(over="ignore"):
            values = values.astype(float) * grid.scale + grid.offset
    where, unit, measured = None, "" if grid.unit.lower() in _NO_UNITS else grid.unit, ""
    if grid.transform:
        x, step_x, _, y, _, step_y = map(float, grid.transform)
        where = Georeference((x + columns.start * step_x, step_x, 0.0, y + rows.start * step_y, 0.0, step_y), grid.crs)
        values, valid, unit = where.orient(values), where.orient(valid), unit or _unit_of_heights(grid.crs)
        with suppress(InputError):  # It is told when a length is needed.
            measured = "" if within else ground.cell(where, values.shape).note
    facts = [
        f"{grid.form[0].upper()}{grid.form[1:]}",
        grid.band,
        f"{whole[1]:,} x {whole[0]:,} cells" + ("" if values.shape == whole else f" ({width:,} x {height:,} read)"),
        "no coordinates" if not where else f"in {ground.name_of(grid.crs)}" if grid.crs else "no coordinate system",
        f"values times {grid.scale:g} plus {grid.offset:g}" if is_scaled else "",
        f"values in {quote(unit)[1:-1]}" if unit else "",
        missing,
    ]
    notes = filter(None, (f"{', '.join(filter(None, facts))}.", *grid.notes, *guesses, measured))
    return Raster(name, values, valid, where, tuple(notes), unit, grid.colors)


def _window(grid: Grid, box: Box) -> tuple[slice, slice]:
    """The rows and columns that cover the box. If none do, those at the nearest edge."""
    assert grid.transform
    (west, east, south, north, crs), (height, width) = box, grid.cells.shape
    points = np.stack(np.meshgrid(np.linspace(west, east, 33), np.linspace(south, north, 33)), -1).reshape(-1, 2)
    if ground.is_on_earth(crs) and ground.is_on_earth(grid.crs) and not ground.same(crs, grid.crs):
        try:
            points = ground.moved(points, crs, grid.crs)
        except InputError:
            return slice(0, height), slice(0, width)
    elif crs and grid.crs and not ground.same(crs, grid.crs):
        return slice(0, height), slice(0, width)

    def span(places: np.ndarray, count: int) -> slice:
        first = min(max(math.floor(places.min()) - _MARGIN, 0), count - 1)
        return slice(first, max(min(math.ceil(places.max()) + _MARGIN, count), first + 1))

    x, step_x, _, y, _, step_y = grid.transform
    rows, columns = (points[:, 1] - y) / step_y, (points[:, 0] - x) / step_x
    may_wrap = ground.is_geographic(grid.crs) and (columns.min() < 0 or columns.max() > width)
    return span(rows, height), slice(0, width) if may_wrap else span(columns, width)


def _unit_of_heights(crs: str) -> str:
    """That of a compound system's vertical part, which comes last."""
    vertical = crs.upper().rfind("VERT_CS[") if "VERT_CS[" in crs.upper() else crs.upper().rfind("VERTCRS[")
    return crs[vertical:].partition("UNIT[")[2].partition(",")[0].strip('"') if vertical >= 0 else ""
