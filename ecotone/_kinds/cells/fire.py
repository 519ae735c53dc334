"""What a scenario's fire asks of a cell model, and of its layers."""

from typing import Any

from abm.errors import InputError
from abm.fire import regime
from abm.fire.regime import Regime
from abm.model import Model, variables_of
from abm.rates.tree import Name, Near
from ecotone._kinds import fires
from ecotone._scenario.request import Request


def regime_of(request: Request, model: Model, settings: dict[str, Any]) -> Regime | None:
    fires.check_timing(request)
    # When the caller changes the regime, what the file says of another one is passed over.
    given = request.given.parameters
    inherited = {name: value for name, value in settings.items() if "fire.regime" in given and name not in given}
    own = {name: value for name, value in settings.items() if name not in inherited}
    fire = regime.parse(model.states, own, {**model.fire, **inherited})
    idle = set() if _is_switched_off(settings) else _layers_of_fire_alone(model) - set(fire.layers if fire else ())
    if unused := [name for name in request.options.layers if name in idle]:
        raise fires.idle_layer(unused[0])
    square = request.options.neighborhood == "von-neumann"
    if (
        fire
        and fire.neighborhood == "hex"
        and square
        and any(isinstance(each, Near) for each in variables_of(model.transitions))
    ):
        raise InputError("fire.neighborhood = hex makes the cells hexagons. Set the main neighborhood to hex too.")
    return fire


def layers_switched_off(model: Model, settings: dict[str, Any]) -> set[str]:
    """When a fire is switched off, so are the layers that only it reads."""
    return _layers_of_fire_alone(model) if _is_switched_off(settings) else set()


def lit_by_hand(model: Model) -> Regime | None:
    """For a scenario with no fire of its own: one that spreads, and that no lightning lights."""
    defaults = model.fire or {"fire.flammability": 1, "fire.survival": 0}
    return regime.parse(model.states, {"fire.regime": "spread", "fire.lightning": 0}, defaults)


def _is_switched_off(settings: dict[str, Any]) -> bool:
    return regime.name_of(settings) == "none"


def _layers_of_fire_alone(model: Model) -> set[str]:
    read = variables_of(model.transitions)
    return {name for name in regime.LAYERS if Name(name) not in read}
