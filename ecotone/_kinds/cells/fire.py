"""What a scenario's fire asks of a cell model, and of its layers."""

from typing import Any

from abm.errors import InputError
from abm.fire import regime
from abm.fire.regime import Regime
from abm.model import Model, variables_of
from abm.rates.tree import Name, Near
from ecotone._kinds import fires
from ecotone._scenario import events
from ecotone._scenario.request import Request

NEVER = 1e100  # An interval between fires.
_TIMING = ("fire.interval", "fire.lightning")


def regime_of(request: Request, model: Model, settings: dict[str, Any], lit: Regime | None) -> Regime | None:
    fires.check_timing(request)
    # When the caller changes the regime, what the file says of another one is passed over.
    given = request.given.parameters
    inherited = {name: value for name, value in settings.items() if "fire.regime" in given and name not in given}
    own = {name: value for name, value in settings.items() if name not in inherited}
    fire = None if lit else regime.parse(model.states, own, {**model.fire, **inherited})
    read = {*events.layers_of(request.options), *(name for each in (fire, lit) if each for name in each.layers)}
    idle = set() if _is_switched_off(settings) else _layers_of_fire_alone(model) - read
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


def lit_by_events(request: Request, model: Model, settings: dict[str, Any]) -> Regime | None:
    """What a `burn` does in a run that has no regime of fire. None if it has one, or no such event.

    It spreads if anything is said to be flammable. Otherwise it takes its own cells, and by default spares none.
    """
    named = regime.name_of({**model.fire, **settings})
    if named not in ("", "none") or not _has_burns(request):
        return None
    own = {name: value for name, value in settings.items() if name != "fire.regime"}
    if timed := own.keys() & _TIMING:
        raise InputError(f"{timed.pop()} needs a regime of fire. Set fire.regime, or leave it out.")
    spreads = any(name.startswith("fire.flammability") for name in (*model.fire, *own))
    defaults = {"fire.survival": 0} if not any(name.startswith("fire.survival") for name in (*model.fire, *own)) else {}
    never = (
        {"fire.regime": "spread", "fire.lightning": 0}
        if spreads
        else {"fire.regime": "periodic", "fire.interval": NEVER}
    )
    return regime.parse(model.states, never | own, {**defaults, **model.fire})


def settings_of_lit(lit: Regime) -> dict[str, Any]:
    """Those from which `lit_by_events` makes it again."""
    return {name: value for name, value in lit.settings().items() if name not in ("fire.regime", *_TIMING)}


def layers_switched_off(request: Request, model: Model, settings: dict[str, Any]) -> set[str]:
    """When all fire is switched off, so are the layers that only it reads."""
    if not _is_switched_off(settings) or _has_burns(request):
        return set()
    return _layers_of_fire_alone(model) - set(events.layers_of(request.options))


def lit_by_hand(model: Model) -> Regime | None:
    """For a scenario with no fire of its own: one that spreads, and that no lightning lights."""
    defaults = dict(model.fire) or {"fire.survival": 0}
    if not any(name.startswith("fire.flammability") for name in defaults):
        defaults = {"fire.flammability": 1, **defaults}
    return regime.parse(model.states, {"fire.regime": "spread", "fire.lightning": 0}, defaults)


def _has_burns(request: Request) -> bool:
    return any(each["kind"] == "burn" for each in request.options.events)


def _is_switched_off(settings: dict[str, Any]) -> bool:
    return regime.name_of(settings) == "none"


def _layers_of_fire_alone(model: Model) -> set[str]:
    read = variables_of(model.transitions)
    return {name for name in regime.LAYERS if Name(name) not in read}
