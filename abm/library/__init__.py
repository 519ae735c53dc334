"""The built-in models. Those of cells and of counts are declarations like any user's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from abm.individuals.model import Individuals
from abm.library.colonization import hierarchy, levins, species_count
from abm.library.competitors import competition, refuge
from abm.library.cycles import rock_paper_scissors
from abm.library.frailejon import frailejon
from abm.library.predation import predator_prey
from abm.library.savanna import grass_forest, grass_savanna, savanna_forest
from abm.library.vegetation import arid_vegetation, forest_fire, forest_gap, succession
from abm.model import Model


@dataclass(frozen=True)
class Preset:
    description: str
    parameters: Mapping[str, Any]
    initial: Mapping[str, float] | None = None


@dataclass(frozen=True)
class Entry:
    declare: Callable[[Mapping[str, Any]], Model]  # It gets the user's settings, which may decide the states.
    presets: Mapping[str, Preset] = field(default_factory=dict)
    size: int | None = None  # The side of the lattice that its parameters are for, if they are for one.


LIBRARY = {
    "levins": Entry(
        lambda _: levins(),
        {"marginal": Preset("persists when mixed, but dies out with four neighbors", {"colonization": 1.5})},
    ),
    "hierarchy": Entry(
        lambda settings: hierarchy(species_count(settings)),
        {
            "reversal": Preset(
                "when mixed, species 1 excludes species 2; with four neighbors, species 2 alone survives",
                {"colonization": (0.7, 0.95), "mortality": 0.5},
            ),
            "three-species": Preset(
                "when mixed, species 3 is lost at destroyed = 0.1 and species 1 at 0.5",
                {"colonization": (0.2, 0.6, 1.0), "mortality": 0.1},
            ),
        },
    ),
    "grass-forest": Entry(grass_forest),
    "grass-savanna": Entry(grass_savanna),
    "savanna-forest": Entry(savanna_forest),
    "forest-fire": Entry(
        lambda _: forest_fire(),
        {
            "bistable": Preset(
                "fires are frequent enough to keep a grassland open", {"ignition": 3e-5}, {"forest": 0.02}
            )
        },
        size=100,
    ),
    "forest-gap": Entry(lambda _: forest_gap()),
    "arid-vegetation": Entry(lambda _: arid_vegetation()),
    "rock-paper-scissors": Entry(lambda _: rock_paper_scissors()),
    "succession": Entry(lambda _: succession()),
}
INDIVIDUALS: dict[str, Callable[[Mapping[str, Any]], Individuals]] = {
    "competition": lambda _: competition(),
    "frailejon": frailejon,
    "predator-prey": lambda _: predator_prey(),
    "refuge": lambda _: refuge(),
}
