"""Shapes made ready to be a layer: in the coordinates of what they lie on, each with its value."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, quote, unknown
from ecotone._readers import ground, overlay, vectors
from ecotone._readers.features import Features
from ecotone._readers.hints import Hints
from ecotone._readers.overlay import Box

_STRAIGHT_METERS, _STRAIGHT_DEGREES = 500, 0.005  # An edge this long is as good as straight in any projection.
OVERLAPS = "Where shapes with different values overlap, the smallest counts, and of equal ones the last."


@dataclass(frozen=True, eq=False)
class Outlines:
    """Single points, lines and polygons, with the feature that each is a part of. A later feature covers an earlier."""

    parts: Any
    owners: np.ndarray
    values: np.ndarray  # Of each feature. NaN where its attribute is blank.
    column: str | None
    box: Box  # Of the whole file, in its own system.
    notes: tuple[str, ...]

    def at(self, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The layer's values, and where they are valid, from the feature at each place. That is -1 outside them all."""
        if self.column is None:
            return (owners >= 0).astype(np.uint8), np.ones(owners.shape, bool)
        values = np.append(self.values, np.nan)[owners]
        return values, np.isfinite(values)


def read(path: Path, hints: Hints, column: str | None, target: Box, whose: str) -> Outlines:
    """Shapes that are far from the `target` may be left out."""
    import shapely

    features = vectors.read(path, replace(hints, nodata=None) if column else hints, asks_for_crs=False)
    box = overlay.box_of_shapes(features.shapes, features.crs)
    notes = [*features.notes, *overlay.systems(box, target, whose, hints)]
    if not features.crs and ground.is_on_earth(target.crs) and not ground.is_geographic(target.crs):
        vectors.refuse_what_looks_like_degrees(features.shapes, hints)
    if lacking := np.count_nonzero(shapely.is_missing(features.shapes)):
        notes.append(f"Features with no geometry were left out: {lacking:,}.")
    values = np.ones(len(features.shapes))
    if column is not None:
        column, values = _attribute(features, column, hints)
        if blank := np.count_nonzero(np.isnan(values)):
            notes.append(f"Features with no {quote(column)} count as no data: {blank:,}.")
    order = np.argsort(-shapely.area(features.shapes), kind="stable")
    parts, owners = _placed(*_parts(features.shapes[order], np.arange(len(order))), box, target)
    return Outlines(parts, owners, values[order], column, box, tuple(notes))


def _attribute(features: Features, wanted: str, hints: Hints) -> tuple[str, np.ndarray]:
    table = features.table
    found = table.named(wanted) or table.named(wanted[:10])  # A shapefile cuts its names to that length.
    if not found:
        raise unknown("column", wanted, table.names)
    if len(found) > 1:
        raise InputError(f"it has more than one column called {quote(wanted)}. Give the name exactly.")
    remedy = f"Choose a column of numbers, or leave out {hints.option('column', wanted)} for 1 inside and 0 outside."
    values = table.numbers(found, remedy=remedy)[:, 0]
    if hints.nodata is None and (marks := values[np.isin(values, (-999, -9999, -99999))]).size:
        mark = f"{marks[0]:g}"
        raise InputError(
            f"its column {quote(wanted)} holds {mark}, which may stand for no data. "
            f"If so, give {hints.option('nodata', mark)}, and if not, {hints.option('nodata', 'none')}."
        )
    return table.names[found[0]], np.where(values == hints.nodata, np.nan, values)


def _parts(shapes: Any, owners: np.ndarray) -> tuple[Any, np.ndarray]:
    import shapely

    while True:
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owners = owners[index]
        if (shapely.get_type_id(shapes) < shapely.GeometryType.MULTIPOINT).all():
            kept = ~shapely.is_empty(shapes)
            return shapes[kept], owners[kept]


def _placed(parts: Any, owners: np.ndarray, box: Box, target: Box) -> tuple[Any, np.ndarray]:
    """Those near the target, in its coordinates. A projection may not reach the others, so they are cut off first."""
    import shapely

    around, copies = target.within(box.crs), []
    around = around.widened((around.east - around.west) / 20, (around.north - around.south) / 20)
    for turn in overlay.turns(box, target):
        west, east, south, north, _ = around.turned(-turn)
        cut = shapely.clip_by_rect(parts, west, south, east, north)
        copies.append(shapely.transform(cut, lambda points, turn=turn: np.add(points, (turn, 0))))
    parts, owners = _parts(np.concatenate([parts[:0], *copies]), np.tile(owners, len(copies)))
    order = np.argsort(owners, kind="stable")
    parts, owners = parts[order], owners[order]
    if not (len(parts) and overlay.differ(box.crs, target.crs)):
        return parts, owners

    def project(points: np.ndarray) -> np.ndarray:
        points = ground.moved(points, box.crs, target.crs)
        return overlay.near(points, (target.west + target.east) / 2) if ground.is_geographic(target.crs) else points

    step = _STRAIGHT_DEGREES if ground.is_geographic(box.crs) else _STRAIGHT_METERS / ground.meters_of_a_unit(box.crs)
    is_long = shapely.length(parts) > step
    parts[is_long] = shapely.segmentize(parts[is_long], step)
    return shapely.transform(parts, project), owners
