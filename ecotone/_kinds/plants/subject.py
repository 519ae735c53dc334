"""The equations of a life cycle, made ready to analyze."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

import meanfield
from abm.errors import Unsupported, listing
from abm.forcing.drivers import Series
from abm.individuals.model import Individuals
from abm.individuals.plants.model import LifeCycle
from ecotone._bridge import held
from ecotone._bridge.mixed.ground import refuse_spread
from ecotone._bridge.symbolic import constant
from ecotone._kinds.individuals import subject
from ecotone._kinds.individuals.scenario import declare
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._result.analysis import MAX_STATES, Subject
from ecotone._scenario.drivers import names_in
from ecotone._scenario.request import Request

if TYPE_CHECKING:
    from ecotone._kinds.plants.setup import PlantSetup

_CHANGING = ("events", "rainfall")  # Under these options, the equations never rest.


def of(request: Request, varied: Collection[str], set_up: Callable[[Request], "PlantSetup"]) -> Subject:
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
    request = without_events(request, model.values)
    if subject.needs_space(request.options) or request.options.drivers:
        setup, of_drivers = steadied(set_up(request), varied)
        caveats += of_drivers
        if not subject.is_even(setup.space) or setup.forcing.drivers:
            found = _derived(setup, found.system, varied)
    return replace(found, system=found.system.with_parameters(restored), caveats=[*found.caveats, *caveats])


def left_out(request: Request, name: str, plants: Individuals) -> list[str]:
    """Caveats on what a file has under which the equations never rest. From the caller, that is refused."""
    refused = [option for option in _CHANGING if getattr(request.idle_given, option)]
    if "random" in plants.values["climate"]:
        refused.append("a random climate")
    if refused:
        raise Unsupported(f"analyze takes the equations of {name} without {refused[0]}. Use compare for that.")
    return ["The equations are without the scenario's rainfall."] if request.idle_stored.rainfall else []


def with_pupae(request: Request, plants: Individuals, varied: Collection[str]) -> tuple[Request, dict[str, float]]:
    """A diapause that is varied needs the state `pupae`. Also the parameters that the equations must get back."""
    if "diapause" not in varied or plants.values["diapause"]:
        return request, {}
    return request.with_parameters({"diapause": 0.5}), {"diapause": 0.0}


def without_events(request: Request, read: Collection[str]) -> Request:
    """Less the file's layers that only say where its events are, and its drivers that only their conditions read.

    The model itself may `read` some of those.
    """
    events, stored = request.idle_stored.events, request.stored
    places = {event.get("layer") for event in events} - {"refuge"}
    watched = {name for each in events for name in names_in(each.get("when", "0"))} - {*read}
    layers = {name: each for name, each in stored.layers.items() if name not in places}
    drivers = {name: each for name, each in stored.drivers.items() if name not in watched}
    return replace(request, stored=stored.model_copy(update={"layers": layers, "drivers": drivers}))


def steadied(setup: "PlantSetup", varied: Collection[str]) -> tuple["PlantSetup", list[str]]:
    """A table for a rate that repeats after whole steps makes seasons. Other drivers are held at their means."""
    from ecotone._bridge.mixed.plants import steps_in_round  # It loads numba.

    rates, drivers = {each.name for each in setup.model.changing} - {*varied}, setup.forcing.drivers
    seasons = [name for name, each in drivers.items() if name in rates and steps_in_round(each, setup.pace)]
    if not (means := {name: mean for name, mean in held.means_of(setup.forcing).items() if name not in seasons}):
        return setup, []
    constants = {name: Series(np.zeros(1), np.array([mean]), np.inf) for name, mean in means.items()}
    caveats = [held.caveat(means), *([f"Only the seasons of {listing(seasons)} are kept."] if seasons else [])]
    return replace(setup, forcing=replace(setup.forcing, drivers={**drivers, **constants})), [" ".join(caveats)]


def _derived(setup: IndividualsSetup, published: meanfield.System, varied: Collection[str]) -> Subject:
    from ecotone._bridge.mixed import plants  # It loads numba.

    stand, space = setup.world.plan, setup.space
    mixed = plants.derive(stand, stand.start, MAX_STATES, varied)
    # A refuge changes nothing for a plant that has no moth.
    if not space.layers.keys() - {"refuge"} and all(map(plants.is_constant, stand.forcing.drivers.values())):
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
