"""The columns that date a table's rows, in the layouts that weather services and spreadsheets use."""

import calendar
import datetime
import re
from collections.abc import Iterable, Sequence

from abm.errors import InputError, quote
from ecotone._readers.dates import MONTHS, Date, parse
from ecotone._readers.table import Row, key

DATE = ("date", "fecha", "data", "datetime", "fechaobservacion", "datamedicao", "yearmonth", "time", "timestamp")
YEAR, MONTH, DAY = ("year", "ano", "anio", "yr"), ("month", "mes", "mo"), ("day", "dia", "dy")
DAY_OF_YEAR = ("doy", "dayofyear", "yday", "julianday")


def is_header(names: Sequence[str], keys: Sequence[str] = DATE + YEAR + MONTH) -> bool:
    dated_title = any(re.search(r"\d[-/.]\d+[-/.]\d", name) for name in names)
    return not dated_title and any(key(name) in keys for name in names)


def numbered(keys: Sequence[str], count: int, prefixes: str) -> list[int]:
    """The columns numbered from 1 to `count`, such as day1 or Chuva01, if there are just those."""
    found = [(int(m[2]), at) for at, name in enumerate(keys) if (m := re.fullmatch(rf"({prefixes})(\d\d?)", name))]
    return _in_order(found, count)


def month_columns(keys: Sequence[str]) -> list[int]:
    """One for each of the twelve months, if there are such."""
    named = [(MONTHS[name], at) for at, name in enumerate(keys) if name in MONTHS]
    return numbered(keys, 12, "|m|month|mes") or _in_order(named, 12)


def _in_order(found: list[tuple[int, int]], count: int) -> list[int]:
    complete = sorted(number for number, _ in found) == list(range(1, count + 1))
    return [column for _, column in sorted(found)] if complete else []


def joined(rows: Iterable[Row], columns: Sequence[int]) -> list[tuple[int, str]]:
    """Each row's line and date, from the columns of its year, month and perhaps day."""
    return [(row.line, "-".join(whole(row[at]) for at in columns)) for row in rows]


def januaries(rows: Iterable[Row], year: int) -> list[Date]:
    return parse([(row.line, f"{whole(row[year])}-01") for row in rows])


def days_of_years(rows: Sequence[Row], year: int, day: int) -> list[Date]:
    """From the columns of the year, and of the day's number in it."""
    found = []
    for row, january in zip(rows, januaries(rows, year), strict=True):
        number = whole(row[day])
        if not re.fullmatch("[0-9]{1,3}", number) or not 1 <= int(number) <= 365 + calendar.isleap(january.year):
            raise InputError(f"line {row.line} has {quote(row[day])}, which is no day of {january.year}. Count from 1.")
        date = datetime.date(january.year, 1, 1) + datetime.timedelta(int(number) - 1)
        found.append(Date(date.year, date.month, date.day))
    return found


def whole(cell: str) -> str:
    """Programs that take a year for any number save it as 2020.0 or 2,020."""
    return re.sub(r"(?<=^[12])[., ](?=\d{3}$)|[.,]0+$", "", cell) or "(empty)"


def has_dates(rows: Sequence[Row], column: int) -> bool:
    return any(re.search(r"\d{4}", row[column]) for row in rows[:100])


def are_months(when: Iterable[Date]) -> bool:
    """Monthly rows are dated one to a month: on the same day of each, in its middle or at its end."""
    dated = {date for date in when if date.day is not None}
    days = {date.day for date in dated}
    if len(dated) > len({date[:2] for date in dated}):
        return False
    return len(days) <= 1 or days <= {14, 15, 16} or all(date.day == days_in(date) for date in dated)


def days_in(month: Date) -> int:
    return calendar.monthrange(month.year, month.month)[1]
