"""The declaration of a páramo: which of a scenario's settings belong to which half."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from abm.errors import InputError, blame, unknown
from abm.fire import regime
from abm.individuals import regime as stand_regime
from abm.individuals.plants.model import STATES, LifeCycle
from abm.joined.model import PREFIX, SUITABILITY, Joined
from abm.library import paramo
from abm.library.frailejon import frailejon
from abm.model import Model
from abm.parameters import assign
from ecotone._kinds import fires, library
from ecotone._kinds.individuals.scenario import declare as declare_individuals
from ecotone._kinds.paramo import vegetation
from ecotone._kinds.plants.course import with_room_for_pupae
from ecotone._kinds.plants.plots import by_plot
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import Scenario

_OF_PLANTS = frozenset(each.name for each in frailejon({}).parameters)
_TAKEN = _OF_PLANTS | {*STATES, SUITABILITY, "refuge_share", "refuge_radius"}  # Names that a vegetation cannot keep.


@dataclass(frozen=True)
class Declared:
    """Each half has a request with its own settings and start, and as yet no space. That of `cells` has the fire."""

    model: Joined
    cells: Request
    plants: Request
    source: vegetation.Source
    without_fire: Model  # What a built-in vegetation declares when fire is not explicit.
    harm: dict[str, Any]  # The settings for what fire and plants do to each other.
    settings: Mapping[str, Any]  # Those that the user or a preset made.
    notes: tuple[str, ...]


@dataclass(frozen=True)
class ParamoScenario(Scenario):
    model: Joined
    declared: Declared


def declare(request: Request) -> Declared:
    source = vegetation.source_of(request.options)
    preset, _, _ = library.chosen(request)
    offered = {name: value for name, value in preset.parameters.items() if source.is_hierarchy or name != "canopy"}
    settings = request.settings(offered)
    its_own = source.model(regime.split({**source.settings, **settings})[0]).fire
    regime_name = regime.name_of({"fire.regime": paramo.REGIME, **its_own, **source.settings, **settings})
    structure = {**source.settings, **settings, "fire.regime": regime_name}
    cells, names = vegetation.apart(source.model(structure), _TAKEN)
    if mistaken := [name for name in source.in_its_course if name in names]:
        raise InputError(
            f"vegetation: the drivers or events of its file name {mistaken[0]}, which the plants have too. "
            f"Rename it, or give them to paramo itself, where it is {names[mistaken[0]]}."
        )
    settings = {names.get(name, name): value for name, value in source.settings.items()} | settings
    ordinary, fire = regime.split(settings)
    stand_regime.check_spelling(fire)
    _refuse_idle_fire(request, regime_name)
    ordinary = {by_number(name, cells): value for name, value in ordinary.items()}
    of_plants = {name: value for name, value in ordinary.items() if _base(name) in _OF_PLANTS}
    own = paramo.parameters(cells, is_hierarchy=source.is_hierarchy)
    assigned = assign((*cells.parameters, *own, *frailejon(of_plants).parameters), ordinary)
    cell_parameters, own = assigned[: len(cells.parameters)], assigned[len(cells.parameters) :][: len(own)]

    with blame("initial"):
        cell_start, plant_start = parted(request.options.initial, cells)
    defaults = cells.fire if "fire.regime" in source.settings else paramo.fire(cells, regime_name)
    cells = replace(cells, parameters=cell_parameters, initial=cell_start or cells.initial, fire=defaults)
    plants = _of_plants(request, of_plants, plant_start or preset.initial or paramo.INITIAL, cells)
    life_cycle = declare_individuals(plants).model
    assert isinstance(life_cycle, LifeCycle)
    if 12 % life_cycle.values["step_months"]:
        raise InputError("step_months: beside a vegetation, a year must be whole steps. Choose 1, 2, 3, 4, 6 or 12.")

    harm = _harm(request, fire, regime_name)
    of_cells = {name: value for name, value in fire.items() if not stand_regime.is_own(name)}
    model = Joined(paramo.NAME, paramo.DESCRIPTION, cells, life_cycle, own, request.options.time or paramo.TIME)
    if not source.is_hierarchy:
        model = replace(model, description=paramo.DESCRIPTION.replace("colonization hierarchy", f"model {cells.name}"))
    without_fire = cells
    if not source.declared:
        unburned, _ = vegetation.apart(source.model(regime.split(structure)[0]), names)
        without_fire = replace(cells, transitions=unburned.transitions)
    cell_request = _request(cells, request, of_cells, {"initial": cell_start})
    return Declared(model, cell_request, plants, source, without_fire, harm, settings, _notes(model))


def parted(amounts: Mapping[str, Any], cells: Model) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the vegetation's states, and those of the plants'."""
    if strange := [state for state in amounts if state not in (*cells.states, *STATES)]:
        raise unknown("state", strange[0], (*cells.states, *STATES))
    own = {state: amount for state, amount in amounts.items() if state in cells.states}
    return own, {state: amount for state, amount in amounts.items() if state not in own}


def _of_plants(request: Request, settings: dict[str, Any], initial: Mapping[str, Any], cells: Model) -> Request:
    defaults = {name: value for name, value in paramo.PLANTS.items() if name != "plot_area" or "plots" not in settings}
    with blame("outside"):
        _, outside = parted(request.options.outside, cells)
    own = _request("frailejon", request, defaults | settings, {"initial": dict(initial), "outside": outside})
    return with_room_for_pupae(by_plot(own), request.options)


def _request(model: Model | str, whole: Request, settings: Mapping[str, Any], options: Mapping[str, Any]) -> Request:
    """The caller's settings stay apart from the others, which they may displace."""
    given = {name: value for name, value in settings.items() if name in whole.given.parameters}
    stored = {name: value for name, value in settings.items() if name not in given}
    return Request(
        model,
        whole.file,
        Options().model_copy(update={"parameters": stored}),
        Options().model_copy(update={"parameters": given, **options}),
    )


def _refuse_idle_fire(request: Request, regime_name: str) -> None:
    """Where a preset or a file has switched the fire off, what the caller says of it would be lost without a word."""
    given = request.given
    if regime_name != "none" or "fire.regime" in given.parameters:
        return
    if idle := list(regime.split(given.parameters)[1]):
        raise InputError(f"{idle[0]} has no effect, since there is no fire. Set fire.regime, or leave it out.")
    if idle := [name for name in given.layers if name in regime.LAYERS and name not in regime.BARRIERS]:
        raise fires.idle_layer(idle[0])


def _harm(request: Request, fire: Mapping[str, Any], regime_name: str) -> dict[str, Any]:
    """If the caller changes to a regime without fuel, what a file says of the plants as fuel is passed over."""
    given, defaults = request.given.parameters, paramo.harm(regime_name)
    own = {name: value for name, value in fire.items() if stand_regime.is_own(name)}
    if "fire.regime" in given and stand_regime.STAND not in defaults:
        own = {name: value for name, value in own.items() if name in given or name in defaults}
    return defaults | own


def by_number(name: str, cells: Model) -> str:
    """A factor on establishment may be set by its state's name."""
    if not name.startswith(f"{SUITABILITY}."):
        return name
    if (state := name.partition(".")[2]) not in cells.states:
        raise unknown("state", state, cells.states)
    return f"{SUITABILITY}_{cells.states.index(state) + 1}"


def _base(name: str) -> str:
    """The list that an item belongs to."""
    return name.rstrip("0123456789").removesuffix("_")


def _notes(model: Joined) -> tuple[str, ...]:
    """They follow from the model alone, so that a stored scenario has them too."""
    names = (*model.states, *model.values)
    notes = [f"The vegetation's {old} is called {PREFIX}{old} here." for old in sorted(_TAKEN) if PREFIX + old in names]
    if set(model.values[SUITABILITY]) == {1}:
        notes.append(f"Seedlings establish alike in every state of the vegetation. See {SUITABILITY}.")
    return tuple(notes)
