"""A scenario's drivers, read or declared."""

from collections.abc import Collection
from functools import lru_cache
from pathlib import Path

import numpy as np

from abm import values
from abm.errors import InputError, blame, listing
from abm.forcing.drivers import Driver, Noise, Series
from abm.forcing.signals import Forcing
from abm.rates.parse import parse
from abm.rates.tree import TIME, Name, variables
from ecotone._readers import series, workbook
from ecotone._readers.series import Gap, Record
from ecotone._scenario import driver_keys, hints, inputs
from ecotone._scenario.loaded import ARRAY, Loaded
from ecotone._scenario.options import DRIVER_FORMS, DriverOptions, Options


def forcing(options: Options, end: float) -> Forcing:
    """For a run to this time, which each driver must reach."""
    drivers = {}
    for name in options.drivers:
        with blame(f"driver {name}"):
            if name in options.layers:
                raise InputError("it is given as a layer too. Leave one out.")
            if name == TIME.name:
                raise InputError("that name is the time's own. Give the driver, and what it stands for, another.")
            drivers[name] = _driver(name, options, end)
    found = Forcing(drivers, end)
    found.of(np.random.SeedSequence(0)).knots(0, end)
    return found


def means(options: Options) -> dict[str, tuple[float, float | None]]:
    """Each driver's mean and, for a table, the time up to which it is taken: the run's if given, or else its end."""
    found: dict[str, tuple[float, float | None]] = {}
    for name in options.drivers:
        with blame(f"driver {name}"):
            driver = _driver(name, options, options.time or np.inf)
        if isinstance(driver, Noise):
            found[name] = driver.mean, None
            continue
        end = driver.end if driver.repeats else min(driver.end, options.time or np.inf)
        knots = driver.knots(0, end)
        edges = np.append(knots.times.clip(0), end)
        found[name] = float(np.diff(edges) @ knots.at((edges[:-1] + edges[1:]) / 2) / end), end
    return found


def years(options: Options) -> dict[str, float]:
    """For each table of dates, the length of a year in the run's time."""
    tables = [name for name, keys in options.drivers.items() if isinstance(keys.get("source"), Path | Loaded)]
    records = {name: _record(name, options) for name in tables}
    return {name: each.year for name, each in records.items() if each.year}


def refuse_idle(options: Options, read: Collection[str]) -> None:
    """`read` has the names in the model's formulas. Those in the conditions of events count too."""
    from_events = (name for each in options.events for name in names_in(each.get("when", "0")))
    used = {stem for name in (*read, *from_events) for stem in (name, name.rstrip("_0123456789"))}
    if idle := [name for name in options.drivers if name not in used]:
        raise InputError(f"no rate uses {idle[0]}, so it cannot vary as a driver. Check its spelling, or leave it out.")


def names_in(formula: str) -> list[str]:
    return [each.name for each in variables(parse(formula)) if isinstance(each, Name)]


def notes(options: Options) -> list[str]:
    """What was read from each table, and what the user should know of it."""
    found, origins = [], {}
    for name, entries in options.drivers.items():
        given = DriverOptions.model_construct(**entries)
        if not isinstance(given.source, Path | Loaded):
            continue
        record = _record(name, options)
        source = "Python" if str(given.source) == ARRAY else Path(str(given.source)).name
        told = [f"Read {name} from {source}:", *record.notes, record.of_codes]
        if given.gaps == "bridge" and (gaps := [each for each in record.gaps if _can_be_bridged(each, record, given)]):
            told.append(f"Gaps that are bridged: {len(gaps):,}. In the first, {gaps[0].words}.")
        if (
            given.repeat
            and record.year
            and abs((years := (given.end or record.end) / record.year) - round(years)) > 1e-9
        ):
            told.append(f"It repeats after {years:.6g} years, so its seasons shift. Set {name}.end to whole years.")
        if record.year and given.start is None:
            origins[name] = record.origin
        found.append(" ".join(filter(None, told)))
    if not all(max(origins.values(), key=len).startswith(each) for each in origins.values()):
        starts = listing(f"{origin} for {name}" for name, origin in origins.items())
        found.append(f"Time 0 is {starts}. To line the tables up, give each the same start.")
    return found


def _driver(name: str, options: Options, needed: float) -> Driver:
    driver_keys.check(options.drivers[name])
    given = DriverOptions.model_construct(**options.drivers[name])
    if isinstance(given.source, str):
        return Noise(values.positive(values.form(given.source, DRIVER_FORMS, "driver")[1][0]), given.mean, given.sd)
    record = _listed(given) if given.source is None else _record(name, options)
    with blame(_file_of(given.source)):
        return _series(name, record, given, needed)


def _file_of(source: Path | Loaded | None) -> Path | None:
    return source.origin if isinstance(source, Loaded) else source


def _listed(given: DriverOptions) -> Record:
    times = np.array(given.time)
    if len(times) != len(given.values) or len(times) < 2 or (np.diff(times) <= 0).any():
        raise InputError("it needs two or more rising times, and a value for each.")
    if (end := 2 * times[-1] - times[-2]) <= 0:
        raise InputError("it ends before the run begins. Give it values from time 0 on.")
    return Record(times, np.array(given.values), float(end))


def _record(name: str, options: Options) -> Record:
    given = DriverOptions.model_construct(**options.drivers[name])
    table = inputs.load(f"driver {name}", given.source, options)
    if given.sheet and not workbook.called(given.sheet, [table.content.sheet or ""]):  # As when a sweep varies it.
        if table.origin is None:
            raise InputError("sheet has no meaning for a table from Python. Leave it out.")
        table = _other_sheet(name, table, given.sheet, given.time_column or options.columns.get("time"))
    keys = {key: getattr(given, key) for key in driver_keys.OF_READING}
    keys["missing"] = tuple(given.missing)
    with blame(table.origin):
        if not given.time_column and (at := table.content.chosen("time", hints.of_a_driver(name, options))) is not None:
            keys["time_column"] = table.content.names[at]
        return _read(table, series.Reading(name, **keys))


@lru_cache(16)
def _other_sheet(name: str, table: Loaded, sheet: str, time_column: str | None) -> Loaded:
    keys = {"sheet": sheet, "time_column": time_column}
    return inputs.load(f"driver {name}", table.origin, Options.model_construct(drivers={name: keys}))


@lru_cache(16)
def _read(table: Loaded, reading: series.Reading) -> Record:
    """Each point of a sweep asks for it again."""
    return series.read(table.content, reading)


def _series(name: str, record: Record, given: DriverOptions, needed: float) -> Series:
    """The last value holds for as long as the one before it. Plain times that are joined by lines end at the last."""
    times, numbers, linear = record.times, given.shift + given.scale * record.values, given.between == "linear"
    if times[0] > 0:
        gap = "".join(f"{each.words}. So " for each in record.gaps[:1] if each.end == times[0])
        shift = f", or set {name}.start={record.first} to make that time 0" if record.first else ""
        raise InputError(f"{gap}it begins at time {times[0]:g}, but the run at 0. Give it a value for time 0{shift}.")
    stops_short = linear and not (given.repeat or record.year)
    end = given.end or (times[-1] if stops_short and not record.gaps else record.end)
    end = _known_until(name, record, given, end, end if given.repeat else min(end, needed))
    if stops_short and not given.end:
        end = min(end, times[-1])
    if linear and not given.repeat and end < times[-1]:
        times, numbers = (
            np.append(times[times < end], end),
            np.append(numbers[times < end], np.interp(end, times, numbers)),
        )
    return Series(times[times <= end], numbers[times <= end], float(end), linear, given.repeat)


def _can_be_bridged(gap: Gap, record: Record, given: DriverOptions) -> bool:
    return bool(gap.start > record.times[0] and (gap.end < record.end or given.repeat or given.end))


def _known_until(name: str, record: Record, given: DriverOptions, end: float, needed: float) -> float:
    """The `end`, or the first gap before it. One that is not bridged must lie past the time that is `needed`."""
    for gap in (each for each in record.gaps if each.end > 0 and each.start < end):
        can_be_bridged = _can_be_bridged(gap, record, given)
        if can_be_bridged and given.gaps == "bridge":
            continue
        # A line toward a missing value is not known either.
        is_open = given.between == "linear" and gap.end < record.end
        known = float(record.times[record.times < gap.start][-1]) if is_open else gap.start
        if known * (1 + 1e-9) < needed or known <= 0:
            remedy = f"set {name}.gaps=bridge to go from the value before it to the one after"
            remedy = remedy if can_be_bridged else "shorten the run"
            problem = f"there is a gap at time {gap.start:.6g}: {gap.words}. Fill it in, or {remedy}."
            raise InputError(f"{problem} {record.of_codes}".strip())
        return known
    return end
