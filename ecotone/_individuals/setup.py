"""A model of individuals on its landscape."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from abm import neighborhoods
from abm.errors import InputError, blame, unknown
from abm.fire.regime import BARRIERS
from abm.individuals.counts.model import Counts
from abm.individuals.counts.population import Community
from abm.individuals.model import Individuals
from abm.individuals.plants.model import KERNELS, LifeCycle
from abm.individuals.plants.stand import Stand
from abm.individuals.start import Start
from abm.parameters import assign, elements
from abm.space import OPEN, Space
from ecotone._individuals import plants
from ecotone._individuals.scenario import declare, densities
from ecotone._machine import require_memory
from ecotone._scenario import landscape
from ecotone._scenario.options import OF_NETWORKS, OF_PLANTS, Options
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import BaseScenario, refuse_options, sampled_between_fires, seed_of
from ecotone._scenario.setup import BaseSetup, bare_space, in_words

_UNMAPPED = ("capacity", "length", "cell_size", "speed", "wavenumber", "pulse_width")  # No layer stands for these.
_MOST_LEAPS, _MOST_CROSSED = 1e8, 1e7


@dataclass(frozen=True)
class Setup(BaseSetup):
    world: Community | Stand
    notes: tuple[str, ...] = ()  # What the user should know of the input.

    @property
    def model(self) -> Individuals:
        assert isinstance(self.scenario.model, Individuals)
        return self.scenario.model

    @property
    def neighborhoods(self) -> str:
        if isinstance(self.world, Stand):
            return in_words(list(dict.fromkeys(self.world.kernels)))
        return in_words([self.scenario.options.neighborhood] * self.world.rates.hops)

    def text(self, dt: float | None) -> str:
        model, options, fire = self.model, self.scenario.options, self.scenario.fire
        unset = (*model.by_climate, *["climate"] * bool(options.rainfall)) if isinstance(model, LifeCycle) else ()
        parameters = {name: value for name, value in model.values.items() if name not in unset}
        if fire:
            parameters |= {f"fire.{name}": getattr(fire, name) for name in ("regime", "interval", "survival")}
        own = {"parameters": parameters, "initial": model.initial, "engine": options.given().get("engine")}
        return self.scenario.stored(model.name, own | self.lattice)


def set_up(request: Request) -> Setup:
    with blame(request.file):
        model, fire, settings = declare(request)
        options = _sized(request.options, model)
        refuse_options(options, ("engine", "dt") if isinstance(model, LifeCycle) else OF_PLANTS, model.name)
        refuse_options(options, ("network", *OF_NETWORKS), "individuals")
        if options.map != "cells":
            raise InputError(f"map: {options.map} is kept for models of cells only. Leave it out.")
        _check_layers(model, options, bool(fire))
        site, seed = landscape.survey(options), seed_of(options)
        if isinstance(model, LifeCycle):
            model, options, weather, notes = plants.settle(model, options, settings, site.georeference)
        else:
            model, options = _fitted(model, settings, site.shape[1]), sampled_between_fires(options, fire, model.time)
        scenario = BaseScenario(model, options, request.file, seed, fire)
        space = bare_space(options, site, map(model.values.get, KERNELS if isinstance(model, LifeCycle) else ()))
        _require_room(scenario, model, space)
        ground = landscape.ground(site.landscape, options, model.states) if site.landscape else None
        layers = {name: landscape.layer(name, each, site, ground, seed) for name, each in options.layers.items()}
        space = replace(space, ground=ground, layers=layers)
        if isinstance(model, LifeCycle):
            start = _start(model, options, space, model.values["plots"] / space.area)
            events = plants.events(model, options, space, site.georeference)
            stand = Stand(model, space, options.neighborhood, start, fire, weather, events)
            return Setup(scenario, space, site.georeference, stand, notes)
        assert isinstance(model, Counts)
        start, neighborhood = _start(model, options, space, model.values["capacity"]), options.neighborhood
        world = Community(model, space, neighborhoods.in_cells(neighborhood, None), start, fire, _leap(options, model))
        if (crossed := model.time / world.rates.crossing) > _MOST_CROSSED:
            raise InputError(
                f"the pulse or the layers would cross {crossed:.3g} cells, and the limit is 1e7. Slow them."
            )
        return Setup(scenario, space, site.georeference, world)


def _sized(options: Options, model: Individuals) -> Options:
    """Without a size or a raster, the lattice has the model's own."""
    sources = [options.landscape, *(each.get("source") for each in options.layers.values())]
    if options.size or not all(source is None or isinstance(source, str) for source in sources):
        return options
    p = model.values
    return options.model_copy(
        update={"size": (max(1, round(p["length"] / p["cell_size"])) if "length" in p else model.size,)}
    )


def _fitted(model: Individuals, settings: dict[str, Any], width: int) -> Individuals:
    """A length that was set stays, and else it follows from the cells."""
    p = model.values
    if "length" not in p or math.isclose(p["length"], width * p["cell_size"]):
        return model
    if "length" in settings and "cell_size" in settings and abs(p["length"] / p["cell_size"] - width) > 0.5:
        raise InputError(
            f"{width} cells of cell_size {p['cell_size']:g} do not make the length {p['length']:g}. Leave one out."
        )
    change = {"cell_size": p["length"] / width} if "length" in settings else {"length": width * p["cell_size"]}
    return replace(model, parameters=assign(model.parameters, change))


def _check_layers(model: Individuals, options: Options, burns: bool) -> None:
    if isinstance(model, LifeCycle):
        known = [*model.rates, "refuge", *(event["layer"] for event in options.events if "layer" in event)]
    else:
        known = [name for each in model.parameters for name in (each.name, *elements(each)) if name not in _UNMAPPED]
    for name in options.layers:
        if name not in (*known, *BARRIERS * burns):
            raise unknown("layer or parameter", name, known)


def _start(model: Individuals, options: Options, space: Space, capacity: float) -> Start:
    """A raster's class that is given a state starts with that state alone."""
    ground = np.full(space.shape, OPEN, np.uint8) if space.ground is None else space.ground
    initial, inside = np.array(list(model.initial.values())), ground == OPEN
    zones = [(ground == code, row) for code, row in enumerate(np.diag(initial)) if space.census[code]]
    if not landscape.starts_everywhere(options):
        beyond = landscape.beyond_start(options.start, space.shape)
        with blame("outside"):
            zones.append((inside & beyond, np.array(list(densities(model.states, options.outside).values()))))
        if not (inside := inside & ~beyond).any():
            raise landscape.empty_start(options)
    return Start([(cells.ravel(), row) for cells, row in (*zones, (inside, initial))], capacity)


def _leap(options: Options, model: Individuals) -> float:
    engine = options.given().get("engine")
    if options.dt and engine != "synchronous":
        raise InputError("dt is the step of the synchronous engine. Choose that engine, or leave out dt.")
    if engine == "synchronous" and not options.dt:
        raise InputError("for counts, the synchronous engine needs dt. Set it, or leave out engine to have it chosen.")
    if options.dt and (steps := model.time / options.dt) > _MOST_LEAPS:
        raise InputError(f"the time takes {steps:.3g} steps of {options.dt:g}, and the limit is {_MOST_LEAPS:g}.")
    return options.dt or (0.0 if engine else math.inf)


def _require_room(scenario: BaseScenario, model: Individuals, space: Space) -> None:
    options, states = scenario.options, len(model.states)
    running = min(options.replicates, scenario.threads)
    cell = running * (250 + 16 * states) + landscape.LAYER_BYTES * len(options.layers)
    needed = math.prod(space.shape) * cell + options.replicates * 8 * states * scenario.schedule.samples
    what = f"a lattice of {space.shape[1]:,} x {space.shape[0]:,} cells"
    if isinstance(model, LifeCycle):
        count = model.values["plots"] * sum(model.initial[state] for state in model.states[1:])
        needed += int(running * 30 * count + options.replicates * (160 * model.time + 4 * math.prod(space.shape)))
        what += f" and {count:,.0f} plants"
    require_memory(
        needed, f"{what} with replicates = {options.replicates:,}", "Lower the size, the numbers or the replicates."
    )
