"""Which unit a table's rain is in: given, stated or assumed. Where the amounts cast doubt on it, the user is asked."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from abm.errors import InputError, listing, quote
from ecotone._readers.hints import RAIN_UNITS
from ecotone._readers.rainfall import agencies, names, spelling
from ecotone._readers.rainfall.columns import Layout
from ecotone._readers.rainfall.spelling import MILLIMETERS, Unit
from ecotone._readers.table import Row, Table, key, words

_GIVEN, _ASSUMED = "as given", "since it states no unit"
_DESERT = 30  # In mm. Hardly any place has a year without a month of more,
_WETTEST = 1100  # or has more than this in its mean month.
_MOST_INCHES = 100  # In a month.
_ENOUGH_MONTHS = 6  # To judge a unit by.
_CHOICES = f"Give --rain-unit {', '.join(RAIN_UNITS[:-1])} or {RAIN_UNITS[-1]}."


class Taken(NamedTuple):
    unit: Unit
    reason: str

    def described(self, by_month: bool) -> str:
        name = self.unit.name
        if self.unit.per_day and by_month:
            return f"in {name} {self.reason}, converted to mm by the days of each month"
        return f"in {name} {self.reason}" + ("" if _effect(self.unit, by_month) == (1, False) else ", converted to mm")


class Evidence(NamedTuple):
    table: Table
    layout: Layout
    amounts: np.ndarray  # As they are written.
    totals: np.ndarray  # Of the months, in mm.
    by_month: bool


def settled(table: Table, layout: Layout, asides: Sequence[Row], given: str | None, *, by_month: bool) -> Taken:
    in_rows = _in_rows(table, given, by_month)
    stated = next(filter(None, _statements(table, layout, asides, in_rows, by_month)), [])
    distinct = list({_effect(each.unit, by_month): each for each in stated}.values())
    if given is not None:
        unit = spelling.units_in(given)[0]
        others = [each.unit.name for each in distinct if _effect(each.unit, by_month) != _effect(unit, by_month)]
        return Taken(unit, _GIVEN + (f" (the file has {others[0]})" if others else ""))
    if len(distinct) > 1:
        told = " or ".join(f"in {each.unit.name}, {each.reason}," for each in distinct[:3])
        raise InputError(f"the rain may be {told.removesuffix(',')}. {_CHOICES}")
    return distinct[0] if distinct else Taken(MILLIMETERS, _ASSUMED)


def _effect(unit: Unit, by_month: bool) -> tuple[float, bool]:
    """The factor, and whether the days of a month are a further one."""
    return unit.millimeters * (unit.per_day or 1), by_month and unit.per_day is not None


def _statements(
    table: Table, layout: Layout, asides: Sequence[Row], in_rows: list[Taken], by_month: bool
) -> Iterator[list[Taken]]:
    """What the file says of the unit, in groups from the nearest to the amounts to the farthest."""
    name = layout.name(table)
    if re.fullmatch(names.POWER_TOTAL, key(name)):  # Its header may call these sums mm/day.
        yield [Taken(MILLIMETERS, "as NASA POWER's sums are")]
    labels = {name: "as its name says"} | {table.names[at]: "as the header says" for at in layout.rain}
    labels |= {row[at]: f"as line {row.line} says" for row in asides for at in layout.rain if len(row[at]) < 40}
    near = [Taken(unit, reason) for label, reason in labels.items() for unit in spelling.units_in(label)]
    if any(row[at].endswith("mm") for row in table.rows for at in layout.rain):
        near.append(Taken(MILLIMETERS, "as its cells say"))
    yield near + in_rows

    lines = [*table.preamble.splitlines(), *(" ".join(row.cells) for row in asides)]
    lines = [line for line in lines if spelling.has_unit(line)]
    own = _in_sentences([line for line in lines if len(layout.rain) == 1 or layout.variable if _defines(line, name)])
    if by_month and re.fullmatch(names.POWER_MEAN, key(name)):  # Its header may call these means mm.
        yield [each for each in own if each.unit.per_day]
        return
    yield own
    if (agency := agencies.of(table, layout.rain[0])).unit:
        yield [Taken(spelling.units_in(agency.unit)[0], f"as {agency.name} has it")]
    yield _in_sentences([line for line in lines if names.speaks_of_rain(line)])
    yield _in_sentences([line for line in lines if spelling.speaks_of_units(line) or len(words(line)) <= 2])


def _defines(line: str, name: str) -> bool:
    """Whether the line starts with the name, perhaps after its place in a row."""
    spelled = words(re.sub(r"^[\W\d]+", "", line))
    return spelled[: len(words(name))] == words(name) and spelled[len(words(name)) :][:1] != ["sum"]


def _in_sentences(lines: Sequence[str]) -> list[Taken]:
    return [Taken(unit, "as its text says") for line in lines for unit in spelling.units_in_sentence(line)]


def _in_rows(table: Table, given: str | None, by_month: bool) -> list[Taken]:
    """The unit in a column of units."""
    if (column := table.find(*names.UNIT)) is None:
        return []
    found: dict[tuple[float, bool], Unit] = {}
    for cell, line in {row[column]: row.line for row in reversed(table.rows) if row[column]}.items():
        units = spelling.units_in(cell)
        if not units and given is None:
            raise InputError(f"line {line} has {quote(cell)}, which is no unit of rain. {_CHOICES}")
        found |= {_effect(unit, by_month): unit for unit in units}
    if len(found) > 1:
        mixed = listing(sorted(unit.name for unit in found.values()))
        raise InputError(f"{quote(table.names[column])} has several units: {mixed}. Convert the rain to one.")
    return [Taken(unit, f"as {quote(table.names[column])} says") for unit in found.values()]


def check(taken: Taken, evidence: Evidence, notes: list[str]) -> None:
    """Refuse a unit that is in doubt."""
    if taken.reason == _ASSUMED and (doubt := _doubt_of_a_service(evidence)):
        raise InputError(doubt)
    known = evidence.totals[np.isfinite(evidence.totals)]
    if len(known) < _ENOUGH_MONTHS:
        return
    if 0 < known.max() < _DESERT:
        problem = f"no month reaches {_DESERT} mm"
        if taken.reason == _ASSUMED:
            raise InputError(f"it states no unit, and {problem}: it may be a desert's, or in another unit. {_CHOICES}")
        if taken.unit == MILLIMETERS and not taken.reason.startswith(_GIVEN) and _may_be_daily_means(evidence):
            raise InputError(f"{problem}, and it speaks of days. Give --rain-unit mm/day, or else --rain-unit mm.")
        notes.append(f"Check the unit: {problem}.")
    if known.mean() > _WETTEST:
        problem = f"the mean month has {known.mean():,.0f} mm, more than anywhere on Earth"
        if not taken.reason.startswith(_GIVEN) and (taken.reason == _ASSUMED or taken.unit != MILLIMETERS):
            raise InputError(f"if the rain is in {taken.unit.name}, {problem}. {_CHOICES}")
        notes.append(f"Check the unit: {problem}.")


def _may_be_daily_means(evidence: Evidence) -> bool:
    text = f"{evidence.layout.name(evidence.table)} {evidence.table.preamble}"
    return evidence.by_month and bool(re.search(r"(?i)daily|di[aá]ri[ao]", text))


def _doubt_of_a_service(evidence: Evidence) -> str | None:
    """NOAA writes tenths of a mm, mm and inches under one name, and Europe's services the first two."""
    table, layout, amounts, totals, by_month = evidence
    name, rainy = layout.name(table), amounts[amounts > 0]
    of_ghcn = any(agencies.GHCN_STATION.fullmatch(cell) and re.search(r"\d{4}", cell) for cell in table.rows[0].cells)
    if not len(rainy) or not (of_ghcn or key(name) in ("prcp", "rr")):
        return None
    if not (rainy % 1).any() and (of_ghcn or not by_month):
        has_decimals = any(re.search(r"[.,]0$", row[layout.rain[0]]) for row in table.rows)
        if of_ghcn or name.isupper() or not has_decimals:
            return (
                f"{quote(name)} has only whole numbers and no unit, and weather services write tenths of a mm so. "
                "Give --rain-unit tenths, or else --rain-unit mm."
            )
    has_hundredths = not np.allclose(rainy.round(1), rainy) and np.allclose(rainy.round(2), rainy)
    if (of_ghcn or name == "PRCP") and has_hundredths and (np.nanmax(totals) < _MOST_INCHES or 99.99 in rainy):
        return (
            f"{quote(name)} has two decimals and no unit, and NOAA writes inches so. "
            "Give --rain-unit inches, or else --rain-unit mm."
        )
    return None
