"""Rows of totals and means, told from patches and links that only have such a name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from abm.errors import InputError
from ecotone._readers.networks.columns import is_blank, is_number
from ecotone._readers.table import SUMMARY, Row, Table, key, left_out


def without_summaries(table: Table, needed: Sequence[int], amount: int | None) -> Table:
    """Such a row lacks a `needed` cell. Or it lies above or below all the data, and its numbers sum them up."""
    labels = {at: label for at, row in enumerate(table.rows) if (label := _label(row))}
    if len(labels) in (0, len(table.rows)):
        return table
    is_data = np.array([at not in labels for at in range(len(table.rows))])
    first, last = np.flatnonzero(is_data)[[0, -1]]
    cells = {column: _numbers(table, column, labels) for column in (*needed, amount) if column is not None}

    def is_summary(at: int) -> bool:
        row = table.rows[at]
        if any(is_blank(row[column]) for column in needed):
            return True
        filled = (
            each for column, each in cells.items() if not is_blank(row[column]) and key(row[column]) != labels[at]
        )
        return not first < at < last and all(_is_aggregate(labels[at], each[at], each[is_data]) for each in filled)

    # A patch with such a name counts in the totals below it, so the rows are settled from the data down.
    for at in sorted(labels, key=lambda at: (at < first, at)):
        is_data[at] = not is_summary(at)
    notes = left_out("Totals and means", [row.line for row in compress(table.rows, ~is_data)])
    return replace(table, rows=list(compress(table.rows, is_data)), notes=(*table.notes, *notes))


def _label(row: Row) -> str:
    first = next(filter(None, row.cells), "")
    return key(first) if not first[:1].isdigit() and SUMMARY.fullmatch(key(first)) else ""


def _numbers(table: Table, column: int, labels: Mapping[int, str]) -> np.ndarray:
    """All NaN if there is other text among them than the labels."""
    words = {cell.lower() for at in labels if not is_number(cell := table.rows[at][column])}
    try:
        return table.numbers([column], blanks=words)[:, 0]
    except InputError:
        return np.full(len(table.rows), np.nan)


def _is_aggregate(label: str, value: float, numbers: np.ndarray) -> bool:
    """To the digits that it is written with. A row of totals may have the mean where a sum makes no sense."""
    if math.isnan(value) or not len(numbers := numbers[~np.isnan(numbers)]):
        return False
    if label.startswith(("max", "min")):
        aggregates = [numbers.max() if label.startswith("max") else numbers.min()]
    else:
        aggregates = [numbers.mean(), numbers.sum()] if label.startswith(("grand", "t", "s")) else [numbers.mean()]
    decimals = len(np.format_float_positional(value).partition(".")[2])
    return any(math.isclose(value, each, rel_tol=1e-9, abs_tol=0.51 * 10**-decimals) for each in aggregates)
