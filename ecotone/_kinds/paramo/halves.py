"""Each half of a páramo set up by its own kind, on one site."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from abm import neighborhoods
from abm.errors import InputError, blame, unknown
from abm.fire import regime
from abm.individuals import regime as stand_regime
from abm.individuals.plants.model import STATES
from abm.joined.model import ADULTS
from abm.model import UNSUITABLE, Model
from abm.parameters import assign, elements
from ecotone._kinds import fires
from ecotone._kinds.cells import kind as cells
from ecotone._kinds.cells.scenario import resolve
from ecotone._kinds.cells.setup import CellSetup
from ecotone._kinds.paramo import course, vegetation
from ecotone._kinds.paramo.scenario import Declared, parted
from ecotone._kinds.plants.course import events_of
from ecotone._kinds.plants.kind import Plants
from ecotone._scenario import drivers
from ecotone._scenario.commands import OF_ENGINES, OF_PLANTS
from ecotone._scenario.events import layers_of
from ecotone._scenario.landscape import Site
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request

if TYPE_CHECKING:
    from ecotone._kinds.plants.setup import PlantSetup

_OF_BOTH = ("size", "dimensions", "landscape", "boundary", "start", "replicates", "seed", "frames", "threads")


class Halves(NamedTuple):
    vegetation: CellSetup
    plants: "PlantSetup"  # Its time is in steps.


def set_up(declared: Declared, options: Options, site: Site, *, simulated: bool) -> Halves:
    """`options` has the seed, and all the layers."""
    model = declared.model
    of_cells, of_plants = _layers(declared, options)
    options = course.with_factors_by_number(model, options)
    scenario = resolve(_of_cells(declared, options, of_cells))
    course.check_settings(declared, options, scenario)
    harm = stand_regime.shared(model.plants, scenario.fire, declared.harm) if scenario.fire else None
    request = _of_plants(declared, options, of_plants)
    plants = Plants(request).on_site(site, of_plants, harm, simulated=simulated)

    side = plants.scenario.model.values["cell_size"]
    in_cells = {"neighborhood": neighborhoods.in_cells(options.neighborhood, side)}
    time = plants.scenario.model.time / model.pace
    fires.check_number(scenario.fire, time, math.prod(site.shape))
    scenario = replace(
        scenario,
        model=_in_cells(scenario.model, side, time),
        without_fire=_in_cells(declared.without_fire, side, time),
        options=scenario.options.model_copy(update=in_cells),
        fire=fires.with_cell_size(scenario.fire, options, site, side),
    )
    written = [ADULTS] if ADULTS in model.vegetation.layers else []
    vegetation = cells.on_lattice(scenario, site, simulated=simulated, written=written)
    if vegetation.space.hexagonal != plants.space.hexagonal:
        raise InputError("one half of the model has hexagons, and the other squares. Set the main neighborhood to hex.")
    whole = replace(model, plants=plants.model, time=time)
    events = events_of(whole, plants.model, options, plants.space, site.georeference, model.pace)
    plants = replace(plants, forcing=drivers.forcing(options, time), events=events, pace=model.pace)
    own = course.of_vegetation(model, events, has_fire=bool(scenario.fire))
    return Halves(replace(vegetation, events=own), plants)


def refuges(share: float, radius: float, shape: tuple[int, int]) -> dict[str, Any]:
    """The layer of round refuges. They shrink where one alone would pass the share."""
    fitting = math.sqrt(share * math.prod(shape) / math.pi) if min(shape) > 1 else share * max(shape) / 2
    return {"source": f"patches:{max(0.5, min(radius, fitting)):.6g},{share:.15g}"}


def _layers(declared: Declared, options: Options) -> tuple[list[str], list[str]]:
    if ADULTS in options.layers:
        raise InputError(f"the layer {ADULTS} is the density of the plants, which the run works out. Leave it out.")
    of_cells = {*vegetation.names_of(declared.model.vegetation), *regime.LAYERS} - {ADULTS}
    of_plants = {*declared.model.plants.rates, *regime.BARRIERS, *layers_of(options)}
    if strange := [name for name in options.layers if name not in of_cells | of_plants]:
        raise unknown("layer or parameter", strange[0], sorted(of_cells | of_plants))
    return [name for name in options.layers if name in of_cells], [name for name in options.layers if name in of_plants]


def _of_cells(declared: Declared, options: Options, layers: list[str]) -> Request:
    states = declared.model.vegetation.states
    with blame("outside"):
        outside, _ = parted(options.outside, declared.model.vegetation)
    own = _taken(options, (*_OF_BOTH, *OF_ENGINES, "neighborhood", "map")) | _classes(declared, options, states)
    own |= course.for_vegetation(declared.model, options)
    return declared.cells.changed(**own, outside=outside, layers={name: options.layers[name] for name in layers})


def _of_plants(declared: Declared, options: Options, layers: list[str]) -> Request:
    """What is given by the year is turned into steps."""
    pace = declared.model.pace
    own = _taken(options, (*_OF_BOTH, *OF_PLANTS, "neighborhood")) | _classes(declared, options, STATES)
    own["layers"] = {name: options.layers[name] for name in layers}
    for name, entries in own["layers"].items():
        if "speed" in entries:
            own["layers"][name] = entries | {"speed": entries["speed"] / pace}
    if options.time or not options.rainfall:
        own["time"] = round(declared.model.time * pace, 9)
    return declared.plants.changed(**own)


def _taken(options: Options, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name, value in options.given().items() if name in names}


def _classes(declared: Declared, options: Options, states: Sequence[str]) -> dict[str, Any]:
    """A raster's class that starts in a state of the other half is plain habitat to this one."""
    with blame("classes"):
        parted({state: 0 for state in options.classes.values() if state != UNSUITABLE}, declared.model.vegetation)
    own = {value: state for value, state in options.classes.items() if state in (*states, UNSUITABLE)}
    return {"classes": own, "habitat": [*options.habitat, *(value for value in options.classes if value not in own)]}


def _in_cells(model: Model, side: float, time: float) -> Model:
    """The plants give a cell a size, so the vegetation's neighborhoods may be in meters too."""
    lengths = {
        name: neighborhoods.in_cells(value, side)
        for each in model.parameters
        for name, value in elements(each).items()
        if isinstance(value, str) and not each.choices
    }
    return replace(model, parameters=assign(model.parameters, lengths), time=time)
