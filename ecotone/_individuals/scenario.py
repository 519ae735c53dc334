"""The scenario of a model of individuals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from abm import values
from abm.errors import InputError, blame, unknown
from abm.fire import regime
from abm.individuals.model import Individuals
from abm.library import INDIVIDUALS, Preset
from abm.parameters import assign
from ecotone._models import presets
from ecotone._scenario.request import Request

_MOST_FIRES = 10**6


def declare(request: Request) -> tuple[Individuals, regime.Regime | None, dict[str, Any]]:
    """The model with this run's parameters, start and time; its fire; and the settings that were made."""
    name, options = str(request.model), request.options
    preset = request.preset(presets(name) if options.preset else {}) or Preset("", {})
    settings, fire = regime.split(request.settings(preset.parameters))
    if both := request.given.parameters.keys() & options.layers.keys():
        raise InputError(f"{both.pop()} is both set to a number and given as a layer. Leave one out.")
    model = INDIVIDUALS[name](settings)
    with blame("initial"):
        initial = densities(model.states, options.initial or preset.initial or model.initial)
    model = replace(
        model, parameters=assign(model.parameters, settings), initial=initial, time=options.time or model.time
    )
    return model, _fire(model, fire), settings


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
