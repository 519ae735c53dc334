"""Which columns of a table hold the rain, and which the dates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from abm.errors import InputError, blame, listing, quote, unknown
from ecotone._readers import dated, dates
from ecotone._readers import table as tables
from ecotone._readers.dated import DAY, MONTH
from ecotone._readers.hints import Hints
from ecotone._readers.rainfall import agencies, names, spelling
from ecotone._readers.table import NoHeader, Table, key, words

_EXPECTED = "a column called date, month or year (fecha, data, mes, año)"
_SAMPLE = 20


@dataclass(frozen=True)
class Layout:
    when: Sequence[int]  # One column of dates, or that of the year and those of its parts.
    rain: Sequence[int]  # One column, or one for each of 12 months or 31 days.
    total: int | None = None  # Of the 31 days.
    variable: tuple[int, str] | None = None  # The column that says what each row holds, and its word for rain.
    has_month_rows: bool = False  # Whatever their dates, since it has a column for each day.

    @property
    def has_months_across(self) -> bool:
        return len(self.rain) == 12

    @property
    def has_days_across(self) -> bool:
        return len(self.rain) == 31

    def is_by_month(self, when: Sequence[dates.Date]) -> bool:
        """Whether a cell holds the rain of a month, given the dates of the rows."""
        return not self.has_days_across and when[0].day is None

    def name(self, table: Table) -> str:
        """What the file calls the rain."""
        return self.variable[1] if self.variable else table.names[self.rain[0]]

    def described(self, table: Table, unit: str) -> str:
        ends = dict.fromkeys((self.rain[0], self.rain[-1]))
        rain = " to ".join(quote(table.names[at]) for at in ends)
        if self.variable:
            rain += f" of {quote(self.variable[1])}"
        return f"The date is {listing(quote(table.names[at]) for at in self.when)}, and the rain is {rain}, {unit}."


def opened(path: Path, hints: Hints) -> Table:
    """Under a header that names the dates, or else under one of any words."""
    keys = [*names.DATE, *names.YEAR, *MONTH]
    if not (time := hints.columns.get("time", "0")).isdecimal():
        keys.append(key(time))
    try:
        return tables.read(
            path, lambda cells: dated.is_header(cells, keys), _EXPECTED, is_data=spelling.has_unit, hints=hints
        )
    except NoHeader:
        with suppress(InputError):
            return tables.read(path, _has_no_year, _EXPECTED, is_data=spelling.has_unit, hints=hints)
        with suppress(InputError):
            if table := agencies.under_its_header(tables.read_headless(path, hints)):
                return table
        raise


def _has_no_year(cells: Sequence[str]) -> bool:
    return not any(re.search(r"\d{4}|\d[-/]\d", cell) for cell in cells) and not re.match(r"[-\d]", cells[0])


def layout_of(table: Table, wanted: str | None, hints: Hints) -> Layout:
    """`wanted` names the rain: its column, or its rows in a table of many variables."""
    variable = _variable(table, wanted)
    if variable and wanted is not None and words(wanted) == words(variable[1]):
        wanted = None
    keys = [key(name) for name in table.names]
    days = dated.numbered(keys, 31, f"|d|day|dia|value|valor|{names.RAIN}")
    time = table.chosen("time", hints)
    if wanted is None and not days and (months := dated.month_columns(list(map(names.bare, keys)))):
        year = table.find(*names.YEAR) if time is None else time
        if year is None:
            raise _no_dates(table, "years", [at for at in range(len(keys)) if at not in months])
        return Layout([year], months, variable=variable)
    when = _dating(table, time)
    if days and wanted is None:
        return Layout(when, days, table.find("total"), variable, has_month_rows=True)
    taken = {*when, table.chosen("id", hints), variable[0] if variable else None}
    others = [at for at, name in enumerate(table.names) if name and at not in taken]
    return Layout(when, [_rain(table, others, wanted)], variable=variable, has_month_rows=bool(days))


def _variable(table: Table, wanted: str | None) -> tuple[int, str] | None:
    """Agencies save every variable in one format, and name it in each row."""
    if (column := table.find(*names.VARIABLE)) is None:
        return None
    spellings = dict.fromkeys(row[column] for row in table.rows if row[column])
    found = {tuple(words(name)): name for name in spellings}
    if wanted is not None and (name := found.get(tuple(words(wanted)))):
        return column, name
    rainy = [name for name in found.values() if names.speaks_of_rain(name)]
    if not rainy:
        if any(map(names.speaks_of_rain, names.likeliest(table.names))):
            return None
        raise InputError(
            f"it holds no rain, only {listing(map(quote, found.values()), 6)}. "
            "If one of them is rain, give it to --rain-column."
        )
    return column, _only(names.likeliest(rainy) or rainy, "variable")


def _dating(table: Table, time: int | None) -> list[int]:
    date, year, month, day = (table.find(*keys) for keys in (names.DATE, names.YEAR, MONTH, (*DAY, "dd")))
    if month is None and (table.find("yyyy") is not None or table.find("dd") is not None):
        month = table.find("mm")
    if month is None:
        day = table.find(*dated.DAY_OF_YEAR, *DAY)
    parts = [at for at in (year, month, day) if at is not None] if year is not None else []
    if time is not None:
        is_part = time == year or (time in parts and not dated.has_dates(table.rows, time))
        return parts if is_part and len(parts) > 1 else [time]
    if len(parts) > 1 and (date is None or len(parts) == 3 or not dated.has_dates(table.rows, date)):
        return parts
    if (column := month if date is None else date) is not None:
        return [column]
    if len(found := [at for at in range(len(table.names)) if _holds_dates(table, at)]) == 1:
        return found
    if year is not None and not found:
        raise InputError("it has a column of years, but neither a column of months nor a column for each of the 12.")
    raise _no_dates(table, "dates", found or range(len(table.names)))


def _holds_dates(table: Table, column: int) -> bool:
    cells = dict.fromkeys(row[column] for row in table.rows[:_SAMPLE] if re.search(r"\d", row[column]))
    return len(cells) > 1 and all(map(dates.is_date, cells))


def _no_dates(table: Table, what: str, among: Sequence[int]) -> InputError:
    choices = listing(quote(table.names[at]) for at in among)
    return InputError(f"its header does not say which column holds the {what}. Give --column time=NAME: {choices}.")


def _rain(table: Table, others: Sequence[int], wanted: str | None) -> int:
    if wanted is not None:
        if not (found := table.named(wanted, others)):
            with blame("--rain-column"):
                raise unknown("column", wanted, [table.names[at] for at in others])
    else:
        others = [at for at in others if key(table.names[at]) not in names.NOT_RAIN]
        likeliest = names.likeliest([table.names[at] for at in others], agencies.of(table).rain)
        found = [at for at in others if table.names[at] in likeliest]
        found = found or [at for at in others if any(re.match(r"[-.,]?\d", row[at]) for row in table.rows)]
    if not found:
        raise InputError("it has no column of rain.")
    _only([table.names[at] for at in found], "column")
    return found[0]


def _only(choices: Sequence[str], what: str) -> str:
    if len(choices) > 1:
        shown = listing(map(quote, choices), 30)
        raise InputError(f"more than one {what} may hold the rain. Choose one with --rain-column: {shown}.")
    return choices[0]
