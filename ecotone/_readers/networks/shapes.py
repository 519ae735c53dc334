"""Polygons and points as a table of patches."""

from dataclasses import replace

import numpy as np

from abm.errors import InputError
from ecotone._readers import ground
from ecotone._readers.features import Features
from ecotone._readers.hints import Hints
from ecotone._readers.table import Row, Table
from ecotone._readers.workbook import Number


def as_patches(features: Features, hints: Hints) -> tuple[Table, Hints]:
    """Centroids and areas on the ground join the attributes, and have their roles unless the user gives them away."""
    import shapely

    centers = shapely.centroid(features.shapes)
    points = np.column_stack([shapely.get_x(centers), shapely.get_y(centers)])
    added = {"x": ("centroid x", points[:, 0]), "y": ("centroid y", points[:, 1])}
    if (known := (areas := shapely.area(features.shapes)) > 0).any() and "area" not in hints.columns:
        if hints.area_unit:
            raise InputError("its areas come from its polygons. Leave out --area-unit, or give --column area=NAME.")
        areas[known] *= ground.square_meters(points[known], features.crs) / 1e4
        added["area"] = ("polygon (ha)", areas)
    added = {role: each for role, each in added.items() if role not in hints.columns}
    table = features.table
    names = [*table.names, *(name for name, _ in added.values())]
    values = np.reshape([each for _, each in added.values()], (len(added), len(table.rows))).T.tolist()
    rows = [Row(row.line, [*row.cells, *map(Number, more)]) for row, more in zip(table.rows, values, strict=True)]
    roles = {role: name for role, (name, _) in added.items()}
    return replace(table, names=names, rows=rows, notes=features.notes), replace(
        hints, columns={**hints.columns, **roles}
    )
