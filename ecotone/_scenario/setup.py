"""A scenario with its rules bound and its space built."""

import math
from dataclasses import dataclass, replace

from abm.errors import InputError, blame, listing
from abm.rules import Rules, bind
from abm.space import OPEN, Space
from ecotone._machine import require_memory
from ecotone._raster import Georeference
from ecotone._scenario import landscape
from ecotone._scenario.scenario import Scenario


@dataclass(frozen=True)
class Setup:
    scenario: Scenario
    rules: Rules
    space: Space
    georeference: Georeference | None

    @property
    def neighborhoods(self) -> str:
        """In words, those that the rules use."""
        names = self.rules.neighborhoods or ("global",)
        return f"{listing(names, 3)} neighborhood{'s' * (len(names) > 1)}"

    def text(self) -> str:
        height, width = self.space.shape
        size = None if self.scenario.options.landscape is not None else f"{width}x{height}"
        unused = {} if self.space.census[OPEN] else {"initial": None}
        return self.scenario.text({"size": size, "boundary": self.space.boundary, **unused})


def set_up(scenario: Scenario, *, simulated: bool = True) -> Setup:
    options = scenario.options
    with blame(scenario.file):
        rules = bind(scenario.model, options.neighborhood, options.layers)
        site = landscape.survey(options)
        space = Space(
            site.shape,
            options.boundary or ("absorbing" if site.is_raster else "periodic"),
            ring=options.dimensions == 1,
            hexagonal="hex" in (options.neighborhood, *rules.neighborhoods),
        )
        _require_room(scenario, rules, space, simulated)
        ground = landscape.ground(site.landscape, options, rules.states) if site.landscape else None
        if options.initial and ground is not None and not (ground == OPEN).any():
            raise InputError("initial has no cells to fill: classes gives every habitat cell its state. Leave one out.")
        layers = {
            name: landscape.layer(name, each, site, ground, scenario.seed) for name, each in options.layers.items()
        }
    return Setup(scenario, rules, replace(space, ground=ground, layers=layers), site.georeference)


def _require_room(scenario: Scenario, rules: Rules, space: Space, simulated: bool) -> None:
    options, layers = scenario.options, len(scenario.options.layers)
    needed = math.prod(space.shape) * (layers and landscape.LAYER_BYTES + 16 * layers)
    if simulated:
        from abm import ensemble
        from abm.exact import plan

        needed += ensemble.byte_count(
            space.shape, len(rules.states), scenario.schedule, options.replicates, scenario.threads
        )
        needed += plan.byte_count(rules, space)
    what = f"a lattice of {space.shape[1]:,} x {space.shape[0]:,} cells"
    kept = f" with replicates = {options.replicates:,} and frames = {options.frames:,}"
    require_memory(needed, what + kept, "Lower the size, the replicates or the frames.")
