"""A driver's values in time, from a table as people save it.

A table is opened once, and kept as text. Which of its columns is read, and how, can then change without its file.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm import values
from abm.errors import InputError, blame, listing, quote, unknown
from ecotone._readers import dated, dates, timeline
from ecotone._readers.hints import Hints
from ecotone._readers.table import SUMMARY, NoHeader, Row, Table, key, left_out, words
from ecotone._readers.table import read as read_table
from ecotone._readers.timeline import Timeline
from ecotone._readers.workbook import Number

_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768, 999.9, 999.99, 9999, 9999.9, 99999)
_DOUBTFUL_CODES = (-1, -9, -9.9, -9.99)  # These are also temperatures.
_FILL = 1e20  # From here on, a number is what NetCDF files are filled with.
_TRUTHS = {"true": "1", "false": "0"}
_LONG_STEP = 1.5  # Times the usual one.


class Reading(NamedTuple):
    """The keys of the driver `name` that say how its table is read."""

    name: str
    column: str | None = None
    time_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    start: str | None = None
    unit: str | None = None


class Gap(NamedTuple):
    """From the time of a value that is missing until that of the next one, or the end."""

    start: float
    end: float
    words: str


@dataclass(frozen=True)
class Record:
    """The values that a table has, at rising times. The step of its last row lasts until `end`.

    With dates, `year` is the length of one in the run's time, and `origin` is the date of time 0.
    """

    times: np.ndarray
    values: np.ndarray
    end: float
    gaps: tuple[Gap, ...] = ()
    first: str = ""  # The time or the date of the first value, as the table has it.
    year: float | None = None
    origin: str = ""
    notes: tuple[str, ...] = ()
    of_codes: str = ""  # Which numbers were taken for the marks of missing values.


def opened(path: Path, name: str, time_column: str | None, hints: Hints) -> Table:
    keys = (*timeline.KEYS, *(key(each) for each in (time_column, hints.columns.get("time")) if each))
    try:
        return read_table(
            path,
            lambda names: names[0] == "t" or dated.is_header(names, keys),
            f"a column called {quote(time_column)}" if time_column else "a column called time, date, year or month",
            is_data=_names_a_month,
            hints=hints,
        )
    except NoHeader as error:
        raise InputError(f"{error} Add such a header, or name the column with {name}.time-column=NAME.") from None


def of_frame(frame: Any) -> Table:
    """From a Series or a DataFrame of pandas, or a DataArray. Its index may have the times."""
    frame = frame.to_series() if hasattr(frame, "to_series") else frame
    is_row_number = frame.ndim == 2 and frame.index.name is None and frame.index.dtype.kind == "i"
    frame = frame.to_frame("value" if frame.name is None else frame.name) if frame.ndim == 1 else frame
    if frame.index.nlevels > 1 or key(str(frame.index.name)) in timeline.KEYS:
        frame = frame.reset_index(allow_duplicates=True)
    elif not (is_row_number or dated.is_header([str(each) for each in frame.columns], timeline.KEYS)):
        frame = frame.reset_index(names="time")
    rows = [Row(line, [_cell(each) for each in row]) for line, row in enumerate(frame.itertuples(index=False), 1)]
    return Table([str(each) for each in frame.columns], rows, ",")


def read(table: Table, reading: Reading) -> Record:
    notes = list(table.notes)
    when = _time_columns(table, reading)
    table = replace(_data_rows(table, when, notes), decimal=reading.decimal, option=f"{reading.name}.decimal=")
    months = dated.month_columns([key(name) for name in table.names])
    if months and len(when) == 1 and key(table.names[when[0]]) in dated.YEAR and reading.column is None:
        line: Timeline = timeline.months_of_years(table, when[0])
        columns, source = months, "its twelve columns of months"
    else:
        line = timeline.read(table, when, reading.date_order, f"{reading.name}.")
        columns = [_value_column(table, when, reading)]
        if any(row[columns[0]].lower() in _TRUTHS for row in table.rows):
            table = table.rewritten(columns[0], lambda cell: _TRUTHS.get(cell.lower(), cell))
        source = f"the column {quote(table.names[columns[0]])}"
    if reading.unit and not line.is_calendar:
        raise InputError("unit is for dates, but it has plain times, which the run takes as they are. Leave it out.")
    lines = np.repeat([row.line for row in table.rows], len(columns))
    numbers, of_codes = _numbers(table, columns, reading, notes)
    rows = _once_each(line, _Rows(line.ticks, numbers, lines), notes)
    if np.isfinite(rows.numbers).sum() < 2:
        raise InputError(f"a driver needs values at two or more times, and {source} has fewer. {of_codes}".strip())
    record = _record(line, _with_missing_rows(line, rows, notes), reading)
    last = line.label(rows.ticks[np.isfinite(rows.numbers)][-1])
    by = " and ".join(quote(table.names[at]) for at in when)
    told = f"{len(record.times):,} values of {source}, by {by} from {record.first} to {last}."
    if line.is_calendar:
        origin = record.origin if len(record.origin) >= len("1990") else f"{table.names[when[0]]} {record.origin}"
        told += f" Time is in {reading.unit or 'years'}, and 0 is the start of {origin}."
    return replace(record, notes=(told, *notes), of_codes=of_codes)


class _Rows(NamedTuple):
    """A missing number is NaN, and a row that the table lacks has the line 0."""

    ticks: np.ndarray
    numbers: np.ndarray
    lines: np.ndarray


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return Number(value)
    return "" if str(value) in ("NaT", "<NA>") else str(value)


def _names_a_month(cell: str) -> bool:
    parts = words(cell)
    return bool(parts) and parts[0] in dates.MONTHS and all(part[0].isdigit() for part in parts[1:])


def _named(table: Table, wanted: str, option: str) -> int:
    with blame(option):
        if not (found := table.named(wanted)):
            raise unknown("column", wanted, filter(None, table.names))
        if len(found) > 1:
            raise InputError(f"more than one column is called {quote(wanted)}. Write its whole name, or rename one.")
    return found[0]


def _time_columns(table: Table, reading: Reading) -> list[int]:
    option = f"{reading.name}.time-column"
    if reading.time_column is not None:
        return [_named(table, reading.time_column, option)]
    if not (found := timeline.columns_of(table)):
        raise InputError(f"it has no column of times or dates. Name one with {option}=NAME.")
    return found


def _data_rows(table: Table, when: Sequence[int], notes: list[str]) -> Table:
    """Without rows of units under the header, and without totals and means."""

    def is_heading(row: Row) -> bool:
        return not any(_has_number(cell) or _names_a_month(cell) for cell in row.cells)

    def is_summary(row: Row) -> bool:
        labels = (row[when[0]] or row[0], *(row[at] for at in when[1:]))
        return any(not _has_number(label) and SUMMARY.fullmatch(key(label)) for label in labels)

    headings = [row.line for row in takewhile(is_heading, table.rows)]
    rows = table.rows[len(headings) :]
    summaries = {row.line for row in rows if is_summary(row)}
    notes += left_out("Rows of units or names", headings) + left_out("Rows of totals or means", summaries)
    if not (rows := [row for row in rows if row.line not in summaries]):
        raise InputError("it has no data under its header.")
    return replace(table, rows=rows)


def _has_number(cell: str) -> bool:
    return bool(re.match(r"\W{0,3}\d", cell))


def _value_column(table: Table, when: Sequence[int], reading: Reading) -> int:
    option = f"{reading.name}.column"
    if reading.column is not None:
        return _named(table, reading.column, option)
    others = [at for at, name in enumerate(table.names) if name and at not in when]
    found = table.named(reading.name, others) or [
        at
        for at in others
        if key(table.names[at]) not in (*dated.YEAR, *dated.MONTH, *dated.DAY, *timeline.TIME, "date")
        and any(_has_number(row[at]) or row[at].startswith("=") for row in table.rows)
    ]
    if not found:
        raise InputError("it has no column of numbers beside its times. Add one, with a name in the header.")
    if len(found) > 1:
        names = listing((quote(table.names[at]) for at in found), 30)
        raise InputError(f"more than one column may hold {reading.name}. Choose one with {option}=NAME: {names}.")
    return found[0]


def _numbers(table: Table, columns: Sequence[int], reading: Reading, notes: list[str]) -> tuple[np.ndarray, str]:
    """Row after row, with NaN for what is missing, and a sentence if some of that is a guess."""
    option, blanks = f"{reading.name}.missing", [each.lower() for each in reading.missing]
    numbers = table.numbers(columns, blanks=blanks, remedy=f"If it marks a missing value, add it to {option}.").ravel()
    for each in blanks:
        with suppress(InputError):
            numbers[numbers == values.number(each)] = np.nan
    if "none" in blanks:
        return numbers, ""
    suspect = np.isin(numbers, _CODES) | (abs(numbers) >= _FILL)
    plain = numbers[~suspect & np.isfinite(numbers)]
    coded = suspect & ((numbers < plain.min(initial=np.inf)) | (numbers > plain.max(initial=-np.inf)))
    codes = listing((f"{each:g}" for each in np.unique(numbers[coded])), 6)
    numbers[coded] = np.nan
    below = np.unique(numbers[numbers < 0])
    for each in [*numbers[suspect & ~coded], *(below if len(below) == 1 and below[0] in _DOUBTFUL_CODES else ())][:1]:
        notes.append(f"{each:g} was taken as a value. If it marks a missing one, set {option}={each:g}.")
    return numbers, f"Values of {codes} were taken as missing. If they are real, set {option}=none." if codes else ""


def _once_each(line: Timeline, rows: _Rows, notes: list[str]) -> _Rows:
    """In order of time. Of the rows for one time, those that have a value must agree."""
    order = np.lexsort((np.isnan(rows.numbers), rows.ticks))
    ticks, numbers, lines = (each[order] for each in rows)
    repeats = np.append(False, np.diff(ticks) == 0)
    for at in np.flatnonzero(repeats & (abs(np.diff(numbers, prepend=np.nan)) > 0))[:1]:
        raise InputError(
            f"lines {lines[at - 1]} and {lines[at]} give {numbers[at - 1]:.12g} and {numbers[at]:.12g} for the same "
            f"time, {line.label(ticks[at])}. Keep one row for each: one station, and with dates at most one a day."
        )
    notes += left_out("Rows that repeat another's time", set(lines[repeats].tolist()))
    return _Rows(ticks[~repeats], numbers[~repeats], lines[~repeats])


def _usual_step(ticks: np.ndarray) -> float | None:
    """That of at least half the rows, give or take a fifth, as for periods of ten days."""
    steps = np.sort(np.diff(ticks))
    usual = float(steps[(len(steps) - 1) // 2])
    return usual if np.mean(abs(steps - usual) <= usual / 5) >= 0.5 else None


def _with_missing_rows(line: Timeline, rows: _Rows, notes: list[str]) -> _Rows:
    """A regular record of dates gets an empty row where it leaps. Plain times may be as uneven as they like."""
    steps, usual = np.diff(rows.ticks), _usual_step(rows.ticks)
    leaps = np.flatnonzero(steps > _LONG_STEP * (usual or steps.min()))
    if usual and line.is_calendar:
        added = (rows.ticks[leaps] + usual, np.nan, 0)
        return _Rows(*(np.insert(each, leaps + 1, new) for each, new in zip(rows, added, strict=True)))
    if len(leaps):
        before, after = map(line.label, rows.ticks[steps.argmax() :][:2])
        notes.append(f"Its steps are uneven. The longest is from {before} to {after}.")
    return rows


def _record(line: Timeline, rows: _Rows, reading: Reading) -> Record:
    origin = float(rows.ticks[0]) if line.is_calendar else 0.0
    if reading.start is not None:
        with blame(f"{reading.name}.start"):
            origin = line.tick(reading.start)
    unit, known = reading.unit or "years", np.isfinite(rows.numbers)
    times = line.elapsed(np.append(rows.ticks, 2 * rows.ticks[-1] - rows.ticks[-2]), origin, unit)
    if times[-1] <= 0:
        raise InputError(
            f"its last row is for {line.label(rows.ticks[-1])}, and time 0 is {line.label(origin)}. "
            f"Set {reading.name}.start to a time within it."
        )
    edges = np.flatnonzero(np.diff(known, prepend=True, append=True)).reshape(-1, 2)
    gaps = []
    for first, after in edges:
        where = f"line {rows.lines[first]} has no value" if rows.lines[first] else "it has no row"
        following = f", and the next value is for {line.label(rows.ticks[after])}" if after < len(known) else ""
        gaps.append(Gap(times[first], times[after], f"{where} for {line.label(rows.ticks[first])}{following}"))
    return Record(
        times[:-1][known],
        rows.numbers[known],
        float(times[-1]),
        tuple(gaps),
        first=line.label(rows.ticks[known][0]),
        year=timeline.IN_A_YEAR[unit] if line.is_calendar else None,
        origin=line.label(origin),
    )
