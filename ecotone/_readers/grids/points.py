"""Tables that give each cell of a grid a row: x, y and a value."""

import io
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from abm.errors import InputError, quote
from ecotone._machine import free_memory, require_memory
from ecotone._readers import ground
from ecotone._readers.grids import bands, formats
from ecotone._readers.grids.grid import X_NAMES, Y_NAMES, Grid, refuse_sheet, transform_of
from ecotone._readers.grids.margins import INDEXES, is_word
from ecotone._readers.hints import Hints
from ecotone._readers.table import key
from ecotone._readers.text import read_text

Columns = Callable[[Sequence[int]], np.ndarray]  # The numbers of some of a table's columns.
_LONG = 10**6  # Bytes.
_IRREGULAR = "its points are not the cells of a regular grid. A table of patches is given as --network."


def of_a_long_text(path: Path, hints: Hints, *, is_xyz: bool) -> Grid | None:
    """A grid has far more rows than a table may. None unless it is three plain numbers a line, as GDAL writes."""
    if path.stat().st_size < _LONG or formats.is_binary(path):
        return None
    first = formats.start_of(path).decode("utf-8-sig", "replace").splitlines()[0].replace('"', "")
    if len(names := re.split(r"\s*,\s*|\s+", first.strip())) != 3:
        return None
    has_header, text = is_word(names[0]), io.StringIO(read_text(path, free_memory() // 20).replace("NA", "nan"))
    try:
        numbers = np.loadtxt(text, delimiter="," if "," in first else None, skiprows=int(has_header), ndmin=2)
    except ValueError:
        return None
    refuse_sheet(hints)
    names = names if has_header else [""] * 3
    return of_table(names, lambda at: numbers[:, at], hints, is_xyz=is_xyz) if numbers.shape[1] == 3 else None


def of_table(names: Sequence[str], columns: Columns, hints: Hints, *, is_xyz: bool) -> Grid | None:
    """None if it is no such table. Three columns with other names, or none, are one if they plainly form a grid."""
    keys = [key(name) for name in names]
    x, y = ([at for at, each in enumerate(keys) if each in known] for known in (X_NAMES, Y_NAMES))
    if len(x) == len(y) == 1 and len(names) > 2 and keys[:2] != ["a", "b"]:
        return _grid(names, columns, x[0], y[0], hints)
    if (is_xyz and len(names) >= 3) or (len(names) == 3 and _form_a_grid(columns)):
        return _grid(names, columns, 1, 0, hints) if keys[0] == "row" else _grid(names, columns, 0, 1, hints)
    return None


def _form_a_grid(columns: Columns) -> bool:
    """Whether the first two are different cells of a regular grid, and fill much of it.

    Numbers of one digit are more likely the classes of a narrow matrix, so they must fill all of it.
    """
    try:
        places = columns([0, 1])
        x, y = map(_steps, places.T)
    except InputError:
        return False
    width, height = int(x.max()) + 1, int(y.max()) + 1
    least = width * height * (1 if abs(places).max() < 10 else 0.05 if len(x) > 20 else 0.6)
    return min(width, height) > 1 and max(least, 4) <= len(x) == len(np.unique(y * width + x))


def _steps(coordinates: np.ndarray) -> np.ndarray:
    """How many cells each lies from the least. They may have been rounded, and most must have a neighbor."""
    if not np.isfinite(distinct := np.unique(coordinates)).all():
        raise InputError("some of its rows have no x or no y. Remove them.")
    gaps = np.diff(distinct)
    if not len(gaps := gaps[gaps > 1e-9 * abs(distinct).max()]):
        return np.zeros(len(coordinates), int)
    single = gaps[gaps < 1.5 * gaps.min()]
    count = np.round(gaps / single.mean()).sum()
    steps = (coordinates - distinct[0]) / (distinct[-1] - distinct[0]) * count
    if 2 * len(single) <= len(gaps) or count > 1e8 or abs(steps - np.round(steps)).max() > 0.1:
        raise InputError(_IRREGULAR)
    return np.asarray(np.round(steps), int)


def _grid(names: Sequence[str], numbers_of: Columns, x: int, y: int, hints: Hints) -> Grid:
    places = numbers_of([x, y])
    columns, rows = _steps(places[:, 0]), _steps(places[:, 1])
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    if height * width > 100 * len(places):
        raise InputError(_IRREGULAR)
    others = [at for at in range(len(names)) if at not in (x, y)]
    others = [at for at in others if not (at < min(x, y) and key(names[at]) in INDEXES)] or others
    value = others[bands.choose([names[at] for at in others], hints.band, hints)]
    if key(names[value]).startswith("area") and hints.band is None:
        raise InputError(
            "it looks like a table of patches, which is given as --network. "
            f"If each row is a cell, give {hints.option('band', names[value])}."
        )
    require_memory(24 * height * width, f"a raster of {width:,} x {height:,} cells", "Crop or coarsen it.")
    cells, given = np.full((height, width), np.nan), np.zeros((height, width), bool)
    cells[rows, columns], given[rows, columns] = numbers_of([value])[:, 0], True
    if np.count_nonzero(given) < len(places):
        raise InputError("it has more than one row for some cells. Keep one, such as that of one year.")
    roles = [quote(names[at]) if names[at] else f"column {at + 1}" for at in (x, y, value)]
    notes = ("Each row is a cell: x is {}, y is {} and the value is {}.".format(*roles),)
    if key(names[y]) == "row":  # Rows count from the top.
        return Grid("table of cells", cells, notes=notes)
    (west, south), (east, north) = places.min(axis=0), places.max(axis=0)
    transform = transform_of(np.linspace(west, east, width), np.linspace(north, south, height))
    in_degrees = key(names[x]).startswith("lon") and max(-south, north) <= 90
    return Grid("XYZ grid", cells[::-1], transform, ground.system(ground.DEGREES) if in_degrees else "", notes=notes)
