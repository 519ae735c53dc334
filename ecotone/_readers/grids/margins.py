"""What lies around the numbers in a text or a sheet: titles, a header of words, and empty rows and columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from abm.errors import InputError
from ecotone._readers import numerals
from ecotone._readers.table import Row, Table, key, left_out

INDEXES = {"", "x", "y", "id", "index", "row", "rows", "rowname", "rownames", "unnamed0"}  # Above the rows' labels.
_MISSING = re.compile(r"(?i)|[-–—.?*]+|#?n/?[ad]|nan|null|none|s/d")
_TRUTHS = {"true": "1", "false": "0"}
_NO_MATRIX = "it is neither a raster nor a matrix of numbers. Export the map as a GeoTIFF."


def is_word(cell: str) -> bool:
    text = cell.lower().replace("−", "-")
    return not (numerals.readings(text) or _MISSING.fullmatch(text) or text in _TRUTHS)


def counts(cells: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2 ... or 1, 2, 3 ..., as the labels of pandas and R are."""
    return any(all(cell == str(at) for at, cell in enumerate(cells, start)) for start in (0, 1))


def trimmed(table: Table) -> tuple[Table, list[str]]:
    """Its rows of one length, and the names above them, if there are any."""
    rows, titles = _without_titles(table)
    names: list[str] = []
    labels = [cell for cell in rows[0].cells[1:] or rows[0].cells if cell]
    if len(rows) > 1 and labels and all(map(is_word, labels)):
        names, rows = list(rows[0].cells), rows[1:]
        if len(rows) > 1 and _is_units(rows[0], names):
            titles, rows = [*titles, rows[0].line], rows[1:]
    width = len(rows[-1].cells)
    if names and len(names) == width - 1:  # R gives the column of row names no name.
        names.insert(0, "")
    elif len(rows[0].cells) == width - 1 > 1 and counts(rows[0].cells) and counts([row[0] for row in rows[1:]]):
        rows[0] = Row(rows[0].line, ["", *rows[0].cells])
    _check_widths(rows)
    filled = [at for at in range(width) if any(names[at : at + 1]) or any(row[at] for row in rows)]
    if not filled or any(names[width:]) or 0 < len(names) <= filled[-1]:
        raise InputError(f"its header has {len(names)} names, but its rows have {width} cells.")
    kept = slice(filled[0], filled[-1] + 1)
    rows = [Row(row.line, [_TRUTHS.get(cell.lower()) or cell for cell in row.cells[kept]]) for row in rows]
    gaps = [row.line + 1 for row, following in pairwise(rows) if following.line > row.line + 1]
    notes = (
        *table.notes,
        *left_out("Titles, remarks and empty rows", titles),
        *left_out("Gaps between its rows", gaps),
    )
    if filled[0] or filled[-1] < width - 1:
        notes += ("Empty columns beside it were left out.",)
    return replace(table, names=table.names[kept], rows=rows, notes=notes), names[kept]


def _is_units(row: Row, names: Sequence[str]) -> bool:
    """Whether it has no number, and is no row of missing cells either."""
    filled = [cell for cell in row.cells if cell]
    is_unlabeled = key(names[0]) in INDEXES and _MISSING.fullmatch(row[0])
    return not any(map(numerals.readings, filled)) and bool(is_unlabeled or any(map(is_word, filled[1:])))


def _without_titles(table: Table) -> tuple[list[Row], list[int]]:
    """And the lines above and below them. A title starts with a word, and is not as wide as the rows."""
    numeric = [row for row in table.rows if any(cell and not is_word(cell) for cell in row.cells)]
    if not numeric:
        raise InputError(_NO_MATRIX)
    width = max(len(row.cells) for row in numeric[len(numeric) // 2 :][:3])

    def is_row(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        if not filled or not is_word(filled[0]):
            return bool(filled)
        return (len(filled) > 1 or width == 1) and 0 <= width - len(row.cells) <= 1

    if not (inner := [at for at, row in enumerate(table.rows) if is_row(row)]):
        raise InputError(_NO_MATRIX)
    outer = [*table.rows[: inner[0]], *table.rows[inner[-1] + 1 :]]
    if lost := [
        row for row in outer if sum(bool(cell) and not is_word(cell) for cell in row.cells) > max(width / 2, 2)
    ]:
        _check_widths([table.rows[inner[0]], lost[0]])
    return list(table.rows[inner[0] : inner[-1] + 1]), [row.line for row in outer]


def _check_widths(rows: Sequence[Row]) -> None:
    """A row may be longer than another only by empty cells."""
    for row in rows:
        shorter, longer = sorted((row.cells, rows[0].cells), key=len)
        if any(longer[len(shorter) :]):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has {len(rows[0].cells)}. "
                "A matrix needs rows of one length. Write NA for a missing cell."
            )
