"""The equations of a life cycle, made ready to analyze."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy

import meanfield
from abm.errors import Unsupported
from ecotone._bridge.symbolic import constant
from ecotone._kinds.individuals import subject
from ecotone._kinds.individuals.scenario import declare
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._result.analysis import MAX_STATES, Subject
from ecotone._scenario.request import Request

_CHANGING = ("events", "rainfall")  # Under these options, the equations never rest.


def of(request: Request, set_up: Callable[[Request], IndividualsSetup]) -> Subject:
    model, fire, settings = declare(request)
    refused = [name for name in _CHANGING if getattr(request.idle_given, name)]
    if "random" in model.values["climate"]:
        refused.append("a random climate")
    if refused:
        raise Unsupported(f"analyze takes the equations of {model.name} without {refused[0]}. Use compare for that.")
    if fire:
        raise Unsupported("fire interrupts a model in continuous time, but this one is a map. Use compare for that.")
    found = subject.published(model, settings)
    if subject.needs_space(request.options):
        setup = set_up(_without_places_of_events(request))
        if not subject.is_even(setup.space):
            found = _derived(setup, found.system)
    left_out = [
        f"The equations are without the scenario's {name}." for name in _CHANGING if getattr(request.idle_stored, name)
    ]
    return replace(found, caveats=[*found.caveats, *left_out])


def _without_places_of_events(request: Request) -> Request:
    """Less the file's layers that only say where its events are."""
    places = {event.get("layer") for event in request.idle_stored.events} - {"refuge"}
    layers = {name: each for name, each in request.stored.layers.items() if name not in places}
    return replace(request, stored=request.stored.model_copy(update={"layers": layers}))


def _derived(setup: IndividualsSetup, published: meanfield.System) -> Subject:
    from ecotone._bridge.mixed import plants  # It loads numba.

    stand, space = setup.world.plan, setup.space
    mixed = plants.derive(stand, stand.start, MAX_STATES)
    if not space.layers.keys() - {"refuge"}:  # A refuge changes nothing for a plant that has no moth.
        quantities = _with_lost_seeds(published, mixed.system.parameters, space.habitat / space.area)
        mixed = replace(mixed, system=replace(mixed.system, quantities=quantities))
    return subject.derived(stand.model, mixed, space, "seeds and moths")


def _with_lost_seeds(published: meanfield.System, symbols: Mapping[str, Any], habitat: float) -> dict[str, Any]:
    """The thesis's reproduction numbers, where only this share of the seeds falls on habitat."""
    changes = {
        sympy.Symbol(name): constant(float(value))
        for name, value in published.parameters.items()
        if name not in symbols
    }
    fecundity = sympy.Symbol("fecundity")
    changes[fecundity] = constant(habitat) * fecundity
    return {name: each.xreplace(changes) for name, each in published.quantities.items()}
