"""Monthly totals from readings, some of which are missing or repeated."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from abm.errors import InputError, listing
from ecotone._readers import dated
from ecotone._readers.dates import Date
from ecotone._readers.phrases import counted
from ecotone._readers.rainfall.readings import Reading

_MOST_MISSING, _MOST_IN_A_ROW = 5, 3  # Days of a month: the WMO's "3 and 5 rule".
_RULE = f"at most {_MOST_MISSING} days, and {_MOST_IN_A_ROW} in a row"
_WRITE_ZEROS = "Write 0 for a day without rain."


def totals(readings: Sequence[Reading], notes: list[str]) -> tuple[tuple[int, int], np.ndarray]:
    """The first year and month, and the totals from there to the last."""
    amounts = _once_each(readings, notes)
    by_month = {date: amount for date, amount in amounts.items() if date.day is None}
    days = {
        month: [amounts.get(month._replace(day=day + 1), math.nan) for day in range(dated.days_in(month))]
        for month in sorted({Date(date.year, date.month) for date in amounts if date.day is not None})
    }
    given = {month: daily for month, daily in days.items() if not all(map(math.isnan, daily))}
    return _series(dict.fromkeys(days, math.nan) | by_month | _added_up(given, notes), notes)


def _once_each(readings: Sequence[Reading], notes: list[str]) -> dict[Date, float]:
    """One amount for each date, from its rows of the highest consistency level."""
    kept: dict[Date, Reading] = {}
    repeated: set[int] = set()
    outranked: set[int] = set()
    for reading in sorted(readings, key=lambda each: -each.level):
        if (earlier := kept.setdefault(reading.date, reading)) is reading:
            continue
        if reading.level < earlier.level:
            outranked.add(reading.line)
            continue
        repeated.add(reading.line)
        if math.isnan(earlier.amount):
            kept[reading.date] = reading
        elif abs(reading.amount - earlier.amount) > 0:
            raise InputError(
                f"lines {earlier.line} and {reading.line} give {earlier.amount:g} and {reading.amount:g} mm for "
                f"{reading.date}. Keep one row for each day or month, or name a column of stations with "
                "--column id=NAME."
            )
    if repeated:
        notes.append(f"Left out {counted(len(repeated), 'duplicate row')}.")
    if outranked:
        notes.append(f"Left out {counted(len(outranked), 'row')} in favor of a higher consistency level.")
    return {date: reading.amount for date, reading in kept.items()}


def _added_up(days: dict[Date, list[float]], notes: list[str]) -> dict[Date, float]:
    """A few missing days get the mean of their month's others."""
    sums, scaled, too_few = {}, {}, {}
    for month, daily in days.items():
        gaps = [len(list(run)) for is_missing, run in groupby(daily, math.isnan) if is_missing]
        if sum(gaps) > _MOST_MISSING or max(gaps, default=0) > _MOST_IN_A_ROW:
            too_few[month] = sum(gaps)
            continue
        if gaps:
            scaled[month] = sum(gaps)
        sums[month] = float(np.nansum(daily)) * (len(daily) / (len(daily) - sum(gaps)))
    has_dry_days = any(0 in daily for daily in days.values())
    lacking = sum(scaled.values()) + sum(too_few.values())
    if not has_dry_days and _lists_rainy_days(days, too_few, lacking):
        raise InputError(
            f"it lacks {counted(lacking, 'day')} and has no dry one, so it may list only rainy days. {_WRITE_ZEROS}"
        )
    if scaled:
        notes.append(f"Scaled up {counted(len(scaled), 'month')} with few days missing ({_RULE}): {_lacking(scaled)}.")
    if scaled and not has_dry_days:
        notes.append("No day is dry. If the missing days were, write 0 for them.")
    if too_few:
        notes.append(f"Too many days are missing to scale up {counted(len(too_few), 'month')}: {_lacking(too_few)}.")
    return sums


def _lists_rainy_days(days: dict[Date, list[float]], too_few: dict[Date, int], lacking: int) -> bool:
    """Whether the gaps of a record without a dry day are too common to be accidents. It may start and end any day."""
    months = list(days)
    inner = too_few.keys() - {*months[:1], *months[-1:]}
    lacking -= sum(too_few[month] for month in too_few.keys() - inner)
    return len(inner) > 1 and lacking > 0.1 * sum(map(len, days.values()))


def _lacking(months: dict[Date, int]) -> str:
    return listing((f"{month} lacks {counted(count, 'day')}" for month, count in months.items()), 3)


def _series(by_month: dict[Date, float], notes: list[str]) -> tuple[tuple[int, int], np.ndarray]:
    first = min(by_month)
    places = [12 * (month.year - first.year) + month.month - first.month for month in by_month]
    series = np.full(max(places) + 1, np.nan)
    # Rounded, so that days that add up to a threshold do not fall a hair short of it.
    series[places] = [round(total, 6) for total in by_month.values()]
    missing = np.flatnonzero(np.isnan(series))
    if len(missing) == len(series):
        raise InputError(f"it has no month with a total, or that lacks {_RULE}. {_WRITE_ZEROS}")
    if len(missing):
        runs = np.split(missing + first.month - 1, np.flatnonzero(np.diff(missing) > 1) + 1)
        gaps = (
            " to ".join(str(Date(first.year + at // 12, at % 12 + 1)) for at in sorted({run[0], run[-1]}))
            for run in runs
        )
        notes.append(f"No total for {len(missing):,} of {len(series):,} months: {listing(gaps, 6)}.")
    return (first.year, first.month), series
