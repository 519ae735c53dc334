"""Plain matrices in a text or a sheet, with or without labels along the top and the side."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.errors import InputError, listing, quote
from ecotone._machine import require_memory
from ecotone._readers import table as tables
from ecotone._readers.grids import bands, margins, points
from ecotone._readers.grids.grid import Grid, transform_of
from ecotone._readers.grids.margins import INDEXES, counts, is_word
from ecotone._readers.hints import Hints
from ecotone._readers.table import Table

_BYTES = 50  # For each byte of the file, at the peak of reading it.
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")


def read(path: Path, hints: Hints, *, is_xyz: bool = False) -> Grid:
    """Or the grid of a table that gives each cell a row."""
    if grid := points.of_a_long_text(path, hints, is_xyz=is_xyz):
        return grid
    require_memory(_BYTES * path.stat().st_size, "a matrix of this size", "Save it as a GeoTIFF or a .npy file.")
    table, names = margins.trimmed(tables.read_headless(path, hints))
    if grid := points.of_table(names or [""] * len(table.names), table.numbers, hints, is_xyz=is_xyz):
        return replace(grid, notes=(*table.notes, *grid.notes))
    bands.choose([""], hints.band, hints)
    return _of_matrix(table, names)


def _is_numbered(names: Sequence[str]) -> bool:
    """Whether they are V1, V2 ... or A, B ..., and not the names of a table's columns."""
    parts = [_NUMBERED.fullmatch(name) for name in names]
    if all(parts):
        return len({each[1] for each in parts if each}) == 1
    return all(name.isalpha() and len(name) <= 3 for name in names) and "".join(names[:2]).lower() == "ab"


def _of_matrix(table: Table, names: Sequence[str]) -> Grid:
    rows, columns, header, index = list(table.rows), list(range(len(table.names))), bool(names), False
    firsts, corner = [row[0] for row in rows], rows[0][0]
    x = y = None
    if names:
        index = len(names) > 1 and tables.key(names[0]) in INDEXES
        if not _is_numbered(names[int(index) :]):
            raise InputError(
                f"it is a table with the columns {listing(map(quote, names), 5)}, and no matrix. A grid's table needs "
                "the columns x, y and a value. If it is a matrix, remove its header."
            )
    elif min(len(rows), len(columns)) > 1 and (not corner or (is_word(corner) and not any(map(is_word, firsts[1:])))):
        # Numbers along the top and the side, and none in the corner, are labels if they are in order.
        x = replace(table, rows=rows[:1]).numbers(columns[1:])[0]
        y = replace(table, rows=rows[1:]).numbers([0])[:, 0] if not any(map(is_word, firsts[1:])) else None
        if header := _is_in_order(x) and (y is None or _is_in_order(y) or counts(rows[0].cells[1:])):
            index, rows = True, rows[1:]
    index = index or (len(columns) > 1 and all(map(is_word, firsts)))
    cells = replace(table, rows=rows).numbers(
        columns[int(index) :], blanks=("*",), remedy="Write NA for a missing cell."
    )
    doubts: list[str] = []
    transform = None
    if header and x is not None and y is not None and not (counts(table.rows[0].cells[1:]) or counts(firsts[1:])):
        try:
            transform = transform_of(x, y)
        except InputError:
            raise InputError(
                "its corner has no number, and its first row and column look like coordinates, but are not evenly "
                "spaced. If they are cells, write NA in the corner. If they are labels, remove them."
            ) from None
    if not header:
        header, doubt = _is_label(cells, "row")
        cells, doubts = cells[int(header) :], doubts + doubt
    if not index:
        index, doubt = _is_label(cells.T, "column")
        cells, doubts = cells[:, int(index) :], doubts + doubt
    labels = [name for name, is_label in (("row", header), ("column", index)) if is_label]
    kind = "coordinates" if transform else "labels"
    told = (
        [f"Its first {' and '.join(labels)} {'hold' if labels[1:] else 'holds'} {kind}, not cells."] if labels else []
    )
    return Grid("matrix", cells, transform, notes=(*table.notes, *told, *doubts))


def _is_in_order(labels: np.ndarray) -> bool:
    return bool(np.isfinite(labels).all() and ((np.diff(labels) > 0).all() or (np.diff(labels) < 0).all()))


def _is_label(cells: np.ndarray, line: str) -> tuple[bool, list[str]]:
    """Whether the first row only counts the columns, with a note if that is in doubt.

    It does if the next row does not rise as well, and it is long or has numbers that no cell has.
    """
    first, rest = cells[0], cells[1:]
    if len(first) < 2 or not len(rest) or first[0] not in (0, 1) or (np.diff(first) != 1).any():
        return False, []
    is_foreign = len(first) > 2 and np.count_nonzero(~np.isin(first, rest)) > 1
    if not (np.diff(rest[0]) > 0).all() and (len(first) >= 10 or is_foreign):
        return True, []
    counts = f"Its first {line} counts from {first[0]:g} to {first[-1]:g}, and was taken for cells."
    return False, [f"{counts} If it holds labels, remove it."]
