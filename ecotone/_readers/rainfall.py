"""A station's monthly rain, from a table with a row for each day, month or year."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abm.errors import InputError, blame, listing, quote, unknown
from ecotone._readers import dated, dates
from ecotone._readers.dated import DATE, DAY, MONTH, YEAR
from ecotone._readers.dates import Date
from ecotone._readers.hints import NO_HINTS, Hints
from ecotone._readers.table import SUMMARY, Table, key, words
from ecotone._readers.table import read as read_table

_CODE = ("codigoestacion", "estacaocodigo", "stationid", "stationcode", "station", "estacion", "estacao", "codigo")
_NAME = ("nombreestacion", "nomeestacao", "stationname", "name", "nombre", "site", "gauge")
_RAIN = "rain|rainfall|precip|precipitation|precipitacion|precipitacao|prcp|prec|ppt|pr|lluvia|chuva"
_QUALIFIERS = "(total|sum|monthly|daily|mensual|mensal|diaria|mm|cm|in|inches)*"
_OTHER_UNITS = {"in", "inch", "inches", "pulgadas", "polegadas", "cm", "m", "tenths"}
_MISSING_CODES = (-1, -9, -9.9, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, 999.9, 9999, 9999.9, 99999)
_MOST_IN_A_DAY, _MOST_IN_A_MONTH = 1900, 9500  # In mm, a little over the world records.

_Reading = tuple[Date, float, int]  # With its line.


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
        table = read_table(source, dated.is_header, "a column called date, month or year (fecha, data, mes, año)")
        notes: list[str] = []
        name, table = _of_station(_only_rain(_without_summaries(table, notes)), station)
        readings = _readings(table, column, date_order, notes)
        levels = {}
        if (level := table.find("nivelconsistencia")) is not None:
            levels = dict(zip((row.line for row in table.rows), table.numbers([level])[:, 0], strict=True))
        first, totals = _series(_by_month(_once_each(readings, levels, notes), notes), notes)
        return Rainfall(name or source.stem, first, totals, tuple(notes))


def _without_summaries(table: Table, notes: list[str]) -> Table:
    """Drop rows of totals and means, and rows of units."""
    when = table.find(*DATE, *MONTH, *YEAR) or 0
    rows, skipped = [], []
    for row in table.rows:
        if not any(letter.isdigit() for cell in row.cells for letter in cell):
            for cell in row.cells:
                _check_unit(f"line {row.line}", cell, key(cell) not in _OTHER_UNITS - {"m"})
        elif SUMMARY.fullmatch(key(row[when] or row[0])):
            skipped.append(row.line)
        else:
            rows.append(row)
    if skipped:
        notes.append(f"Rows of totals or means were left out, on line {listing(skipped, 6)}.")
    if not rows:
        raise InputError("it has no data under its header.")
    return replace(table, rows=rows)


def _only_rain(table: Table) -> Table:
    """Agencies save every variable in one format, and name it and its unit in each row."""
    rows = table.rows
    if (variable := table.find("variable", "idparametro", "element")) is not None:
        found = sorted({row[variable] for row in rows})
        rainy = {name for name in found if any(re.fullmatch(_RAIN, word) for word in words(name))}
        if not (rows := [row for row in rows if row[variable] in rainy]):
            raise InputError(f"it holds no rain, only {listing(map(quote, found), 6)}.")
    if (unit := table.find("unit", "units", "unidad", "unidadmedida", "unidade")) is not None:
        for row in rows:
            _check_unit(f"line {row.line}", row[unit], re.fullmatch("|mm|mill?imet.*", "".join(words(row[unit]))))
    return replace(table, rows=rows)


def _check_unit(where: str, text: str, in_millimeters: object) -> None:
    if not in_millimeters:
        raise InputError(f"{where} has {quote(text)}, but rain must be a total in mm. Convert it.")


def _of_station(table: Table, wanted: str | None) -> tuple[str, Table]:
    columns = [column for column in (table.find(*_CODE), table.find(*_NAME)) if column is not None]
    labels = {row[columns[0]]: row[columns[-1]] for row in table.rows if columns and row[columns[0]]}
    if wanted is None and len(labels) <= 1:
        return next(iter(labels), ""), table
    if not labels:
        raise InputError("it names no stations, so leave out --station. To choose a column, give --rain-column.")
    if len(labels) > 1 and (row := next((row for row in table.rows if not row[columns[0]]), None)):
        raise InputError(f"line {row.line} names no station. Fill in the station on every row.")
    chosen = [code for code in labels if code == str(wanted)] or [
        code
        for code, name in labels.items()
        if wanted is not None and {_spelling(str(wanted))} & {_spelling(code), _spelling(name), key(name)}
    ]
    if len(chosen) != 1:
        problem = f"it holds {len(chosen or labels)} stations" + (f" called {quote(wanted)}" if chosen else "")
        problem = problem if chosen or wanted is None else f"it has no station {quote(wanted)}"
        shown = (
            quote(code) + (f" ({quote(labels[code])[1:-1]})" if labels[code] != code else "")
            for code in chosen or labels
        )
        raise InputError(f"{problem}. Choose one with --station: {listing(shown)}.")
    return chosen[0], replace(table, rows=[row for row in table.rows if row[columns[0]] in (chosen[0], "")])


def _spelling(station: str) -> str:
    return "".join(words(station)).lstrip("0")


def _readings(table: Table, column: str | None, order: str | None, notes: list[str]) -> list[_Reading]:
    """The rain of each day or month, in any of the layouts."""
    keys = [key(name) for name in table.names]
    days = dated.numbered(keys, 31, f"|d|day|dia|value|valor|{_RAIN}")
    months = dated.month_columns(keys)
    lines = [row.line for row in table.rows]
    if column is None and months and not days and (year := table.find(*YEAR)) is not None:
        starts = dated.januaries(table.rows, year)
        return [
            (Date(start.year, month), total, line)
            for start, totals, line in zip(starts, _amounts(table, months, _MOST_IN_A_MONTH, notes), lines, strict=True)
            for month, total in enumerate(totals, 1)
        ]
    when = dates.parse(_date_cells(table), order, monthly=bool(days))
    if days and column is None:
        return _across_days(table, days, when, notes)
    if dated.are_months(when):
        when = [Date(date.year, date.month) for date in when]
    elif undated := [line for date, line in zip(when, lines, strict=True) if date.day is None]:
        raise InputError(f"line {undated[0]} gives a month among rows of days. Keep one kind of row.")
    most = _MOST_IN_A_MONTH if when[0].day is None else _MOST_IN_A_DAY
    amounts = _amounts(table, [_rain_column(table, column, notes)], most, notes)
    return list(zip(when, amounts[:, 0], lines, strict=True))


def _date_cells(table: Table) -> list[tuple[int, str]]:
    date, year, month, day = (table.find(*names) for names in (DATE, YEAR, MONTH, DAY))
    if (
        year is not None
        and month is not None
        and (date is None or day is not None or not dated.has_dates(table.rows, date))
    ):
        columns = [year, month] if day is None else [year, month, day]
        return dated.joined(table.rows, columns)
    if (column := month if date is None else date) is None:
        raise InputError("it has a column of years, but neither a column of months nor a column for each of the 12.")
    return [(row.line, row[column]) for row in table.rows]


def _rain_column(table: Table, wanted: str | None, notes: list[str]) -> int:
    known = DATE + YEAR + MONTH + DAY + _CODE + _NAME
    others = [at for at, name in enumerate(table.names) if name and key(name) not in known]
    if wanted is not None:
        for same in (str.strip, words, key):
            if found := [at for at in others if same(table.names[at]) == same(wanted)]:
                break
        else:
            with blame("--rain-column"):
                raise unknown("column", wanted, [table.names[at] for at in others])
    else:
        for pattern in (f"{_QUALIFIERS}({_RAIN}){_QUALIFIERS}", "(value|valor|valorobservado|total)(mm)?|mm"):
            if found := [at for at in others if re.fullmatch(pattern, key(table.names[at]))]:
                break
        else:
            found = others
            notes.extend(f"The column {quote(table.names[at])} was taken for rain in mm." for at in others[:1])
    if not found:
        raise InputError("it has no column of rain.")
    if len(found) > 1:
        names = listing((quote(table.names[at]) for at in found), 30)
        raise InputError(f"more than one column may hold the rain. Choose one with --rain-column: {names}.")
    return found[0]


def _amounts(table: Table, columns: Sequence[int], most: float, notes: list[str]) -> np.ndarray:
    for name in (table.names[column] for column in columns):
        spelled = words(name)
        other = _OTHER_UNITS.intersection(spelled[1:] or spelled) and "mm" not in spelled
        rate = most == _MOST_IN_A_MONTH and re.search(r"(?i)mm ?(/|per|_per_|_) ?d", name)
        _check_unit("its header", name, not (other or rate or "tenths" in spelled))
    amounts = table.numbers(columns, unit="mm", zeros=("t", "tr", "trace", "traza"))
    if (coded := np.isin(amounts, _MISSING_CODES)).any():
        notes.append(f"Values of {listing(f'{code:g}' for code in np.unique(amounts[coded]))} were taken as missing.")
        amounts[coded] = np.nan
    for at, column in np.argwhere((amounts < 0) | (amounts > most))[:1]:
        raise InputError(
            f"line {table.rows[at].line} has {quote(table.rows[at][columns[column]])}, but a "
            f"{'day' if most == _MOST_IN_A_DAY else 'month'} has from 0 to {most:,} mm of rain. "
            "Leave a missing value empty."
        )
    return amounts


def _across_days(table: Table, days: Sequence[int], when: Sequence[Date], notes: list[str]) -> list[_Reading]:
    """Months from a column for each day. A column of totals stands in where no day is given."""
    amounts, column = _amounts(table, days, _MOST_IN_A_DAY, notes), table.find("total")
    stated = np.full(len(when), np.nan) if column is None else _amounts(table, [column], _MOST_IN_A_MONTH, notes)[:, 0]
    readings = []
    for date, daily, total, row in zip(when, amounts, stated, table.rows, strict=True):
        month, length = Date(date.year, date.month), dated.days_in(date)
        if (daily[length:] > 0).any():
            raise InputError(f"line {row.line} has rain after day {length}, which is the last of {month}.")
        readings.append((month, total if np.isnan(daily[:length]).all() else _sum(daily[:length]), row.line))
    return readings


def _sum(amounts: Iterable[float]) -> float:
    """Rounded, so that days that add up to a threshold do not fall a hair short of it."""
    return round(float(sum(amounts)), 6)


def _once_each(readings: Sequence[_Reading], levels: dict[int, float], notes: list[str]) -> dict[Date, float]:
    """One amount for each date, from its rows of the highest consistency level."""
    kept: dict[Date, tuple[float, int, float]] = {}
    repeated: set[int] = set()
    outranked: set[int] = set()
    ranked = [(0 if np.isnan(level := levels.get(reading[2], 0)) else level, reading) for reading in readings]
    for level, (date, amount, line) in sorted(ranked, key=lambda pair: -pair[0]):
        if date not in kept:
            kept[date] = amount, line, level
            continue
        earlier, earlier_line, earlier_level = kept[date]
        (outranked if level < earlier_level else repeated).add(line)
        if level == earlier_level and np.isnan(earlier):
            kept[date] = amount, line, level
        elif level == earlier_level and abs(amount - earlier) > 0:
            raise InputError(
                f"lines {earlier_line} and {line} give {earlier:g} and {amount:g} mm for {date}. "
                "Keep one row for each day or month."
            )
    if repeated:
        notes.append(f"Left out {_count(len(repeated), 'duplicate row')}.")
    if outranked:
        notes.append(f"Left out {_count(len(outranked), 'row')} in favor of a higher consistency level.")
    return {date: amount for date, (amount, _, _) in kept.items()}


def _by_month(amounts: dict[Date, float], notes: list[str]) -> dict[Date, float]:
    if next(iter(amounts)).day is None:
        return amounts
    totals, partial = {}, []
    for month in sorted({Date(date.year, date.month) for date in amounts}):
        daily = [amounts.get(month._replace(day=day + 1), np.nan) for day in range(dated.days_in(month))]
        totals[month] = _sum(daily)
        if 0 < (lacking := int(np.isnan(daily).sum())) < len(daily):
            partial.append(f"{month} lacks {_count(lacking, 'day')}")
    if partial:
        notes.append(f"A month with a missing day is missing: {listing(partial, 6)}.")
    return totals


def _series(by_month: dict[Date, float], notes: list[str]) -> tuple[tuple[int, int], np.ndarray]:
    """Consecutive months from the first row to the last."""
    first = min(by_month)
    places = [12 * (month.year - first.year) + month.month - first.month for month in by_month]
    totals = np.full(max(places) + 1, np.nan)
    totals[places] = list(by_month.values())
    missing = np.flatnonzero(np.isnan(totals))
    if len(missing) == len(totals):
        raise InputError("it has no month with a total, or with a value for every day. Write 0 for a day without rain.")
    if len(missing):
        runs = np.split(missing + first.month - 1, np.flatnonzero(np.diff(missing) > 1) + 1)
        gaps = (
            " to ".join(str(Date(first.year + at // 12, at % 12 + 1)) for at in sorted({*r[[0, -1]]})) for r in runs
        )
        notes.append(f"No total for {len(missing):,} of {len(totals):,} months: {listing(gaps, 6)}.")
    if len(totals) - len(missing) >= 12 and np.nanmax(totals) < 30:
        notes.append("No month reaches 30 mm. Check that the values are totals in mm, not inches or means by day.")
    return (first.year, first.month), totals


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{('s' if number != 1 else '')}"
