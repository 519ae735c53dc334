"""The páramo: a vegetation and the frailejón on one lattice. What neither half's source gives is assumed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from abm.joined.model import ADULTS, SUITABILITY
from abm.library.colonization import hierarchy, species_count
from abm.model import Model
from abm.parameters import Parameter

NAME = "paramo"
DESCRIPTION = "The colonization hierarchy, the frailejón and its moth on one lattice, under one fire, with refuges."
VEGETATION, TIME, SIDE = "hierarchy", 100.0, 64
# Where the frailejón's defaults are other than they are alone.
PLANTS = {
    "egg_survival": 0.9,
    "larva_survival": 0.8,
    "pupa_survival": 0.9,
    "host_mortality": 0.5,
    "diapause": 0.3,
    "plot_area": 0.1,
}
# The thesis's start crashes so deep that a finite stand may lose its moth. This one is near the equilibrium.
INITIAL = {"seeds": 90_000, "seedlings": 120, "juveniles": 36, "adults": 40, "larvae": 35}
REGIME = "spread"
PLAIN = {
    **dict.fromkeys(("egg_survival", "larva_survival", "pupa_survival", "host_mortality"), 1),
    **dict.fromkeys(("diapause", "canopy", "refuge_share"), 0),
    "fire.regime": "none",
}
PLAIN_START = {"seeds": 16_000, "seedlings": 90, "juveniles": 27, "adults": 7, "larvae": 18}


def shaded_hierarchy(settings: Mapping[str, Any]) -> Model:
    """The adult frailejones in a cell slow its colonization."""
    model = hierarchy(species := species_count(settings))
    transitions = [
        each
        if each.target == model.states[0]
        else replace(each, rate=f"{each.rate} / (1 + canopy_{model.states.index(each.target)} * {ADULTS})")
        for each in model.transitions
    ]
    meaning = "how much each adult frailejón in a plot slows a species' colonization"
    canopy = Parameter("canopy", [0.002] * species, meaning=meaning, limits=(0, 1e12))
    return replace(model, transitions=transitions, parameters=(*model.parameters, canopy), layers=(ADULTS,))


def parameters(vegetation: Model, *, is_hierarchy: bool) -> tuple[Parameter, ...]:
    """Those of neither half. Of another vegetation, it is not known which states suit a seedling."""
    count = len(vegetation.states)
    factors = [1, *np.linspace(0.5, 0.9, count - 1).round(3).tolist()] if is_hierarchy else [1] * count
    return (
        Parameter(SUITABILITY, factors, meaning="factor on μ in a cell of each state", limits=(0, 1e3)),
        Parameter("refuge_share", 0.1, meaning="share of the cells in round refuges, placed at random", limits=(0, 1)),
        Parameter("refuge_radius", 6, meaning="radius of such a refuge, in cells", limits=(0.5, 1e6)),
    )


def fire(vegetation: Model, regime: str) -> dict[str, Any]:
    """Defaults for the settings of a regime. A vegetation that says how it burns keeps its word."""
    count = len(vegetation.states) - 1
    timing = {"fire.regime": REGIME, "fire.interval": 20.0, "fire.lightning": 2e-4}
    if regime == "fuel":
        return timing | {"fire.survival": [1.0] + [0.7] * count, **vegetation.fire, "fire.flammability": 0.04}
    effects = {"fire.flammability": [0.25] + [0.45] * count, "fire.survival": [1.0] + [0.7] * count}
    if vegetation.fire and regime == "spread":
        effects = {}
    return timing | effects | dict(vegetation.fire)


def harm(regime: str) -> dict[str, float]:
    """Defaults for what the plants and a regime's fires do to each other."""
    fuel = {"spread": {"fire.stand_flammability": 1e-3}, "fuel": {"fire.stand_flammability": 2e-4}}
    return {"fire.flame_height": 50.0, "fire.plant_mortality": 0.8, "fire.seed_mortality": 0.5} | fuel.get(regime, {})
