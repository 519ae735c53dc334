"""CSV files that a spreadsheet opens as they are meant."""

from pathlib import Path
from typing import Any


def write_table(table: Any, path: Path) -> None:
    """Write a data frame without its index. Text that a spreadsheet would run as a formula gets an apostrophe."""
    texts = [name for name in table if table[name].dtype.kind not in "biuf"]
    table = table.assign(**{name: table[name].map(_inert) for name in texts}).rename(columns=_inert)
    # Only with a byte-order mark does Excel read accents right; plain names need none.
    plain = all(
        str(cell).isascii() for cells in (table.columns, *(table[_inert(name)] for name in texts)) for cell in cells
    )
    table.to_csv(path, index=False, encoding="utf-8" if plain else "utf-8-sig", lineterminator="\n")


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
