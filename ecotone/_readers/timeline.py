"""When each row of a table holds: its column of times, or its dates."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from abm import values
from abm.errors import InputError, quote
from ecotone._readers import dated, dates
from ecotone._readers.dates import Date
from ecotone._readers.table import Table, key, words

TIME = ("time", "tiempo", "tempo")
KEYS = (*dated.DATE, *dated.YEAR, *dated.MONTH, *TIME)
IN_A_YEAR = {"years": 1, "months": 12, "days": 365.25}
_COMPACT_DATE = re.compile("(1[6-9]|2[0-4])[0-9]{2}(0[1-9]|1[0-2])([0-3][0-9])?")


@dataclass(frozen=True)
class Timeline:
    """A tick for each row. These are plain times, which a run takes as they are."""

    ticks: np.ndarray
    is_calendar: ClassVar[bool] = False

    def label(self, tick: float) -> str:
        return f"{tick:.12g}"

    def tick(self, label: str) -> float:
        return values.number(label)

    def elapsed(self, ticks: np.ndarray, origin: float, unit: str) -> np.ndarray:
        return ticks - origin


@dataclass(frozen=True)
class _Counted(Timeline):
    """Years, or the months of no year in particular."""

    in_a_year: int
    is_calendar: ClassVar[bool] = True

    def elapsed(self, ticks: np.ndarray, origin: float, unit: str) -> np.ndarray:
        return (ticks - origin) * IN_A_YEAR[unit] / self.in_a_year


@dataclass(frozen=True)
class Months(_Counted):
    """Counted from the year 0. Each is a twelfth of a year."""

    in_a_year: int = 12

    def label(self, tick: float) -> str:
        return str(Date(int(tick) // 12, int(tick) % 12 + 1))

    def tick(self, label: str) -> float:
        return _month_tick(_date(label))


@dataclass(frozen=True)
class _Days(Timeline):
    is_calendar: ClassVar[bool] = True

    def label(self, tick: float) -> str:
        return str(datetime.date.fromordinal(int(tick)))

    def tick(self, label: str) -> float:
        return _day_tick(_date(label))

    def elapsed(self, ticks: np.ndarray, origin: float, unit: str) -> np.ndarray:
        """Each anniversary of the origin is a whole year, and the days between two of them are of one length."""
        if unit == "days":
            return ticks - origin
        first, start, last = (datetime.date.fromordinal(int(each)) for each in (ticks.min(), origin, ticks.max()))
        years = np.arange(first.year - 1, last.year + 2)
        anniversaries = [_day_tick(Date(year, start.month)) + start.day - 1 for year in years.tolist()]
        return np.interp(ticks, anniversaries, years - start.year) * IN_A_YEAR[unit]


def columns_of(table: Table) -> list[int]:
    """One of times or of dates, or those of the year and its parts. Times go before dates."""
    time, year, month, day = (table.find(*keys) for keys in (TIME, dated.YEAR, dated.MONTH, dated.DAY))
    # In a table of years, "data" is no Portuguese date.
    date = table.find(*(each for each in dated.DATE if each not in TIME and (each != "data" or year is None)))
    if time is not None and not any(re.match(r"\d\d?:\d\d", row[time]) for row in table.rows):
        return [time]
    if date is not None and (year is None or dated.has_dates(table.rows, date)):
        return [date]
    if month is not None and (year is None or dated.has_dates(table.rows, month)):
        return [month]
    if year is None:
        return [0] if table.names[0] == "t" else []
    if month is None:
        day = table.find(*dated.DAY_OF_YEAR, *dated.DAY)
    return [each for each in (year, month, day) if each is not None]


def read(table: Table, columns: Sequence[int], order: str | None, prefix: str) -> Timeline:
    """`prefix` stands before the name of a key in a message."""
    keys = [key(table.names[each]) for each in columns]
    for row in table.rows:
        if not all(row[each] for each in columns):
            raise InputError(f"line {row.line} has no time or date. Fill it in, or remove the row.")
    if len(columns) == 2 and keys[1] not in dated.MONTH:
        return _Days(np.array([_day_tick(date) for date in dated.days_of_years(table.rows, *columns)], float))
    if len(columns) > 1:
        return _of_dates(dates.parse(dated.joined(table.rows, columns), "dmy"))
    cells = [row[columns[0]] for row in table.rows]
    if keys[0] in dated.YEAR or (keys[0] in dated.DATE and keys[0] not in TIME and _are_years(cells)):
        return _Counted(_years(table, columns[0]), 1)
    if keys[0] in dated.MONTH and not dated.has_dates(table.rows, columns[0]):
        named = table.rewritten(columns[0], lambda cell: str(dates.MONTHS.get(key(cell), cell)))
        return _Counted(_numbers(named, columns[0]), 12)
    if all(map(_COMPACT_DATE.fullmatch, cells)) or (keys[0] in KEYS and keys[0] not in TIME) or _is_date(cells[0]):
        lined = [(row.line, row[columns[0]]) for row in table.rows]
        return _of_dates(dates.parse(lined, order, option=f"{prefix}date-order="))
    return Timeline(_numbers(table, columns[0]))


def months_of_years(table: Table, year: int) -> Months:
    """For a table with a row for each year, the twelve months of each in turn."""
    return Months(
        np.add.outer([_month_tick(each) for each in dated.januaries(table.rows, year)], np.arange(12.0)).ravel()
    )


def _of_dates(when: Sequence[Date]) -> Timeline:
    if dated.are_months(when):
        return Months(np.array([_month_tick(date) for date in when], float))
    if month := next((date for date in when if date.day is None), None):
        raise InputError(f"it gives the month {month} among rows of days. Keep one kind of row.")
    return _Days(np.array([_day_tick(date) for date in when], float))


def _years(table: Table, column: int) -> np.ndarray:
    """In a column of whole years, 2,020 and 2.020 are one of them."""
    is_whole = _are_years([row[column] for row in table.rows])
    return _numbers(table.rewritten(column, dated.whole) if is_whole else table, column)


def _are_years(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[12]\d{3}", dated.whole(cell)) for cell in cells)


def _numbers(table: Table, column: int) -> np.ndarray:
    numbers = table.numbers([column], remedy="Write times as plain numbers, or dates as 2020-01-31.")[:, 0]
    for at in np.flatnonzero(np.isnan(numbers))[:1]:
        row = table.rows[at]
        raise InputError(f"line {row.line} has {quote(row[column])} for its time. Fill it in, or remove the row.")
    return numbers


def _is_date(cell: str) -> bool:
    return bool(re.search(r"\d[-/]\d|\d\.\d+\.\d", cell)) or not dates.MONTHS.keys().isdisjoint(words(cell))


def _date(label: str) -> Date:
    if not (found := re.fullmatch(r"(\d{4})(?:\.0|-(\d\d?)(?:-(\d\d?))?)?", label)):
        raise InputError(f"expected a date such as 1995, 1995-03 or 1995-03-21, but got {quote(label)}.")
    date = Date(*(int(part or 1) for part in found.groups()))
    try:
        _day_tick(date)
    except ValueError:
        raise InputError(f"{label} is no date in the calendar. Write the year, the month and the day.") from None
    return date


def _month_tick(date: Date) -> int:
    return 12 * date.year + date.month - 1


def _day_tick(date: Date) -> int:
    return datetime.date(date.year, date.month, 1 if date.day is None else date.day).toordinal()
