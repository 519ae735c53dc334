"""A scenario's drivers, read or declared."""

from collections.abc import Collection
from typing import Any

import numpy as np

from abm import values
from abm.errors import InputError, blame
from abm.forcing.drivers import Driver, Noise, Series
from abm.forcing.signals import Forcing
from abm.rates.parse import parse
from abm.rates.tree import Name, variables
from ecotone._scenario.options import DRIVER_FORMS, DriverOptions, Options

_OF_NOISE = ("source", "mean", "sd")


def forcing(options: Options, end: float) -> Forcing:
    """For a run to this time, which each driver must reach."""
    drivers = {}
    for name, entries in options.drivers.items():
        with blame(f"driver {name}"):
            if name in options.layers:
                raise InputError("it is given as a layer too. Leave one out.")
            drivers[name] = _driver(entries)
    found = Forcing(drivers, end)
    found.of(np.random.SeedSequence(0)).knots(0, end)
    return found


def refuse_idle(options: Options, read: Collection[str]) -> None:
    """`read` has the names in the model's formulas. Those in the conditions of events count too."""
    from_events = (name for each in options.events for name in names_in(each.get("when", "0")))
    used = {stem for name in (*read, *from_events) for stem in (name, name.rstrip("_0123456789"))}
    if idle := [name for name in options.drivers if name not in used]:
        raise InputError(f"no rate uses {idle[0]}, so it cannot vary as a driver. Check its spelling, or leave it out.")


def names_in(formula: str) -> list[str]:
    return [each.name for each in variables(parse(formula)) if isinstance(each, Name)]


def _driver(entries: dict[str, Any]) -> Driver:
    given = DriverOptions.model_construct(**entries)
    if isinstance(given.source, str):
        if idle := [name for name in entries if name not in _OF_NOISE]:
            raise InputError(f"{idle[0]} has no meaning for noise. Leave it out.")
        return Noise(values.positive(values.form(given.source, DRIVER_FORMS, "driver")[1][0]), given.mean, given.sd)
    if idle := [name for name in entries if name in _OF_NOISE[1:]]:
        raise InputError(f"{idle[0]} is for noise. A table takes scale and shift.")
    if given.source is not None or not (given.time and given.values):
        raise InputError("it has no source. Give it a file, noise:TAU, or the lists time and values.")
    return _series(np.array(given.time), np.array(given.values), given)


def _series(times: np.ndarray, numbers: np.ndarray, given: DriverOptions) -> Series:
    """A value that holds does so, if it is the last, for as long as the one before it."""
    if len(times) != len(numbers) or len(times) < 2 or (np.diff(times) <= 0).any():
        raise InputError("it needs two or more rising times, and a value for each.")
    if times[0] > 0:
        raise InputError(f"it begins at time {times[0]:g}, but the run at 0. Give it a value for time 0.")
    linear = given.between == "linear"
    end = times[-1] if linear and not given.repeat else 2 * times[-1] - times[-2]
    return Series(times, given.shift + given.scale * numbers, float(end), linear, given.repeat)
