"""The rain of each day or month, from a station's rows in any of the layouts."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from abm.errors import InputError, listing, quote
from ecotone._readers import dated, dates
from ecotone._readers.dates import Date
from ecotone._readers.rainfall import agencies, names
from ecotone._readers.rainfall.columns import Layout
from ecotone._readers.rainfall.spelling import Unit
from ecotone._readers.table import Table, key

_MISSING_CODES = (-1, -9, -9.9, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, 999.9, 9999, 9999.9, 99999)
_MISSING_INCHES = 99.99
_TRACES = ("t", "tr", "trace", "traza")
_MOST_IN_A_DAY, _MOST_IN_A_MONTH = 1900, 9500  # In mm, a little over the world records.
_PARTS_OF_MONTHS = {"pentads": (1, 6, 11, 16, 21, 26), "dekads": (1, 11, 21)}  # By their first days.
_ACCUMULATED = "periodoverwhichrainfallwasmeasured"
_MOST_ACCUMULATED = 366


class Reading(NamedTuple):
    date: Date
    amount: float
    line: int
    level: float = 0  # ANA's, which is higher for data that it has checked.


def dates_of(table: Table, layout: Layout, order: str | None, notes: list[str]) -> list[Date]:
    """That of each row. They have no day, unless the rows stand for less than months."""
    first, *parts = layout.when
    if layout.has_months_across:
        return dated.januaries(table.rows, first)
    if len(parts) == 1 and key(table.names[parts[0]]) in (*dated.DAY_OF_YEAR, *dated.DAY):
        when = dated.days_of_years(table.rows, first, parts[0])
    elif parts:
        when = dates.parse(dated.joined(table.rows, layout.when), order)
    else:
        cells = [(row.line, row[first]) for row in table.rows]
        if from_epoch := dates.from_milliseconds(cells):
            notes.append("Its dates are milliseconds since 1970.")
        when = from_epoch or dates.parse(cells, order, monthly=layout.has_month_rows)
    _refuse_hours(table, layout, when)
    if layout.has_month_rows or dated.are_months(when):
        return [Date(date.year, date.month) for date in when]
    for date, row in zip(when, table.rows, strict=True):
        if date.day is None:
            raise InputError(f"line {row.line} gives a month among rows of days. Keep one kind of row.")
    return when


def _refuse_hours(table: Table, layout: Layout, when: Sequence[Date]) -> None:
    """Their equal amounts would pass for repeats of one day."""
    clocks = [layout.when[0], *(at for at, name in enumerate(table.names) if key(name) in names.HOUR)]
    times = defaultdict(set)
    for date, row in zip(when, table.rows, strict=True):
        times[date].add(tuple(row[at] for at in clocks))
        if len(times[date]) > 2:
            raise InputError(f"line {row.line} is a third time of day on {date}. Add up the rain of each day first.")


def amounts_of(table: Table, layout: Layout, unit: Unit, notes: list[str]) -> np.ndarray:
    """Rows by columns of rain, and then that of totals, in the file's unit. A missing amount is NaN."""
    amounts = table.numbers(_columns(layout), unit="mm", zeros=_TRACES, blanks=("m", "missing"))
    trace = agencies.of(table, layout.rain[0]).trace
    if trace is not None and (amounts == trace).any():
        notes.append(f"Values of {trace:g} are traces, and were taken as 0.")
        amounts[amounts == trace] = 0
    codes = (*_MISSING_CODES, _MISSING_INCHES) if unit.name == "inches" else _MISSING_CODES
    if (coded := np.isin(amounts, codes)).any():
        notes.append(f"Values of {listing(f'{code:g}' for code in np.unique(amounts[coded]))} were taken as missing.")
        amounts[coded] = np.nan
    return amounts


def _columns(layout: Layout) -> list[int]:
    return [*layout.rain] if layout.total is None else [*layout.rain, layout.total]


def in_millimeters(
    table: Table, layout: Layout, when: Sequence[Date], amounts: np.ndarray, unit: Unit, notes: list[str]
) -> list[Reading]:
    """A reading for each day or month that a cell covers."""
    parts = _parts_of_months(when, notes) if len(layout.rain) == 1 else None
    level = table.find(names.LEVEL)
    levels = np.zeros(len(when)) if level is None else np.nan_to_num(table.numbers([level])[:, 0])
    readings, columns = [], _columns(layout)
    for row, start, cells, rank in zip(table.rows, when, amounts.tolist(), levels.tolist(), strict=True):
        for column, amount, covered in zip(columns, cells, _covered(layout, start, parts), strict=False):
            if not covered:
                if amount > 0:
                    raise InputError(f"line {row.line} has rain after day {dated.days_in(start)}, the last of {start}.")
                continue
            is_month = covered[0].day is None
            amount *= unit.millimeters
            if unit.per_day and column != layout.total:
                amount *= unit.per_day * (dated.days_in(covered[0]) if is_month else len(covered))
            most, span = (_MOST_IN_A_MONTH, "month") if is_month else (_MOST_IN_A_DAY, "day")
            if amount < 0 or amount > most * len(covered):
                raise InputError(
                    f"line {row.line} has {quote(row[column])}, but a {span} has from 0 to {most:,} mm of rain. "
                    f"Leave a missing value empty, or give --rain-unit if the rain is not in {unit.name}."
                )
            if column == layout.total and not np.isnan(cells[: dated.days_in(start)]).all():
                amount = np.nan
            readings += [Reading(date, amount / len(covered), row.line, rank) for date in covered]
    return _spread(readings, table, notes)


def _parts_of_months(when: Sequence[Date], notes: list[str]) -> Sequence[int] | None:
    days = {date.day for date in when}
    for name, firsts in _PARTS_OF_MONTHS.items():
        if days == set(firsts):
            notes.append(f"Its rows are {name}, {len(firsts)} to a month.")
            return firsts
    return None


def _covered(layout: Layout, start: Date, parts: Sequence[int] | None) -> Iterator[list[Date]]:
    """The days or the month of each cell of rain in a row, and then the month of its total."""
    if layout.has_months_across:
        yield from ([Date(start.year, month)] for month in range(1, 13))
    elif layout.has_days_across:
        length = dated.days_in(start)
        yield from ([start._replace(day=day)] if day <= length else [] for day in range(1, 32))
        yield [start]
    elif parts and start.day:
        end = next((day for day in parts if day > start.day), dated.days_in(start) + 1)
        yield [start._replace(day=day) for day in range(start.day, end)]
    else:
        yield [start]


def _spread(readings: list[Reading], table: Table, notes: list[str]) -> list[Reading]:
    """Share an amount that a gauge gathered over several days among those, which are not missing but unread."""
    if (column := table.find(_ACCUMULATED)) is None:
        return readings
    periods = dict(zip((row.line for row in table.rows), table.numbers([column])[:, 0].tolist(), strict=True))
    known = {each.date for each in readings if each.amount >= 0}
    spread, count = [], 0
    for reading in readings:
        (year, month, day), period = reading.date, periods[reading.line]
        covered = [reading.date]
        while day and reading.amount >= 0 and len(covered) < period <= _MOST_ACCUMULATED:
            earlier = datetime.date(year, month, day) - datetime.timedelta(len(covered))
            if (date := Date(earlier.year, earlier.month, earlier.day)) in known:
                break
            covered.append(date)
        count += len(covered) > 1
        spread += [reading._replace(date=date, amount=reading.amount / len(covered)) for date in covered]
    if count:
        notes.append(f"Amounts that were gathered over several days were shared among them: {count:,}.")
    filled = {each.date for each in spread if each.amount >= 0} - known
    return [each for each in spread if each.amount >= 0 or each.date not in filled]
