"""Which rows of a table hold rain, and not units, totals or other variables."""

import re
from dataclasses import replace

from abm.errors import InputError
from ecotone._readers.rainfall import spelling
from ecotone._readers.rainfall.columns import Layout
from ecotone._readers.table import SUMMARY, Row, Table, key, left_out, words

_DIGIT = re.compile(r"\d")
_OF_A_YEAR = ("annual", "anual", "ann")


def of_rain(table: Table, layout: Layout, notes: list[str]) -> tuple[Table, list[Row]]:
    """The table of those that do, and the rows of words, which may state a unit."""
    rows, asides, summaries = [], [], []
    for row in table.rows:
        when = [row[at] for at in layout.when]
        if all(cell[:1].isdigit() for cell in when):
            rows.append(row)
        elif _is_aside(row, layout):
            asides.append(row)
        elif any(map(_is_summary, when if any(when) else [row[0]])):
            summaries.append(row.line)
        else:
            rows.append(row)
    notes += left_out("Rows of totals or means", summaries)
    notes += left_out("Units or remarks", [row.line for row in asides])
    if layout.variable:
        column, name = layout.variable
        spellings = {cell for cell in {row[column] for row in rows} if words(cell) == words(name)}
        if others := sum(row[column] not in spellings for row in rows):
            notes.append(f"Rows of other variables were left out: {others:,}.")
        rows = [row for row in rows if row[column] in spellings]
    if not rows:
        raise InputError("it has no data under its header.")
    return replace(table, rows=rows), asides


def _is_aside(row: Row, layout: Layout) -> bool:
    filled = [cell for cell in row.cells if cell]
    if not any(map(_DIGIT.search, filled)):
        return True
    if len(filled) == 1:
        return spelling.has_unit(filled[0])
    has_date = any(_DIGIT.search(row[at]) for at in layout.when)
    amount = row[layout.rain[0]]
    return not has_date and spelling.has_unit(amount) and not re.match(r"(?!0[.,]1 ?mm)[\d.,]+ ?mm", amount)


def _is_summary(cell: str) -> bool:
    """Such as "Total" or "Mean 2020"."""
    name = key(cell).strip("0123456789")
    return name in _OF_A_YEAR or bool(SUMMARY.fullmatch(name))
