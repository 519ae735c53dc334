"""The scenario of a model of individuals."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from abm import values
from abm.errors import InputError, Unsupported, blame, unknown
from abm.fire import regime
from abm.fire.regime import BARRIERS
from abm.individuals.model import Individuals
from abm.library import INDIVIDUALS
from abm.parameters import assign
from ecotone._kinds import library
from ecotone._scenario.commands import OF_NETWORKS
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import Scenario, refuse_options

_MOST_FIRES = 10**6


@dataclass(frozen=True)
class IndividualsScenario(Scenario):
    model: Individuals
    settings: Mapping[str, Any]  # Those that the user or a preset made.


class Declared(NamedTuple):
    model: Individuals  # With this run's parameters, start and time.
    fire: regime.Regime | None
    settings: dict[str, Any]


def declare(request: Request) -> Declared:
    options = request.options
    preset, settings, fire = library.chosen(request)
    model = INDIVIDUALS[str(request.model)](settings)
    with blame("initial"):
        initial = densities(model.states, options.initial or preset.initial or model.initial)
    model = replace(
        model, parameters=assign(model.parameters, settings), initial=initial, time=options.time or model.time
    )
    return Declared(model, _fire(model, fire), settings)


def checked_options(options: Options, declared: Declared, side: int, layers: Collection[str]) -> Options:
    """Without a size or a raster, the lattice has the model's own `side`. `layers` are those that the model can use."""
    refuse_options(options, ("network", *OF_NETWORKS, "automaton"), "individuals")
    if options.map != "cells":
        raise Unsupported(f"map: {options.map} is kept for models of cells only. Leave it out.")
    for name in options.layers:
        if name not in layers and not (declared.fire and name in BARRIERS):
            raise unknown("layer or parameter", name, layers)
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


def _fire(model: Individuals, settings: Mapping[str, Any]) -> regime.Regime | None:
    if regime.name_of(settings) in ("fuel", "spread"):
        raise InputError(f"fire.regime: {model.name} has no cover to burn as fuel. Choose periodic or poisson.")
    if idle := [name for name in settings if name.startswith(("fire.becomes", "fire.recovery"))]:
        raise InputError(f"{idle[0]} has no meaning for individuals, which survive a fire or die. Leave it out.")
    # The settings leave out a first state, as bare ground, and here there is none.
    if (fire := regime.parse(("", *model.states), settings, {})) is None:
        return None
    if model.time / (fire.interval or math.inf) > _MOST_FIRES:
        raise InputError(f"fire.interval: the run would have over {_MOST_FIRES:,} fires. Lengthen the interval.")
    return replace(fire, survival=fire.survival[1:])
