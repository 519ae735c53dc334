"""Shapes on a map, each with a row of attributes."""

from collections.abc import Mapping, Sequence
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


@dataclass(frozen=True, eq=False)
class Records:
    """The features as a format's reader finds them, before they are checked."""

    shapes: Any
    columns: Mapping[str, Sequence[Any]]
    crs: str  # As `ground.system` takes it.
    notes: tuple[str, ...] = ()
    implies_degrees: bool = False  # Whether the format is in degrees where a file names no system.
