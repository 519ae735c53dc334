"""Savanna and forest (Staver and Levin 2012, as in Muñoz and Paredes 2024).

Fire is either assumed, as a threshold in the grass around a cell, or explicit. An explicit fire runs through
grass and saplings, kills forest at its edge, and holds back the saplings that it has lately burned.
"""

import math
from collections.abc import Mapping
from typing import Any

from abm.fire import regime
from abm.model import Model, Transition
from abm.parameters import MAIN, Parameter

_RATE = (0, math.inf)
_MEANINGS: dict[str, tuple[str, str, tuple[float, float]]] = {
    "sapling_death": ("μ", "rate at which saplings die", _RATE),
    "tree_death": ("γ", "rate at which savanna trees die", _RATE),
    "sapling_birth": ("β", "rate at which savanna trees seed saplings into grass", _RATE),
    "recruitment": ("ω", "rate at which saplings become trees: without fire, and with it", _RATE),
    "forest_birth": ("α", "rate at which forest spreads", _RATE),
    "forest_death": ("φ", "rate at which forest dies: without fire, and with it", _RATE),
    "fire_threshold": ("a", "grass cover at which fire sets in; with two values, for ω and for φ", (0, 1)),
    "fire_width": ("ε", "range of grass cover over which it does", (1e-12, math.inf)),
    "tree_dispersal": ("", "neighborhood over which savanna trees seed", _RATE),
    "forest_dispersal": ("", "neighborhood over which forest seeds", _RATE),
    "fire_range": ("", "neighborhood whose grass decides the assumed fire", _RATE),
}


def grass_forest(settings: Mapping[str, Any]) -> Model:
    return _declare(
        "grass-forest",
        "Grass carries the fire that kills forest",
        {"grass": 0.35, "forest": 0.65},
        {"forest_birth": 0.6, "forest_death": (0.28, 0.52), "fire_threshold": 0.52, "fire_width": 0.001},
        settings,
    )


def grass_savanna(settings: Mapping[str, Any]) -> Model:
    rates = {"sapling_death": 0.6, "tree_death": 0.2, "sapling_birth": 0.8, "recruitment": (0.85, 0.15)}
    return _declare(
        "grass-savanna",
        "Grass carries the fire that holds saplings back",
        {"grass": 0.4, "sapling": 0.1, "tree": 0.5},
        {**rates, "fire_threshold": 0.44, "fire_width": 0.06},
        settings,
    )


def savanna_forest(settings: Mapping[str, Any]) -> Model:
    rates = {"sapling_death": 0.03, "tree_death": 0.26, "sapling_birth": 0.86, "recruitment": (0.63, 0.13)}
    return _declare(
        "savanna-forest",
        "Grass, savanna trees and forest under fire",
        {"grass": 0.67, "sapling": 0.05, "tree": 0.12, "forest": 0.16},
        {
            **rates,
            "forest_birth": 0.77,
            "forest_death": (0.6, 0.68),
            "fire_threshold": (0.687,) * 2,
            "fire_width": (0.0093,) * 2,
        },
        settings,
    )


def _declare(
    name: str, summary: str, initial: dict[str, float], defaults: dict[str, Any], settings: Mapping[str, Any]
) -> Model:
    response = Parameter(
        "response",
        settings.get("response", "ramp"),
        meaning="how the assumed fire rises with grass",
        choices=("ramp", "sigmoid"),
    )
    explicit = regime.name_of(settings) == "spread"

    def under_fire(ends: str, which: int) -> str:
        item = f"_{which}" if len(initial) == 4 else ""
        assumed = f"{response.value}(near(grass, fire_range), fire_threshold{item}, fire_width{item})"
        return f"{ends}_1 + ({ends}_2 - {ends}_1) * {'burned' if explicit else assumed}"

    transitions = []
    if "tree" in initial:
        defaults = defaults | {"tree_dispersal": MAIN}
        transitions += [
            Transition("grass", "sapling", rate="sapling_birth * near(tree, tree_dispersal)"),
            Transition("sapling", "tree", rate=under_fire("recruitment", 1)),
            Transition("sapling", "grass", rate="sapling_death"),
            Transition("tree", "grass", rate="tree_death"),
        ]
    if "forest" in initial:
        defaults = defaults | {"forest_dispersal": MAIN}
        transitions += [
            Transition(state, "forest", rate="forest_birth * near(forest, forest_dispersal)")
            for state in list(initial)[:-1]
        ]
        transitions.append(
            Transition("forest", "grass", rate="forest_death_1" if explicit else under_fire("forest_death", 2))
        )
    parameters = [
        Parameter(key, value, symbol=_MEANINGS[key][0], meaning=_MEANINGS[key][1], limits=_MEANINGS[key][2])
        for key, value in (defaults | {"fire_range": MAIN}).items()
    ]
    flammability = [float(state in ("grass", "sapling")) for state in initial]
    scorch = [0.5 * (state == "forest") for state in initial]
    return Model(
        name=name,
        description=f"{summary} (Staver and Levin 2012; Muñoz and Paredes 2024).",
        states=tuple(initial),
        parameters=(*parameters, response),
        transitions=transitions,
        initial=initial,
        time=200.0,
        fire={"fire.flammability": flammability, "fire.scorch": scorch, "fire.lightning": 1e-5},
    )
