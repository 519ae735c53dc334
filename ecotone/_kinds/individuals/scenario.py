"""The scenario of a model of individuals."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from abm import values
from abm.errors import blame, unknown
from abm.fire.regime import LAYERS
from abm.individuals import regime
from abm.individuals.model import Individuals
from abm.individuals.regime import StandRegime
from abm.library import INDIVIDUALS
from abm.parameters import assign
from ecotone._kinds import fires, library
from ecotone._scenario.commands import OF_NETWORKS
from ecotone._scenario.landscape import Site
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import Scenario, refuse_options


@dataclass(frozen=True)
class IndividualsScenario(Scenario):
    model: Individuals
    fire: StandRegime | None
    settings: Mapping[str, Any]  # Those that the user or a preset made.


class Declared(NamedTuple):
    model: Individuals  # With this run's parameters, start and time.
    fire: StandRegime | None
    settings: dict[str, Any]


def declare(request: Request) -> Declared:
    """Of a built-in model, whose states may follow from the settings."""
    return with_settings(INDIVIDUALS[str(request.model)](library.chosen(request)[1]), request)


def with_settings(model: Individuals, request: Request) -> Declared:
    options = request.options
    preset, settings, fire = library.chosen(request)
    with blame("initial"):
        given = options.initial or preset.initial or model.initial
        # A stored start may list pupae, which a change of the settings has done away with.
        initial = densities(model.states, {state: each for state, each in given.items() if each or state != "pupae"})
    model = replace(
        model, parameters=assign(model.parameters, settings), initial=initial, time=options.time or model.time
    )
    fires.check_timing(request)
    return Declared(model, regime.parse(model, fire), settings)


def checked_options(
    options: Options, declared: Declared | IndividualsScenario, side: int, layers: Collection[str]
) -> Options:
    """Without a size or a raster, the lattice has the model's own `side`. `layers` are those that the model can use."""
    refuse_options(options, ("network", *OF_NETWORKS, "automaton"), "individuals")
    fires.check_map(options, declared.fire)
    for name in options.layers:
        if name not in (*layers, *(declared.fire.layers if declared.fire else ())):
            raise fires.idle_layer(name) if name in LAYERS else unknown("layer or parameter", name, layers)
    return with_default_size(options, side)


def with_default_size(options: Options, side: int) -> Options:
    sources = [options.landscape, *(each.get("source") for each in options.layers.values())]
    if options.size or not all(source is None or isinstance(source, str) for source in sources):
        return options
    return options.model_copy(update={"size": (side,)})


def densities(states: Sequence[str], given: Mapping[str, Any]) -> dict[str, float]:
    """States that are not named have none."""
    found = dict.fromkeys(states, 0.0)
    for state, density in given.items():
        if state not in found:
            raise unknown("state", state, states)
        with blame(state):
            found[state] = values.number(density, 0, 1e12)
    return found


def fire_on(
    fire: StandRegime | None, model: Individuals, options: Options, site: Site, side: float | None = None
) -> StandRegime | None:
    """The fire as it is on a site, whose cells have that `side` unless a raster gives them one."""
    fires.check_number(fire, model.time, math.prod(site.shape))
    return fires.with_cell_size(fire, options, site, side)
