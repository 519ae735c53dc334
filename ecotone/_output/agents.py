"""The tables of a result's plants and moths, to CSV."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

_COLUMNS = {
    "plant": ("row", "column", "stage", "age", "height", "class"),
    "moth": ("row", "column", "stage", "age", "host", "host_height"),
}
_ROWS_AT_ONCE = 10**5


def named_by(path: Path) -> str | None:
    """The table that a file's name asks for."""
    return next((table for table in _COLUMNS if path.name.lower().endswith(f".{table}s.csv")), None)


def write(result: xr.Dataset, table: str, path: Path) -> None:
    """The plants of release 0.1.0 have no class."""
    columns = {name: result[f"{table}_{name}"] for name in _COLUMNS[table] if f"{table}_{name}" in result}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for first in range(0, result.sizes[table], _ROWS_AT_ONCE):
            cells = (_cells(each[first : first + _ROWS_AT_ONCE]) for each in columns.values())
            writer.writerows(zip(*cells, strict=True))


def _cells(column: xr.DataArray) -> Any:
    """Codes become their names, and NaN an empty cell."""
    values = column.values
    if "flag_meanings" in column.attrs:
        unit = " cm" if column.name == "plant_class" else ""  # A spreadsheet would take a bare 5-21 for a date.
        return np.array([name + unit for name in column.attrs["flag_meanings"].split()])[values].tolist()
    if values.dtype.kind == "f":
        return np.where(np.isnan(values), "", values.astype(float).round(2).astype(object)).tolist()
    return values.tolist()
