"""A scenario's events: their times, places, conditions and what they do."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm.errors import InputError, Unsupported, blame, listing, unknown
from abm.events import Add, Burn, Condition, Convert, Event, Set, Times
from abm.forcing.drivers import driven_names
from abm.model import UNSUITABLE, WORDS
from abm.parameters import elements
from abm.rates.arithmetic import simplify
from abm.rates.parse import parse
from abm.rates.tree import AGE, Cover, Name, Rate, Signal, Variable, variables
from abm.space import Space
from ecotone._readers import ground
from ecotone._readers.raster import Georeference, Raster
from ecotone._scenario import inputs
from ecotone._scenario.options import EVENTS, EventOptions, Options
from ecotone._scenario.scenario import Declaration

_OF_EVERY_EVENT = ("kind", "time", "until", "every", "when")
_OF_A_PLACE = ("x", "y", "radius", "layer", "node")
_MOST_TURNS = 10**6
_REMOVED = ("none", "empty", "dead")  # What individuals may be converted to, unless a state has that name.


@dataclass(frozen=True)
class Stage:
    """A model on its space, as its events see it.

    `kinds` has the keys that each kind of event may have there, and `own` makes the actions of a model's own kinds.
    `cell_size` is in meters, and `place` finds the cells of an event where they lie on no grid.
    """

    model: Declaration
    space: Space
    georeference: Georeference | None
    kinds: Mapping[str, Collection[str]]
    cell_states: Collection[str] = ()  # Those that are states of cells, and not of individuals.
    cell_size: float | None = None
    own: Callable[[EventOptions], Any] | None = None
    place: Callable[[EventOptions], np.ndarray] | None = field(default=None, kw_only=True)


def keys_of(*kinds: str) -> dict[str, Collection[str]]:
    return {kind: EVENTS[kind] for kind in kinds}


def layers_of(options: Options) -> list[str]:
    """Those that say where an event acts."""
    return [each["layer"] for each in options.events if each.get("layer") in options.layers]


def settings_of(options: Options) -> list[str]:
    """The parameters that events set."""
    return [each["parameter"] for each in options.events if "parameter" in each]


def events(options: Options, stage: Stage) -> tuple[Event, ...]:
    found = []
    for number, entries in enumerate(options.events, 1):
        with blame(label := f"event {number} ({entries['kind']})"):
            _check_keys(entries, stage)
            given = EventOptions.model_construct(**entries)
            cells = _cells(given, options, stage).ravel() & stage.space.habitable
            if not cells.any():
                raise InputError("its place holds no habitat. Move it, or give it a larger radius.")
            with blame("when"):
                when = None if given.when is None else _condition(given.when, options, stage)
            found.append(Event(label, _times(given, stage.model.time), cells, _action(given, options, stage), when))
    return tuple(found)


def _check_keys(entries: Mapping[str, Any], stage: Stage) -> None:
    if (kind := entries["kind"]) not in stage.kinds:
        raise Unsupported(f"it has no meaning for {stage.model.name}, whose events are {listing(stage.kinds)}.")
    allowed = (*_OF_EVERY_EVENT, *(() if kind == "set" else _OF_A_PLACE), *stage.kinds[kind])
    if idle := [name for name in entries if name not in allowed]:
        raise InputError(f"{idle[0].rstrip('_')} has no meaning for it. Leave it out.")


def _times(event: EventOptions, end: float) -> Times:
    """With an end and no interval, it comes once in each unit of time."""
    if event.time > end:
        raise InputError(f"its time {event.time:g} is past the end of the run, {end:g}. Lengthen the run.")
    if event.until is not None and event.until < event.time:
        raise InputError(f"it ends at {event.until:g}, but begins at {event.time:g}. Make until later.")
    times = Times(
        event.time,
        event.every or (math.inf if event.until is None else 1),
        math.inf if event.until is None else event.until,
    )
    if times.at(_MOST_TURNS) <= end:
        raise InputError(f"it would come more than {_MOST_TURNS:,} times. Make every longer.")
    return times


def _action(event: EventOptions, options: Options, stage: Stage) -> Any:
    if stage.own and (action := stage.own(event)) is not None:
        return action
    match event.kind:
        case "convert":
            return _conversion(event, stage)
        case "add":
            if event.to is None or event.to in stage.cell_states:
                raise InputError("it needs to, the state of the individuals that are brought in.")
            return Add(_index(event.to, stage), event.count)
        case "set":
            if event.parameter is None or event.value is None:
                raise InputError("it needs a parameter and a value, as in set:time=5,parameter=mortality,value=2.")
            stems = {event.parameter, event.parameter.rstrip("_0123456789")}
            for noun, names in (("layer", options.layers), ("driver", options.drivers)):
                if not stems.isdisjoint(names):
                    raise InputError(f"{event.parameter} is given as a {noun}, so it has no one value to set.")
            return Set(event.parameter, event.value)
    return Burn()


def _conversion(event: EventOptions, stage: Stage) -> Convert:
    """With no `from`, it takes all the cells or all the individuals, as the target is."""
    states, of_cells = stage.model.states, stage.cell_states
    named = [*event.from_, *([] if event.to is None else [event.to])]
    if UNSUITABLE in named:
        raise InputError("the habitat is fixed during a run. Declare a state for lost ground, and convert to that.")
    removes = event.to is None or (event.to.lower() in _REMOVED and event.to not in states)
    cells = {name in of_cells for name in named if name in states} or {len(of_cells) == len(states)}
    if len(cells) > 1:
        raise InputError("a cell cannot become an individual, nor the reverse. Give each its own event.")
    if event.to is None and True in cells:
        raise InputError(f"it needs to, the state that the cells take: {listing(of_cells)}.")
    target = None if removes and True not in cells else _index(str(event.to), stage)
    sources = [_index(name, stage) for name in event.from_ or states if event.from_ or (name in of_cells) in cells]
    if not (sources := [each for each in sources if each != target]):
        raise InputError(f"it would convert {event.to} to itself. Name another state.")
    return Convert(tuple(dict.fromkeys(sources)), target, event.share)


def _index(state: str, stage: Stage) -> int:
    if state not in stage.model.states:
        raise unknown("state", state, stage.model.states)
    return stage.model.states.index(state)


def _condition(text: str, options: Options, stage: Stage) -> Condition:
    model, states = stage.model, tuple(stage.model.states)
    numbers = {
        item: ((item, each.name), value)
        for each in model.parameters
        for item, value in elements(each).items()
        if not isinstance(value, str)
    }
    own = {name for each in model.parameters for name in (each.name, *elements(each))}
    driven = driven_names(options.drivers, model.parameters, options.drivers.keys() - own)

    def meaning(variable: Variable) -> Rate:
        match variable:
            case Cover(state) | Name(state) if state in states:
                return Cover(state)
            case Cover(state):
                raise unknown("state", state, states)
            case Name(name) if name in driven:
                return Signal(driven[name])
            case Name(name) if name in numbers and options.layers.keys().isdisjoint(numbers[name][0]):
                return variable
            case Name(name) if name in WORDS and WORDS[name] != AGE and name not in (*options.layers, *numbers):
                return WORDS[name]
            case Name(name) if name not in (*options.layers, *numbers, *WORDS):
                raise unknown("state, parameter or driver", name, [*states, *numbers, *driven])
        raise InputError(f"{variable} differs from cell to cell, but a condition is for the whole landscape.")

    formula = simplify(parse(text), meaning)
    read = [numbers[each.name] for each in variables(formula) if isinstance(each, Name)]
    return Condition(formula, states, dict(read))


def _cells(event: EventOptions, options: Options, stage: Stage) -> np.ndarray:
    """With no place, an outbreak or a radius is at the middle of the habitat, and all else is everywhere."""
    space = stage.space
    if event.node is not None:
        if not stage.place or (event.x, event.y, event.radius, event.layer) != (None, None, None, None):
            raise InputError("node is a place on a network, and goes with no other. Leave one out.")
        return stage.place(event)
    if event.layer is not None:
        if (event.x, event.y, event.radius) != (None, None, None):
            raise InputError("a layer and a point both give its place. Leave one out.")
        if not isinstance(event.layer, str):
            return _marked(inputs.load("place", event.layer, options).content, space)
        if event.layer not in space.layers:
            raise unknown("layer", event.layer, space.layers)
        return space.layers[event.layer].values > 0.5
    if (event.x, event.y, event.radius) == (None, None, None) and event.kind != "outbreak":
        return np.ones(space.shape, bool)
    if stage.place:
        return stage.place(event)
    if event.x is None and event.y is None:
        distances = space.distances(space.shape[0] // 2, space.shape[1] // 2).ravel()
        row, column = divmod(int(np.where(space.habitable, distances, np.inf).argmin()), space.shape[1])
    else:
        row, column = _cell_at(event.x, 0.5 if event.y is None and space.ring else event.y, space, stage.georeference)
    radius = float(event.radius[:-1]) / _cell_size(stage) if isinstance(event.radius, str) else event.radius or 0
    return space.distances(row, column) <= radius + 1e-9


def _marked(raster: Raster, space: Space) -> np.ndarray:
    if raster.shape != space.shape:
        raise InputError(f"{raster.name} needs a map to lie on. Give a landscape that says where it lies.")
    return raster.valid & (raster.values > 0.5)


def _cell_size(stage: Stage) -> float:
    if stage.cell_size:
        return stage.cell_size
    if not stage.georeference:
        raise InputError("its radius is in meters, but these cells have no size. Give it in cells, without the m.")
    return ground.side(stage.georeference, stage.space.shape, "give the radius in cells")


def _cell_at(x: float | None, y: float | None, space: Space, where: Georeference | None) -> tuple[int, int]:
    if x is None or y is None:
        raise InputError("a point needs both x and y.")
    height, width = space.shape
    west, east, south, north = where.extent(space.shape) if where else (0, width, 0, height)
    if not (west <= x <= east and south <= y <= north):
        raise InputError(
            f"the point {x:.10g}, {y:.10g} is off the map, where x runs from {west:.10g} to {east:.10g} "
            f"and y from {south:.10g} to {north:.10g}. Move it onto the map."
        )
    row = height - 1 - min(int((y - south) / (north - south) * height), height - 1)
    return row, min(int((x - west) / (east - west) * width), width - 1)
