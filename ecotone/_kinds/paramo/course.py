"""The drivers and the events of a páramo: which belong to which half."""

from collections.abc import Sequence
from typing import Any

from abm.errors import InputError, blame, unknown
from abm.events import Burn, Convert, Event, Set
from abm.fire.regime import PREFIX
from abm.individuals import regime as stand_regime
from abm.individuals.plants.events import is_burn
from abm.joined.model import SUITABILITY, Joined
from ecotone._kinds.cells import course as of_cells
from ecotone._kinds.cells.scenario import CellScenario
from ecotone._kinds.paramo.scenario import Declared, by_number
from ecotone._kinds.plants import course as of_plants
from ecotone._scenario.options import Options


def with_factors_by_number(model: Joined, options: Options) -> Options:
    """An event, too, may name a factor on establishment by its state."""
    events = [
        each | {"parameter": by_number(each["parameter"], model.vegetation)} if each.get("parameter") else each
        for each in options.events
    ]
    return options.model_copy(update={"events": events})


def for_vegetation(model: Joined, options: Options) -> dict[str, Any]:
    """Its drivers, and the settings for which its rules must leave room."""
    own = {*of_plants.names_of(model.vegetation.parameters), *model.vegetation.drivers}
    factors = [name for name, owner in of_plants.names_of(model.own).items() if owner == SUITABILITY]
    if fixed := [each.name for each in model.own if each.name in options.drivers and each.name != SUITABILITY]:
        raise _fixed(fixed[0])
    of_plants.check_drivers(model.plants, options, [*own, *factors])
    settings = [
        {"kind": "set", "parameter": each["parameter"], "value": each["value"]}
        for each in options.events
        if each.get("value") is not None and model.is_of_vegetation(each.get("parameter") or "")
    ]
    return {"drivers": {name: each for name, each in options.drivers.items() if name in own}, "events": settings}


def check_settings(declared: Declared, options: Options, cells: CellScenario) -> None:
    """Whether the events may set what they do. Their other keys are checked once there is a landscape."""
    for number, entries in enumerate(options.events, 1):
        if entries["kind"] == "set" and entries.get("parameter") and entries.get("value") is not None:
            with blame(f"event {number} (set)"):
                _check_setting(declared, options, cells, Set(entries["parameter"], entries["value"]))


def of_vegetation(model: Joined, events: Sequence[Event], *, has_fire: bool) -> tuple[Event, ...]:
    """Those that convert its cells, set its parameters or the fire's, or burn it."""
    found = []
    for event in events:
        action = event.action
        if isinstance(action, Convert) or (isinstance(action, Set) and model.is_of_vegetation(action.parameter)):
            found.append(event)
        elif has_fire and is_burn(action):
            found.append(event._replace(action=Burn()))
    return tuple(found)


def _check_setting(declared: Declared, options: Options, cells: CellScenario, action: Set) -> None:
    model, name = declared.model, action.parameter
    if name.startswith(PREFIX):
        stand_regime.check_spelling({name: action.value})
        if not cells.fire:
            raise of_plants.no_fire(name)
    if model.is_of_vegetation(name):
        of_cells.check_setting(cells, action)
    elif cells.fire and name.startswith(PREFIX):
        stand_regime.shared(model.plants, cells.fire, declared.harm | {name: action.value})
    elif name in of_plants.names_of(model.plants.parameters):
        of_plants.check_setting(model.plants, options, None, name)
    elif name not in (own := of_plants.names_of(model.own)):
        raise unknown("parameter", name, [each.name for each in model.parameters])
    elif own[name] != SUITABILITY:
        raise _fixed(name)


def _fixed(name: str) -> InputError:
    return InputError(f"{name} places the refuges before the run, so it cannot change. Use the event refuge.")
