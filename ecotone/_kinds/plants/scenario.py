"""What a scenario says of a life cycle: its steps and its weather."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, blame
from abm.individuals.plants import weather
from abm.individuals.plants.model import CLIMATES, LifeCycle
from abm.parameters import assign
from ecotone._readers import ground
from ecotone._scenario import inputs
from ecotone._scenario.commands import OF_RAIN
from ecotone._scenario.landscape import Site
from ecotone._scenario.options import Options
from ecotone._scenario.scenario import refuse_options

_MOST_STEPS = 10**6


class Settled(NamedTuple):
    model: LifeCycle  # With its cell size and its steps.
    options: Options  # With a sample at every step.
    weather: weather.Weather
    notes: tuple[str, ...]


def settle(model: LifeCycle, options: Options, settings: dict[str, Any], site: Site) -> Settled:
    if site.georeference and "cell_size" not in settings:
        side = ground.side(site.georeference, site.shape, "set cell_size")
        model = replace(model, parameters=assign(model.parameters, {"cell_size": side}))
    if options.rainfall:
        if "climate" in settings:
            raise InputError("rainfall and climate both set the weather. Leave one out.")
        climate, notes = _rainfall(options, int(model.values["step_months"]))
        model = replace(model, time=options.time or len(climate.shares))
        if model.time > len(climate.shares):
            notes += (f"The record lasts {len(climate.shares)} steps, and then repeats.",)
    else:
        refuse_options(options, OF_RAIN, "a run without rainfall")
        climate, notes = weather.declared(model), ()
    if model.time % 1 or model.time > _MOST_STEPS:
        raise InputError(f"time: expected a whole number of steps up to {_MOST_STEPS:,}, but got {model.time:g}.")
    if "samples" not in options.model_fields_set:
        options = options.model_copy(update={"samples": int(model.time) + 1})
    return Settled(model, options, climate, notes)


def _rainfall(options: Options, step_months: int) -> tuple[weather.Weather, tuple[str, ...]]:
    record = inputs.load("rainfall", options.rainfall, options).content
    with blame(options.rainfall):
        climate = weather.from_rainfall(record.totals, record.first[1], step_months)
    shares = ", ".join(f"{share:.0%} {name}" for name, share in zip(CLIMATES, climate.shares.mean((0, 1)), strict=True))
    place = f" at {record.station}" if record.station else ""
    notes = [f"Rain{place}: {len(record.totals)} months from {record.first[0]}-{record.first[1]:02}, {shares}."]
    if np.isnan(record.totals).any():
        notes.append("A missing month takes the climates of its calendar month in the other years.")
    if left := len(record.totals) % step_months:
        notes.append(f"The record's last {left} of {len(record.totals)} months fill no step, and are left out.")
    return climate, tuple(notes)
