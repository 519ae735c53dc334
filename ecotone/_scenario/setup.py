"""A scenario with its rules bound and its space built."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from abm.errors import InputError, blame, listing
from abm.model import BURNED
from abm.rates.tree import Cover, Name, Near
from abm.rules import Rules, bind
from abm.space import OPEN, Layer, Space
from ecotone._machine import require_memory
from ecotone._raster import Georeference
from ecotone._scenario import landscape
from ecotone._scenario.options import Options
from ecotone._scenario.scenario import BaseScenario, Scenario


@dataclass(frozen=True)
class BaseSetup(ABC):
    scenario: BaseScenario
    space: Space
    georeference: Georeference | None

    @property
    @abstractmethod
    def neighborhoods(self) -> str:
        """In words, those that the model uses."""

    @abstractmethod
    def text(self, dt: float | None) -> str:
        """A scenario file that repeats the run."""

    @property
    def lattice(self) -> dict[str, str | None]:
        """The options that give this lattice whatever the defaults are."""
        height, width = self.space.shape
        size = None if self.scenario.options.landscape is not None else f"{width}x{height}"
        return {"size": size, "boundary": self.space.boundary}


def in_words(neighborhoods: Sequence[str]) -> str:
    return (
        f"{listing(neighborhoods, 3)} neighborhood{'s' * (len(neighborhoods) > 1)}" if neighborhoods else "no dispersal"
    )


def bare_space(options: Options, site: landscape.Site, neighborhoods: Iterable[str | None]) -> Space:
    """Without its ground and layers, which take memory."""
    return Space(
        site.shape,
        options.boundary or ("absorbing" if site.is_raster else "periodic"),
        ring=options.dimensions == 1,
        hexagonal="hex" in (options.neighborhood, *neighborhoods),
    )


@dataclass(frozen=True)
class Setup(BaseSetup):
    scenario: Scenario
    rules: Rules

    @property
    def neighborhoods(self) -> str:
        mixed = any(isinstance(each, Cover) for each in self.rules.variables)
        return in_words(self.rules.neighborhoods or ("global",) * mixed)

    def text(self, dt: float | None) -> str:
        unused = {} if self.space.census[OPEN] else {"initial": None}
        return self.scenario.text({**self.lattice, "dt": dt, **unused})


def set_up(scenario: Scenario, *, simulated: bool = True) -> Setup:
    options = scenario.options
    with blame(scenario.file):
        if options.network is not None:
            from ecotone._networks import setup

            return setup.set_up(scenario, simulated)
        rules = bind(
            scenario.model, options.neighborhood, options.layers, spare=scenario.fire.layers if scenario.fire else ()
        )
        site = landscape.survey(options)
        space = bare_space(options, site, (*rules.neighborhoods, scenario.fire.neighborhood if scenario.fire else None))
        require_room(scenario, rules, space, simulated)
        ground = landscape.ground(site.landscape, options, rules.states) if site.landscape else None
        ground = landscape.arranged(ground, site.shape, options, rules.states, scenario.seed)
        if options.initial and ground is not None and not (ground == OPEN).any():
            raise InputError("initial has no cells to fill: classes gives every habitat cell its state. Leave one out.")
        layers = {
            name: landscape.layer(name, each, site, ground, scenario.seed) for name, each in options.layers.items()
        }
        if Name(BURNED) in rules.variables:
            layers.setdefault(BURNED, Layer(np.zeros(site.shape)))
        scenario = _with_cell_size(scenario, site.georeference)
    return Setup(scenario, replace(space, ground=ground, layers=layers), site.georeference, rules)


def _with_cell_size(scenario: Scenario, where: Georeference | None) -> Scenario:
    """A slope is rise over run, so a fire needs the side of a cell in the units of the elevation."""
    fire = scenario.fire
    if not (fire and fire.spreads and "elevation" in scenario.options.layers and where) or fire.cell_size:
        return scenario
    from ecotone._files.rasters import unit_of

    width, height = abs(where.transform[1]), abs(where.transform[5])
    if (where.crs and unit_of(where.crs) == "degrees") or not math.isclose(width, height, rel_tol=0.01):
        raise InputError(
            "slopes need square cells in the elevation's units. Project the rasters, or set fire.cell_size."
        )
    return replace(scenario, fire=replace(fire, cell_size=width))


def require_room(scenario: Scenario, rules: Rules, space: Space, simulated: bool) -> None:
    options, layers = scenario.options, len(scenario.options.layers)
    needed = math.prod(space.shape) * (layers and landscape.LAYER_BYTES + 16 * layers)
    if simulated:
        from abm import ensemble, plan

        needed += ensemble.byte_count(
            space.shape, len(rules.states), scenario.schedule, options.replicates, scenario.threads
        )
        needed += plan.byte_count(rules, space)
        running = min(options.replicates, scenario.threads)
        if scenario.fire:  # The fires' own arrays and their copies, and the maps that are kept.
            needed += math.prod(space.shape) * (16 + 24 * running + 4 * options.replicates * bool(options.frames))
        if options.engine == "synchronous":  # At worst, an FFT of a padded map for each share.
            shares = [each for each in rules.variables if isinstance(each, Near)]
            tailed = any(str(each.neighborhood).startswith(("exponential", "gaussian", "power")) for each in shares)
            needed += math.prod(space.shape) * running * (64 + 8 * len(shares) if tailed else 2 * len(shares))
    what = f"a lattice of {space.shape[1]:,} x {space.shape[0]:,} cells"
    require_memory(needed, f"{what} with replicates = {options.replicates:,}", "Lower the size or the replicates.")
