"""The drivers and the events of a cell model."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from abm.errors import InputError, blame
from abm.events import Event, Set
from abm.fire import regime
from abm.model import parameter_values, variables_of
from abm.parameters import assign
from abm.rates.tree import Name
from abm.rules import Rules, bind, names_of_the_start
from abm.space import Space
from ecotone._bridge.bound import among
from ecotone._kinds.cells.scenario import CellScenario
from ecotone._readers.raster import Georeference
from ecotone._scenario import drivers, events
from ecotone._scenario.options import EventOptions

KINDS = events.keys_of("convert", "set") | {"burn": ()}


def bound_rules(scenario: CellScenario, written: Collection[str], *, linked: bool) -> tuple[Rules, Rules]:
    """Those at the start, and all that there can be once events have set parameters.

    Another model has `written` some of the layers.
    """
    model, options, fire = scenario.model, scenario.options, scenario.fire or scenario.lit
    layers, spare = [*options.layers, *written], [*(fire.layers if fire else ()), *events.layers_of(options)]
    series = drivers.forcing(options, model.time).drivers
    rules = bind(model, options.neighborhood, layers, (), spare, linked=linked, drivers=series)
    numbers = [name for name, value in parameter_values(model).items() if not isinstance(value, str)]
    if free := [name for name in numbers if among(name, events.settings_of(options))]:
        return rules, bind(model, options.neighborhood, layers, free, spare, linked=linked, drivers=series)
    return rules, rules


def events_of(
    scenario: CellScenario,
    space: Space,
    where: Georeference | None,
    place: Callable[[EventOptions], np.ndarray] | None = None,
) -> tuple[Event, ...]:
    fire = scenario.fire or scenario.lit
    side = fire.cell_size if fire and not where else None
    stage = events.Stage(scenario.model, space, where, KINDS, scenario.model.states, side, place=place)
    found = events.events(scenario.options, stage)
    for event in found:
        if isinstance(event.action, Set):
            with blame(event.label):
                check_setting(scenario, event.action)
    return found


def check_setting(scenario: CellScenario, action: Set) -> None:
    model, name, fire = scenario.model, action.parameter, scenario.fire or scenario.lit
    if name.startswith(regime.PREFIX):
        if not fire or name in regime.FIXED:
            raise InputError(f"{name} cannot change during a run. Set the regime of fire for the whole of it.")
        regime.parse(model.states, {name: action.value}, fire.settings())
        return
    changed = replace(model, parameters=assign(model.parameters, {name: action.value}))
    items = {item: value for item, value in parameter_values(changed).items() if among(item, [name])}
    if any(isinstance(value, str) for value in items.values()):
        raise InputError(f"{name} is no number, and only numbers can change during a run.")
    if not names_of_the_start(model).isdisjoint(items):
        raise InputError(f"{name} sets the landscape up before the run, so it cannot change. Use convert.")
    if variables_of(model.transitions).isdisjoint(map(Name, items)):
        raise InputError(f"no rate uses {name}, so setting it would change nothing. Leave the event out.")
