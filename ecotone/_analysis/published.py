"""A model's published equations, with a scenario's settings."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import meanfield
from abm import values
from abm.errors import InputError, blame, unknown
from abm.fire import regime
from abm.library import Preset
from abm.model import initial_shares
from abm.parameters import Parameter, assign, elements
from ecotone._bridge.fire import impulses
from ecotone._individuals.scenario import declare
from ecotone._models import presets
from ecotone._scenario.options import OF_PLANTS
from ecotone._scenario.request import Request
from meanfield._library import LIBRARY as PUBLISHED
from meanfield._library.entry import Setting

MAX_STATES = 40
_SPATIAL = ("size", "dimensions", "landscape", "habitat", "classes", "layers", "neighborhood", "boundary", "network")


class Published(NamedTuple):
    system: meanfield.System
    start: Mapping[str, float] | None
    states: tuple[str, ...]
    view: Callable[[np.ndarray], np.ndarray]


def published(request: Request, name: str) -> Published:
    if request.of_individuals:
        return _of_individuals(request)
    if spatial := [option for option in _SPATIAL if request.options.given().get(option)]:
        raise InputError(f"{name} has equations but no lattice, so {spatial[0]} has no meaning for it.")
    preset = request.preset(presets(name)) or Preset("", {})
    settings, fire = regime.split(request.settings(preset.parameters))
    system = meanfield.model(name, **_parsed(PUBLISHED[name].settings({}), settings))
    # Where no state takes what burns, the settings still need a first one to leave out.
    states = system.states if system.shares else ("", *system.states)
    own = {name: value for name, value in fire.items() if name in request.stored.parameters | request.given.parameters}
    if burning := regime.parse(states, own, regime.split(preset.parameters)[1]):
        if not isinstance(system, meanfield.Flow):
            raise InputError("fire interrupts a model in continuous time, but this one is a map.")
        system = replace(system, fire=impulses(burning, states))
    start = preset.initial
    if initial := request.options.initial:
        start = dict(zip(system.states, _starting_values(system, initial), strict=True))
    return Published(system, start, system.states, lambda rows: rows)


def _of_individuals(request: Request) -> Published:
    """What only a lattice has, such as its size, kernels and capacity, is passed over."""
    model, fire, settings = declare(request)
    options, p = request.options.given(), model.values
    uneven = [option for option in ("layers", *OF_PLANTS) if options.get(option)]
    uneven += ["a landscape"] * (request.options.landscape is not None)
    uneven += ["a random climate"] * ("random" in p.get("climate", ())) + ["refuge"] * (p.get("refuge", 1) != 1)
    if uneven:
        raise InputError(f"analyze takes the equations of {model.name} without {uneven[0]}. Use compare for that.")
    named = {name.rstrip("_0123456789") for name in settings}
    shared = named & {each.name for each in PUBLISHED[model.name].settings({})}
    try:
        system = meanfield.model(model.name, **{name: p[name] for name in shared})
    except ValueError as error:
        raise InputError(str(error)) from None
    if len(system.states) > MAX_STATES:
        raise InputError(f"analyze takes at most {MAX_STATES} states, but these ages make {len(system.states)}.")
    if fire:
        if not isinstance(system, meanfield.Flow):
            raise InputError("fire interrupts a model in continuous time, but this one is a map. Use compare for that.")
        system = replace(system, fire=meanfield.Fire(fire.regime, fire.survival, fire.interval or 1.0))
    # A stage may have a state for each of its years. They are summed, and the start is in the first.
    stages = np.array(
        [[each == state or each.startswith(f"{state}_") for each in system.states] for state in model.states]
    )
    start = {system.states[row.argmax()]: model.initial[state] for state, row in zip(model.states, stages, strict=True)}
    return Published(system, start, model.states, lambda rows: rows @ stages.T)


def _parsed(declared: tuple[Setting, ...], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, from whatever text they were given in."""
    words = {each.name: each for each in declared if each.choices}
    if strangers := [name for name in settings if name.rstrip("_0123456789") not in {each.name for each in declared}]:
        raise unknown("parameter", strangers[0], [each.name for each in declared])
    numeric = [Parameter(each.name, each.default, limits=each.limits) for each in declared if not each.choices]
    assigned = assign(numeric, {name: value for name, value in settings.items() if name not in words})
    parsed = {
        each.name: each.value for each in assigned if not settings.keys().isdisjoint([each.name, *elements(each)])
    }
    for name in words.keys() & settings.keys():
        parsed[name] = [str(word).lower() for word in values.items(settings[name])]
        if wrong := [word for word in parsed[name] if word not in words[name].choices]:
            raise unknown(name, wrong[0], words[name].choices)
    return parsed


def _starting_values(system: meanfield.System, initial: Mapping[str, Any]) -> tuple[float, ...]:
    if system.shares:
        return initial_shares(system.states, initial)
    with blame("initial"):
        if strangers := [state for state in initial if state not in system.states]:
            raise unknown("state", strangers[0], system.states)
        return tuple(values.number(initial.get(state, 0), 0, 1e12) for state in system.states)
