"""Shapes on a map, each with a row of attributes."""

from dataclasses import dataclass
from typing import Any

from ecotone._readers.table import Table


@dataclass(frozen=True, eq=False)
class Features:
    """`shapes` is an array of Shapely's geometries in two dimensions, with None where a feature has none.

    `table` has their attributes as text with decimal points. A row's line is its feature's number, from 1.
    """

    name: str
    shapes: Any
    table: Table
    crs: str  # As WKT. Empty if the file names none.
    notes: tuple[str, ...] = ()
