"""The scenario of a model of counts, and its landscape."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from abm.errors import InputError, blame
from abm.events import Event
from abm.fire import regime
from abm.fire.regime import BARRIERS
from abm.forcing.signals import Forcing
from abm.individuals.counts import lineage
from abm.individuals.counts.model import CountModel
from abm.library import INDIVIDUALS
from abm.parameters import Parameter, assign, elements
from abm.space import Space
from ecotone._bridge.bound import among
from ecotone._kinds import library
from ecotone._kinds.counts import course
from ecotone._kinds.individuals.scenario import IndividualsScenario, checked_options, fire_on, with_settings
from ecotone._kinds.individuals.space import furnished, require_room
from ecotone._readers.raster import Georeference
from ecotone._scenario import counts, drivers, events, landscape
from ecotone._scenario.commands import OF_PLANTS
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import refuse_options, sampled_between_fires, seed_of


@dataclass(frozen=True)
class CountScenario(IndividualsScenario):
    model: CountModel
    built_in: bool


class Placed(NamedTuple):
    """All that a setup is made of. It needs no engine."""

    scenario: CountScenario
    space: Space
    georeference: Georeference | None
    forcing: Forcing
    events: tuple[Event, ...]


def as_written(request: Request) -> CountModel:
    source, options = request.model, request.options
    if isinstance(source, counts.CountTable):
        return counts.declare(source, regime.split(request.stored.parameters)[0], options.layers, options.drivers)
    model = INDIVIDUALS[source]({}) if isinstance(source, str) else source
    assert isinstance(model, CountModel)
    return model


def given_lengths(request: Request) -> list[str]:
    """The parameters for the length and the cell's size that do not follow from the space. A user's own are given."""
    model, settings = as_written(request), library.chosen(request)[1]
    own = () if isinstance(request.model, str) else model.values
    return [name for name in model.lengths if name in settings or name in own]


def declare(request: Request) -> CountScenario:
    """Before it is on a site."""
    model, options = as_written(request).completed(), request.options
    # A driver may be there for the condition of an event alone.
    watched = {name for each in options.events for name in drivers.names_in(each.get("when", "0"))}
    more = [name for name in options.drivers if name in watched - {*model.values, *model.numbers, *model.drivers}]
    model = replace(model, species=model.species or lineage.species_of(model), drivers=[*model.drivers, *more])
    settled, fire, settings = with_settings(model, request)
    assert isinstance(settled, CountModel)
    return CountScenario(
        settled, options, request.file, seed_of(options), fire, settings, isinstance(request.model, str)
    )


def place(request: Request) -> Placed:
    with blame(request.file):
        scenario = declare(request)
        model, options = scenario.model, scenario.options
        refuse_options(options, OF_PLANTS, model.name)
        if not (model.processes or scenario.fire or options.events):
            raise InputError("the model has no processes, no fire and no events, so nothing could happen.")
        length, cell_size = [model.numbers[name] for name in model.lengths] or (model.size, 1)
        options = checked_options(options, scenario, max(1, round(length / cell_size)), _layers(scenario))
        forcing = course.forcing_of(model, options)
        site = landscape.survey(options)
        model = _fitted(model, given_lengths(request), site.shape[1])
        options = sampled_between_fires(options, scenario.fire, model.time)
        fire = fire_on(scenario.fire, model, options, site)
        space = landscape.bare_space(options, site, [fire.neighborhood if fire else None])
        scenario = replace(scenario, model=model, options=options, fire=fire)
        require_room(scenario, space.shape)
        space, where = furnished(space, site, scenario), site.georeference
        return Placed(scenario, space, where, forcing, course.events_of(model, options, fire, space, where))


def _layers(scenario: CountScenario) -> list[str]:
    """Those that the model can use. It must be given those that it lists."""
    model, options, read = scenario.model, scenario.options, scenario.model.names_in_rates
    names = [name for each in model.parameters if not _is_fixed(model, each) for name in (each.name, *elements(each))]
    usable = [name for name in dict.fromkeys([*names, *model.layers]) if any(among(each, [name]) for each in read)]
    usable += _layers_of_events(options)
    if missing := [name for name in model.layers if name not in options.layers]:
        raise InputError(f"the model needs the layer {missing[0]}. Give it a raster or a pattern.")
    for name in options.layers:
        if name in (*names, *model.layers) and name not in (*usable, *regime.LAYERS):
            raise InputError(f"no rate uses {name}, so it cannot vary as a layer. Check its spelling, or leave it out.")
    return usable


def _is_fixed(model: CountModel, parameter: Parameter) -> bool:
    return not model.fixed.isdisjoint(elements(parameter))


def _layers_of_events(options: Options) -> list[str]:
    burns = any(each["kind"] == "burn" for each in options.events)
    return [*events.layers_of(options), *(BARRIERS if burns else ())]


def _fitted(model: CountModel, given: Collection[str], width: int) -> CountModel:
    """A length that was given stays, and else it follows from the cells."""
    if not (model.length and model.cell_size):
        return model
    length, side = model.numbers[model.length], model.numbers[model.cell_size]
    if math.isclose(length, width * side):
        return model
    if len(given) == 2 and abs(length / side - width) > 0.5:
        raise InputError(
            f"{width} cells of {model.cell_size} {side:g} do not make the {model.length} {length:g}. Leave one out."
        )
    change = {model.cell_size: length / width} if model.length in given else {model.length: width * side}
    return replace(model, parameters=assign(model.parameters, change))
