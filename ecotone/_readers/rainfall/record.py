"""The steps from a file to a record of monthly rain."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from abm.errors import InputError, blame, quote
from ecotone._readers import dates
from ecotone._readers.hints import NO_HINTS, Hints
from ecotone._readers.rainfall import agencies, columns, months, readings, rows, stations, units

_ROLES = ("id", "time")


@dataclass(frozen=True)
class Rainfall:
    """Totals in mm for consecutive months from `first`, a (year, month). A missing month is NaN."""

    station: str
    first: tuple[int, int]
    totals: np.ndarray
    notes: tuple[str, ...]


def read(
    path: str | os.PathLike[str],
    *,
    station: str | None = None,
    column: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    hints: Hints = NO_HINTS,
) -> Rainfall:
    if date_order is not None and date_order not in dates.ORDERS:
        raise InputError(f"--date-order is dmy (day first) or mdy (month first), not {quote(date_order)}.")
    source = Path(path).expanduser()
    with blame(source):
        for role in hints.columns:
            if role not in _ROLES:
                raise InputError(
                    f"a table of rain has no role {role}. Its roles for --column are id (the station) and time, "
                    "and --rain-column names the rain."
                )
        table = agencies.with_plain_index(columns.opened(source, hints))
        notes = list(table.notes)
        layout = columns.layout_of(table, column, hints)
        table, asides = rows.of_rain(table, layout, notes)
        name, table = stations.chosen(table, layout, station, hints, notes)
        when = readings.dates_of(table, layout, date_order, notes)
        by_month = layout.is_by_month(when)
        taken = units.settled(table, layout, asides, unit, by_month=by_month)
        amounts = readings.amounts_of(table, layout, taken.unit, notes)
        found = readings.in_millimeters(table, layout, when, amounts, taken.unit, notes)
        first, totals = months.totals(found, notes)
        units.check(taken, units.Evidence(table, layout, amounts, totals, by_month), notes)
        summary = layout.described(table, taken.described(by_month))
        return Rainfall(name or source.stem, first, totals, (summary, *notes))
