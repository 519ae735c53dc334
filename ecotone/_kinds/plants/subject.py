"""The equations of a life cycle, made ready to analyze."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import sympy

import meanfield
from abm.errors import Unsupported
from abm.individuals.model import Individuals
from abm.individuals.plants.model import LifeCycle
from ecotone._bridge.mixed.ground import refuse_spread
from ecotone._bridge.symbolic import constant
from ecotone._kinds.individuals import subject
from ecotone._kinds.individuals.scenario import declare
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._result.analysis import MAX_STATES, Subject
from ecotone._scenario.request import Request

_CHANGING = ("events", "rainfall")  # Under these options, the equations never rest.


def of(request: Request, varied: Collection[str], set_up: Callable[[Request], IndividualsSetup]) -> Subject:
    model, fire, _ = declare(request)
    caveats = left_out(request, model.name, model)
    refuse_spread(fire)
    if fire:
        raise Unsupported("fire interrupts a model in continuous time, but this one is a map. Use compare for that.")
    request, restored = with_pupae(request, model, varied)
    model, _, settings = declare(request)
    assert isinstance(model, LifeCycle)
    # The published map has some symbols only if they are set. A rate that is set would no longer follow the climate.
    found = subject.published(model, {*settings, *(name for name in varied if name not in model.by_climate)})
    if subject.needs_space(request.options):
        setup = set_up(without_places_of_events(request))
        if not subject.is_even(setup.space):
            found = _derived(setup, found.system, varied)
    return replace(found, system=found.system.with_parameters(restored), caveats=[*found.caveats, *caveats])


def left_out(request: Request, name: str, plants: Individuals) -> list[str]:
    """Caveats on what a file has under which the equations never rest. From the caller, that is refused."""
    refused = [option for option in _CHANGING if getattr(request.idle_given, option)]
    if "random" in plants.values["climate"]:
        refused.append("a random climate")
    if refused:
        raise Unsupported(f"analyze takes the equations of {name} without {refused[0]}. Use compare for that.")
    return [
        f"The equations are without the scenario's {each}." for each in _CHANGING if getattr(request.idle_stored, each)
    ]


def with_pupae(request: Request, plants: Individuals, varied: Collection[str]) -> tuple[Request, dict[str, float]]:
    """A diapause that is varied needs the state `pupae`. Also the parameters that the equations must get back."""
    if "diapause" not in varied or plants.values["diapause"]:
        return request, {}
    return request.with_parameters({"diapause": 0.5}), {"diapause": 0.0}


def without_places_of_events(request: Request) -> Request:
    """Less the file's layers that only say where its events are."""
    places = {event.get("layer") for event in request.idle_stored.events} - {"refuge"}
    layers = {name: each for name, each in request.stored.layers.items() if name not in places}
    return replace(request, stored=request.stored.model_copy(update={"layers": layers}))


def _derived(setup: IndividualsSetup, published: meanfield.System, varied: Collection[str]) -> Subject:
    from ecotone._bridge.mixed import plants  # It loads numba.

    stand, space = setup.world.plan, setup.space
    mixed = plants.derive(stand, stand.start, MAX_STATES, varied)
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
