"""Dates in a table's cells, in numbers or with English, Spanish or Portuguese names of months."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

from abm.errors import InputError, quote
from ecotone._readers.table import words

ORDERS = ("dmy", "mdy")
_YEARS = range(1600, 2501)
_MOST_HOURS = 300 * 365 * 24
_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
)
MONTHS = {
    name[:length]: month for names in _NAMES for month, name in enumerate(names.split(), 1) for length in (3, 4, None)
}
_TIME = re.compile(r"(?:,? +|T)[0-9]{1,2}:[0-9]{2}.*")


class Date(NamedTuple):
    year: int
    month: int
    day: int | None = None

    def __str__(self) -> str:
        return "-".join(f"{part:02}" for part in self if part is not None)


def parse(
    cells: Sequence[tuple[int, str]], order: str | None = None, *, monthly: bool = False, option: str = "--date-order "
) -> list[Date]:
    """The dates of (line, text) pairs. `monthly` says that each is known to stand for a month.

    `option` is what a user writes before the order.
    """
    fields = [_fields(line, text) for line, text in cells]
    unsettled = [(cell, date) for cell, (date, settled) in zip(cells, fields, strict=True) if not settled]
    order = order or _order(unsettled, monthly, option)
    dates = []
    for (line, text), (date, settled) in zip(cells, fields, strict=True):
        if not settled and order == "dmy":
            date = Date(date.year, date.day or 0, date.month)
        try:
            datetime.date(date.year, date.month, 1 if date.day is None else date.day)
        except ValueError:
            how = "" if settled else f" with the {'day' if order == 'dmy' else 'month'} first ({option}{order})"
            raise InputError(f"line {line} has {quote(text)}, which is no date in the calendar{how}.") from None
        dates.append(date)
    return dates


def is_date(text: str) -> bool:
    try:
        _fields(0, text)
    except InputError:
        return False
    return True


def from_milliseconds(cells: Sequence[tuple[int, str]]) -> list[Date] | None:
    """The dates, if the cells all count milliseconds from 1970 to a whole hour, as Earth Engine's do."""
    if not all(re.fullmatch(r"-?[0-9]{1,13}(\.[0-9]+)?([eE]\+?[0-9]{1,2})?", text) for _, text in cells):
        return None
    hours = [float(text) / 3_600_000 for _, text in cells]
    if any(each % 1 for each in hours) or not 0 < max(map(abs, hours)) < _MOST_HOURS:
        return None
    moments = (datetime.datetime(1970, 1, 1) + datetime.timedelta(hours=each) for each in hours)
    return [Date(each.year, each.month, each.day) for each in moments]


def _fields(line: int, text: str) -> tuple[Date, bool]:
    """A date, and whether it is settled. If not, its month and day may be the other way round."""
    bare = _TIME.sub("", text[:100])
    bare = re.sub(r"^([0-9]{4})([0-9]{2})([0-9]{2})?$", r"\1-\2-\3", bare)
    parts = re.findall(r"[0-9]+|[^0-9 ]+", " ".join(words(bare)))
    parts = [part for part in parts if part not in ("de", "del", "of", "st", "nd", "rd", "th")]
    shape = "".join(map(_kind, parts))
    numbers = [int(part) for part in parts if re.fullmatch("[0-9]{1,2}", part)]
    year = next((int(part) for part in parts if _kind(part) == "Y"), 0)
    # A spreadsheet turns 2020.10 into 2020.1.
    if year in _YEARS and not re.fullmatch(r"[0-9]{4}[.,][0-9]", bare):
        if shape in ("Yn", "nY", "Ynn", "nnY"):
            return Date(year, *numbers), shape != "nnY"
        if shape in ("YM", "MY", "YMn", "nMY", "MnY"):
            return Date(year, MONTHS[parts[shape.index("M")]], *numbers), True
    if shape in ("nnn", "nMn", "Mnn", "Mn", "nM"):
        cause = "whose year does not have four digits"
    elif re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", bare):
        cause = "which may be a spreadsheet's count of days"
    else:
        cause = "which is not a date" + (f" from {_YEARS[0]} to {_YEARS[-1]}" if year and year not in _YEARS else "")
    raise InputError(f"line {line} has {quote(text)}, {cause}. Write dates as 2020-01-31, or months as 2020-01.")


def _kind(part: str) -> str:
    if part.isascii() and part.isdigit():
        return {1: "n", 2: "n", 4: "Y"}.get(len(part), "?")
    return "M" if part in MONTHS else "?"


def _order(unsettled: Sequence[tuple[tuple[int, str], Date]], monthly: bool, option: str) -> str:
    dates = [date for _, date in unsettled]
    firsts, seconds = {date.month for date in dates}, {date.day or 0 for date in dates}
    if all(date.month == date.day for date in dates):
        return "dmy"
    for _, date in unsettled:
        if max(date.month, date.day or 0) > 12:
            return "dmy" if date.month > 12 else "mdy"
    # The first of every month, year after year, is no record of the first twelve days of each January.
    if (monthly or len({date.year for date in dates}) > 1) and {1} in (firsts, seconds):
        return "dmy" if firsts == {1} else "mdy"
    line, text = next(cell for cell, date in unsettled if date.month != date.day)
    raise InputError(
        f"line {line} has {quote(text)}, and no date shows whether the day or the month comes first. "
        f"Give {option}dmy or {option}mdy."
    )
