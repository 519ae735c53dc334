"""What a scenario says of a life cycle: its steps, its weather and its events."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, blame, unknown
from abm.individuals.plants import weather
from abm.individuals.plants.events import Cull, Event, Release, Shelter
from abm.individuals.plants.model import CLIMATES, STATES, LifeCycle
from abm.parameters import assign
from abm.space import Space
from ecotone._readers.raster import Georeference
from ecotone._scenario import inputs
from ecotone._scenario.commands import OF_RAIN
from ecotone._scenario.options import EVENTS, EventOptions, Options
from ecotone._scenario.scenario import refuse_options

_MOST_STEPS = 10**6
_OF_EVERY_EVENT = ("kind", "time", "until", "x", "y", "radius", "layer")


class Settled(NamedTuple):
    model: LifeCycle  # With its cell size and its steps.
    options: Options  # With a sample at every step.
    weather: weather.Weather
    notes: tuple[str, ...]


def settle(model: LifeCycle, options: Options, settings: dict[str, Any], where: Georeference | None) -> Settled:
    if where and "cell_size" not in settings:
        model = replace(model, parameters=assign(model.parameters, {"cell_size": _meters(where)}))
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


def _meters(where: Georeference) -> float:
    from ecotone._readers.rasters import unit_of

    width, height = abs(where.transform[1]), abs(where.transform[5])
    if (where.crs and unit_of(where.crs) != "m") or not math.isclose(width, height, rel_tol=0.01):
        raise InputError("the raster's cells are not squares in meters. Project it, or set cell_size.")
    return width


def _rainfall(options: Options, step_months: int) -> tuple[weather.Weather, tuple[str, ...]]:
    record = inputs.load("rainfall", options.rainfall, options).content
    with blame(options.rainfall):
        climate = weather.from_rainfall(record.totals, record.first[1], step_months)
    shares = ", ".join(f"{share:.0%} {name}" for name, share in zip(CLIMATES, climate.shares.mean((0, 1)), strict=True))
    place = f" at {record.station}" if record.station else ""
    notes = [f"Rain{place}: {len(record.totals)} months from {record.first[0]}-{record.first[1]:02}, {shares}."]
    notes += record.notes
    if np.isnan(record.totals).any():
        notes.append("A missing month takes the climates of its calendar month in the other years.")
    if left := len(record.totals) % step_months:
        notes.append(f"The record's last {left} of {len(record.totals)} months fill no step, and are left out.")
    return climate, tuple(notes)


def events(model: LifeCycle, options: Options, space: Space, where: Georeference | None) -> list[Event]:
    found = []
    for number, entries in enumerate(options.events, 1):
        with blame(f"event {number} ({entries['kind']})"):
            allowed = [*_OF_EVERY_EVENT, *EVENTS[entries["kind"]]]
            if entries["kind"] != "refuge":
                allowed.append("every")
            if idle := [name for name in entries if name not in allowed]:
                raise InputError(f"{idle[0]} has no meaning for it. Leave it out.")
            event = EventOptions.model_construct(**entries)
            cells = _cells(event, space, where, model.values["cell_size"]).ravel() & space.habitable
            if not cells.any():
                raise InputError("its place holds no habitat. Move it, or give it a larger radius.")
            found.append(_event(event, _times(event, int(model.time)), cells, model))
    return found


def _event(event: EventOptions, times: range, cells: np.ndarray, model: LifeCycle) -> Event:
    spared, states = 1 - event.mortality, model.states
    match event.kind:
        case "outbreak" | "transplant":
            return Release(
                times, cells, STATES.index("larvae" if event.kind == "outbreak" else event.stage), event.count
            )
        case "burn":
            safe_age = math.inf if event.flame_height is None else model.growth.first_age_above(event.flame_height)
            survival = tuple(1 - event.seed_mortality if state == "seeds" else spared for state in states)
            return Cull(times, cells, survival, safe_age, is_burn=True)
        case "control":
            return Cull(times, cells, tuple(spared if state == "larvae" else 1.0 for state in states))
    return Shelter(times, cells)


def _times(event: EventOptions, steps: int) -> range:
    if event.time > steps:
        raise InputError(f"its time {event.time} is past the end of the run, {steps}. Lengthen the run.")
    if event.until is not None and event.until < event.time + (event.kind == "refuge"):
        raise InputError(f"it ends at {event.until}, but begins at {event.time}. Make until later.")
    last = steps if event.until is None else min(event.until, steps)
    if event.kind == "refuge":
        return range(event.time, last)
    return range(event.time, (last if event.every or event.until else event.time) + 1, event.every or 1)


def _cells(event: EventOptions, space: Space, where: Georeference | None, cell_size: float) -> np.ndarray:
    """With no place, an outbreak or a radius is at the middle of the habitat, and all else is everywhere."""
    if event.layer is not None:
        if (event.x, event.y, event.radius) != (None, None, None):
            raise InputError("a layer and a point both give its place. Leave one out.")
        if event.layer not in space.layers:
            raise unknown("layer", event.layer, space.layers)
        return space.layers[event.layer].values > 0.5
    if event.x is None and event.y is None:
        if event.kind != "outbreak" and event.radius is None:
            return np.ones(space.shape, bool)
        distances = space.distances(space.shape[0] // 2, space.shape[1] // 2).ravel()
        row, column = divmod(int(np.where(space.habitable, distances, np.inf).argmin()), space.shape[1])
    else:
        row, column = _cell_at(event.x, 0.5 if event.y is None and space.ring else event.y, space, where)
    radius = float(event.radius[:-1]) / cell_size if isinstance(event.radius, str) else event.radius or 0
    return space.distances(row, column) <= radius + 1e-9


def _cell_at(x: float | None, y: float | None, space: Space, where: Georeference | None) -> tuple[int, int]:
    if x is None or y is None:
        raise InputError("a point needs both x and y.")
    height, width = space.shape
    west, east, south, north = where.extent(space.shape) if where else (0, width, 0, height)
    if not (west <= x <= east and south <= y <= north):
        raise InputError(
            f"the point {x:.10g}, {y:.10g} is off the map, where x runs from {west:.10g} to {east:.10g} "
            f"and y from {south:.10g} to {north:.10g}."
        )
    row = height - 1 - min(int((y - south) / (north - south) * height), height - 1)
    return row, min(int((x - west) / (east - west) * width), width - 1)
