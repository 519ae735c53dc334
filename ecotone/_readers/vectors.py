"""Shapefiles, GeoPackages and GeoJSON: their shapes, attributes and coordinate system."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, blame
from ecotone._readers import geojson, ground, ogr
from ecotone._readers.features import Features, Records
from ecotone._readers.hints import NO_HINTS, Hints
from ecotone._readers.table import Row, Table

_GEOJSON = (".geojson", ".json")


def is_vector(path: Path) -> bool:
    return path.suffix.lower() in _GEOJSON or ogr.is_shapefile(path) or ogr.is_geopackage(path)


def read(path: Path, hints: Hints = NO_HINTS, *, asks_for_crs: bool = True) -> Features:
    """A caller that has another way to place shapes with no coordinate system turns off `asks_for_crs`."""
    import shapely

    with blame(path):
        for name in ("band", "nodata"):
            if (value := getattr(hints, name)) is not None:
                raise InputError(f"it holds shapes, and {hints.option(name, value)} is for a raster. Leave that out.")
        if path.suffix.lower() in _GEOJSON:
            records = geojson.read(path)
        else:
            records = ogr.geopackage(path, hints) if path.suffix.lower() == ".gpkg" else ogr.shapefile(path)
        shapes = np.where(shapely.is_empty(records.shapes), None, shapely.force_2d(records.shapes))
        if shapely.is_missing(shapes).all():
            raise InputError("it holds no shapes. Export it again, with its geometry.")
        points, owners = shapely.get_coordinates(shapes, return_index=True)
        if len(lost := owners[~(abs(points) < 1e12).all(axis=1)]):
            raise InputError(f"feature {lost[0] + 1} has a coordinate that is on no map. Mend or remove it.")
        shapes, of_repairs = _repaired(shapes)
        crs, of_system = _system(records, points, hints, asks_for_crs)
        if not crs and asks_for_crs:
            refuse_what_looks_like_degrees(shapes, hints)
        notes = (*records.notes, *of_repairs, *of_system)
        return Features(str(path), shapes, _table(records), crs, notes)


def refuse_what_looks_like_degrees(shapes: Any, hints: Hints) -> None:
    import shapely

    ground.refuse_what_looks_like_degrees(shapely.get_coordinates(shapes), _spacing(shapes), hints)


def _repaired(shapes: Any) -> tuple[Any, list[str]]:
    """An outline that crosses itself has no true area or inside."""
    import shapely

    invalid = np.flatnonzero(~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2))
    for index in invalid:
        # Part by part, or ground that two parts share would become a hole.
        parts = shapely.get_parts(shapely.make_valid(shapely.get_parts(shapes[index])))
        dimensions = shapely.get_dimensions(parts)
        shapes[index] = shapely.union_all(parts[dimensions == dimensions.max()])
    if not len(invalid):
        return shapes, []
    return shapes, [f"Invalid outlines were repaired: {len(invalid):,}, the first in feature {invalid[0] + 1}."]


def _system(records: Records, points: np.ndarray, hints: Hints, asks: bool) -> tuple[str, list[str]]:
    fits_degrees = abs(points[:, 0]).max() <= 360.5 and abs(points[:, 1]).max() <= 90.5
    remedy = f"Give its coordinate system, as in {hints.option('crs', 'EPSG:32618')}."
    if hints.crs:
        crs = ground.system(hints.crs)
        notes = [f"Its coordinates are taken to be in {ground.name_of(crs)}, as given."]
    elif records.crs:
        try:
            crs, notes = ground.system(records.crs), []
        except InputError:
            raise InputError(f"the coordinate system that it names is unknown. {remedy}") from None
    elif records.implies_degrees and fits_degrees:
        return ground.system(ground.DEGREES), ["Its coordinates are longitudes and latitudes, as GeoJSON's are."]
    elif records.implies_degrees and asks:
        raise InputError(f"GeoJSON with no crs is in degrees, but its coordinates are too large for that. {remedy}")
    else:
        return "", []
    if ground.is_geographic(crs) and not fits_degrees:
        raise InputError(f"its coordinates are too large for {ground.name_of(crs)}, which is in degrees. {remedy}")
    return crs, notes


def _spacing(shapes: Any) -> float | None:
    """The usual width of a polygon. None if there are only points and lines."""
    import shapely

    areas = shapely.area(shapes)
    return math.sqrt(np.median(areas[areas > 0])) if (areas > 0).any() else None


def _table(records: Records) -> Table:
    columns = [[_text(value) for value in column] for column in records.columns.values()]
    rows = [Row(index + 1, [column[index] for column in columns]) for index in range(len(records.shapes))]
    return Table(list(records.columns), rows, ",")


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    return "" if value is None else str(value).strip()
