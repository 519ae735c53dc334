"""The landscape of a model of individuals, and who is on it at the start."""

import math
from dataclasses import replace

import numpy as np

from abm.errors import blame
from abm.individuals.model import Individuals
from abm.individuals.start import Start
from abm.space import OPEN, Space
from ecotone._kinds.individuals.scenario import IndividualsScenario, densities
from ecotone._machine import require_memory
from ecotone._scenario import landscape
from ecotone._scenario.options import Options


def require_room(scenario: IndividualsScenario, shape: tuple[int, int], more: int = 0, holding: str = "") -> None:
    """It needs `more` bytes for what it is `holding` besides the counts of its cells."""
    options, states = scenario.options, len(scenario.model.states)
    running = min(options.replicates, scenario.threads)
    cell = running * (250 + 16 * states) + landscape.LAYER_BYTES * len(options.layers)
    if scenario.fire:  # The fires' own arrays and their copies, and the maps that are kept.
        cell += 16 + 48 * running + (4 * options.replicates if options.frames else 0)
    needed = math.prod(shape) * cell + options.replicates * 8 * states * scenario.schedule.samples + more
    what = f"a lattice of {shape[1]:,} x {shape[0]:,} cells{holding} with replicates = {options.replicates:,}"
    require_memory(needed, what, "Lower the size, the numbers or the replicates.")


def furnished(space: Space, site: landscape.Site, scenario: IndividualsScenario) -> Space:
    """With its ground and its layers."""
    options = scenario.options
    ground = landscape.ground(site.landscape, options, scenario.model.states) if site.landscape else None
    return replace(space, ground=ground, layers=landscape.layers(options, site, ground, scenario.seed))


def start_of(model: Individuals, options: Options, space: Space, capacity: float) -> Start:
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
