"""Rows of totals and means, told from patches and links that only have such a name."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from abm.errors import InputError
from ecotone._readers.networks.columns import is_blank
from ecotone._readers.table import SUMMARY, Row, Table, key, left_out


def without_summaries(table: Table, needed: Sequence[int], amount: int | None) -> Table:
    """Such a row lacks a `needed` cell. Or it lies above or below all the data, and its numbers sum them up."""
    labels = {row.line: label for row in table.rows if (label := _label(row))}
    data = [row for row in table.rows if row.line not in labels]
    if not labels or not data:
        return table
    columns = [column for column in (*needed, amount) if column is not None]
    numbers = {column: _numbers(table, data, column) for column in columns}

    def sums_up(row: Row, column: int) -> bool:
        return _is_aggregate(labels[row.line], _numbers(table, [row], column, data[:50])[0], numbers[column])

    def is_summary(row: Row) -> bool:
        filled = [column for column in columns if not is_blank(row[column]) and _label(row) != key(row[column])]
        if any(is_blank(row[column]) for column in needed):
            return True
        if data[0].line < row.line < data[-1].line:
            return False
        return all(sums_up(row, column) for column in filled)

    lines = {row.line for row in table.rows if row.line in labels and is_summary(row)}
    rows = [row for row in table.rows if row.line not in lines]
    return replace(table, rows=rows, notes=(*table.notes, *left_out("Totals and means", lines)))


def _label(row: Row) -> str:
    first = next(filter(None, row.cells), "")
    return key(first) if not first[:1].isdigit() and SUMMARY.fullmatch(key(first)) else ""


def _numbers(table: Table, rows: Sequence[Row], column: int, examples: Sequence[Row] = ()) -> np.ndarray:
    """NaN if there is text among them. The `examples` show the decimal mark."""
    try:
        return replace(table, rows=[*rows, *examples]).numbers([column])[: len(rows), 0]
    except InputError:
        return np.array([np.nan])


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
