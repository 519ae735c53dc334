"""The drivers and the events of a life cycle, alone or beside a vegetation."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from abm import values
from abm.errors import InputError, blame, unknown
from abm.events import Add, Convert, Event, Times
from abm.fire.regime import FIXED, PREFIX
from abm.forcing.drivers import Series
from abm.forcing.signals import Forcing
from abm.individuals import regime
from abm.individuals.plants.changes import Changes
from abm.individuals.plants.events import Cull, Release, Restage, Shelter, StepTimes
from abm.individuals.plants.model import LARVAE, SEEDS, STATES, LifeCycle
from abm.individuals.regime import StandRegime
from abm.parameters import Parameter, elements
from abm.space import Space
from ecotone._kinds import library
from ecotone._readers.raster import Georeference
from ecotone._scenario import drivers, events
from ecotone._scenario.options import EventOptions, Options
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import Declaration

LEAST_DIAPAUSE = 1e-15  # In the place of 0, at which there would be no state `pupae`.
_OWN = ("outbreak", "transplant", "burn", "control", "refuge")
_KINDS = events.keys_of(*_OWN, "convert", "add", "set")
_TIMES = ("time", "every", "until")
_ROUNDING = 0.01  # Of a step, since a third of a year cannot be written exactly.
_NOTED = 0.001  # The share of noise that is cut off.
_OF_AGES = "a plant's stage, height and factors follow from its age by one table"
_FIXED = {  # Why the parameters that are no rates cannot change.
    "climate": "it is a word. Set it with an event, or give a record of rainfall",
    **dict.fromkeys(("climate_chances", "calendar"), "the weather is drawn before the run. Set climate instead"),
    **dict.fromkeys(("seed_dispersal", "crowding", "moth_flight"), "a kernel is built before the run. Choose a rate"),
    **dict.fromkeys(("plots", "plot_area", "cell_size", "step_months"), "it is a scale of the run. Choose a rate"),
}


def names_of(parameters: Sequence[Parameter]) -> dict[str, str]:
    """For each name that a setting or a driver can have, its parameter."""
    return {name: each.name for each in parameters for name in (each.name, *elements(each))}


def with_room_for_pupae(request: Request, options: Options) -> Request:
    """If the drivers or the events among the options can begin a diapause."""
    if "diapause" not in (*options.drivers, *events.settings_of(options)):
        return request
    if any(map(values.number, values.items(library.chosen(request)[1].get("diapause", 0)))):
        return request
    given = {name: value for name, value in request.given.parameters.items() if name != "diapause"}
    stored = request.stored.model_copy(update={"parameters": request.stored.parameters | {"diapause": LEAST_DIAPAUSE}})
    return replace(request, stored=stored).changed(parameters=given)


def check_drivers(plants: LifeCycle, options: Options, others: Collection[str] = ()) -> None:
    """Each must stand for a rate, be read by a condition, or be one of the `others` of another model."""
    watched = {name for each in options.events for name in drivers.names_in(each.get("when", "0"))}
    own = names_of(plants.parameters)
    for name in options.drivers:
        if name in own:
            with blame(f"driver {name}"):
                _require_changing(plants, own[name])
        elif name not in (*others, *watched):
            raise unknown("parameter for a driver", name, [*names_of(plants.changing), *others])


def check_calendar(plants: LifeCycle, options: Options) -> None:
    """For plants alone, whose time is in steps."""
    months = plants.values["step_months"]
    for name, year in drivers.years(options).items():
        if year * months != 12:
            units = {1: "months", 12: "years"}
            remedy = f"Set {name}.unit={units[months]}" if months in units else "Give it a column time, in steps"
            raise InputError(f"driver {name}: its dates do not count steps, of {months:g} months each. {remedy}.")


def check_setting(plants: LifeCycle, options: Options, fire: StandRegime | None, name: str) -> None:
    """Whether an event may set it. The stand checks the value."""
    if name.startswith(PREFIX):
        regime.check_spelling({name: None})
        if not fire:
            raise no_fire(name)
        if name in FIXED:
            raise InputError(f"{name} cannot change during a run. Set it for the whole run.")
    elif name == "climate":
        if options.rainfall:
            raise InputError("rainfall and climate both set the weather. Leave one out.")
    elif name in (own := names_of(plants.parameters)):
        _require_changing(plants, own[name])
    else:
        raise unknown("parameter", name, [*names_of(plants.changing), "climate"])


def no_fire(name: str) -> InputError:
    return InputError(f"{name} has no effect, since there is no fire. Set fire.regime, or leave the event out.")


def events_of(
    model: Declaration, plants: LifeCycle, options: Options, space: Space, where: Georeference | None, pace: int = 1
) -> tuple[Event, ...]:
    """The `model` has the states of the `plants` after any of cells, and so many steps in a unit of its time."""
    of_cells = model.states[: -len(plants.states)]
    stage = events.Stage(model, space, where, _KINDS, of_cells, plants.values["cell_size"], partial(_own, plants))
    found = []
    for event, entries in zip(events.events(options, stage), options.events, strict=True):
        with blame(event.label):
            _check_condition(entries.get("when", "0"), plants, options)
            action = _of_plants(event.action, len(plants.states), len(of_cells))
            found.append(event._replace(times=_in_steps(event.times, entries, pace), action=action))
    return tuple(found)


def moved(
    planned: Sequence[Event], options: Options, space: Space, painted: Mapping[str, np.ndarray]
) -> tuple[Event, ...]:
    """An event whose place is a layer follows it, when that is painted by hand."""
    found = list(planned)
    for number, entries in enumerate(options.events):
        if entries.get("layer") in painted:
            cells = (painted[entries["layer"]].ravel() > 0.5) & space.habitable
            if not cells.any():
                raise InputError(
                    f"{found[number].label}: its place holds no habitat. Leave some of its layer above 1/2."
                )
            found[number] = found[number]._replace(cells=cells)
    return tuple(found)


def notes(changes: Sequence[Changes], forcing: Forcing, pace: int) -> tuple[str, ...]:
    found = [
        f"The noise for {name} is cut off at that parameter's limits, in about {100 * share:.2g}% of the steps."
        for each in changes
        for name, share in each.cut_off().items()
        if share > _NOTED
    ]
    for name in dict.fromkeys(name for each in changes for name in each.driven.values()):
        if isinstance(table := forcing.drivers[name], Series) and np.diff(table.times).min() * pace < 0.9:
            found.append(f"The driver {name} has several values in a step, but the plants take the one at its start.")
    return tuple(found)


def _require_changing(plants: LifeCycle, parameter: str) -> None:
    if parameter not in names_of(plants.changing):
        reason = _FIXED.get(parameter, f"{_OF_AGES}. Choose a rate, such as fecundity or adult_survival")
        raise InputError(f"{parameter} cannot change in this way during a run: {reason}.")


def _check_condition(text: str, plants: LifeCycle, options: Options) -> None:
    for name in drivers.names_in(text):
        if name in plants.by_climate and name not in options.drivers:
            raise InputError(f"when: {name} follows the climate, so it has no one value. Set it, or write a number.")


def _own(plants: LifeCycle, event: EventOptions) -> Release | Cull | Shelter | None:
    spared, states = 1 - event.mortality, plants.states
    match event.kind:
        case "outbreak" | "transplant":
            return Release(STATES.index("larvae" if event.kind == "outbreak" else event.stage), event.count)
        case "burn":
            safe_age = math.inf if event.flame_height is None else plants.growth.first_age_above(event.flame_height)
            survival = tuple(1 - event.seed_mortality if state == "seeds" else spared for state in states)
            return Cull(survival, safe_age, is_burn=True)
        case "control":
            return Cull(tuple(spared if state == "larvae" else 1.0 for state in states))
        case "refuge":
            return Shelter()
    return None


def _of_plants(action: Any, count: int, first: int) -> Any:
    """What a general action is to plants, which have `count` states from the model's `first` on."""
    if isinstance(action, Add):
        return Release(action.state - first, action.number)
    if not isinstance(action, Convert) or action.sources[0] < first:
        return action
    sources = tuple(each - first for each in action.sources)
    if action.target is None:
        return Cull(tuple(1 - action.share if state in sources else 1.0 for state in range(count)))
    if (target := action.target - first) == SEEDS or max(target, *sources) >= LARVAE:
        raise InputError(
            "only seeds and plants can be converted, and only to seedlings, juveniles or adults. "
            "Name them in from, or leave out to, which removes them."
        )
    return Restage(sources, target, action.share)


def _in_steps(times: Times, entries: Mapping[str, Any], pace: int) -> StepTimes:
    """A refuge is due at the start of each step in which it stands."""
    steps = {name: entries[name] * pace for name in _TIMES if entries.get(name) is not None}
    for name, count in steps.items():
        if abs(count - round(count)) > _ROUNDING or (name == "every" and not round(count)):
            step = "a whole number" if pace == 1 else f"a multiple of {1 / pace:.4g}"
            raise InputError(
                f"{name}: events come between the plants' steps, so it must be {step}, not {entries[name]}."
            )
    first, every, last = (float(np.rint(each * pace)) for each in times)
    if entries["kind"] == "refuge":
        if "every" in entries:
            raise InputError("every has no meaning for it. Leave it out.")
        if last <= first:
            raise InputError(f"it ends at {times.last:g}, but begins at {times.first:g}. Make until later.")
        every, last = 1, last - 1
    return StepTimes(first / pace, every / pace, last / pace)
