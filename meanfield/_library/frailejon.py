"""The frailejón and its moth (Quintero Guiza 2019)."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

import sympy

from meanfield._library.entry import CHANCE, Entry, Preset, Setting, Values
from meanfield._systems import Map

_CLIMATES = ("wet", "normal", "dry")
_BY_CLIMATE: dict[str, tuple[Any, ...]] = {
    "fecundity": ((803, 2000, 3270), "f", "seeds of an adult"),
    "germination": ((0.3, 0.1, 0), "γ", "share of new seeds that germinate", CHANCE),
    "bank_germination": ((0.085, 0.028, 0), "g", "share of banked seeds that germinate", CHANCE),
    "establishment": ((0.4895, 0.175, 0.0734), "μ", "share of germinated seeds that become seedlings", CHANCE),
    "seedling_survival": ((0.68, 0.3, 0.2), "ρ_1", "share of seedlings that become juveniles", CHANCE),
    "juvenile_survival": ((0.8, 0.7, 0.5), "ρ_2", "share of juveniles that become adults", CHANCE),
    "adult_survival": ((0.983, 0.95, 0.85), "ρ_A", "share of adults that survive", CHANCE),
    "juvenile_attack": ((0, 0.09, 0.185), "a_J", "attacks on a juvenile for each larva"),
    "adult_attack": ((0, 0.04, 0.09), "a_A", "attacks on an adult for each larva"),
}
_OTHERS = (
    Setting("seed_survival", 0.2402, "σ", "share of banked seeds that survive; 0 for no seed bank", CHANCE),
    Setting("seedling_crowding", 1e-3, "α_P", "effect of seedlings on each other"),
    Setting("juvenile_crowding", 1e-4, "α_J", "effect of juveniles on each other"),
    Setting("adult_crowding", 1e-4, "α_A", "effect of adults on each other"),
    Setting("shading", 1e-3, "β", "effect of adults on juveniles"),
    Setting("climate", ("normal",), "", "one, or a sequence that repeats; it sets the first nine", choices=_CLIMATES),
    Setting(
        "calendar",
        "steps",
        "",
        "a step for each climate of the sequence, or one year with their mean",
        choices=("steps", "year"),
    ),
)


def _settings(_: Mapping[str, Any]) -> tuple[Setting, ...]:
    return (*(Setting(name, values[1], *rest) for name, (values, *rest) in _BY_CLIMATE.items()), *_OTHERS)


def _frailejon(p: Values) -> Map:
    seeds, seedlings, juveniles, adults, larvae = sympy.symbols("seeds seedlings juveniles adults larvae")
    f, gamma, g, sigma = p.fecundity, p.germination, p.bank_germination, p.seed_survival
    germinated = gamma * f * adults + g * sigma * seeds
    maturing = p.juvenile_survival * juveniles / (1 + p.juvenile_crowding * juveniles + p.shading * adults)
    surviving = p.adult_survival * adults / (1 + p.adult_crowding * adults)
    juvenile_escape, adult_escape = sympy.exp(-p.juvenile_attack * larvae), sympy.exp(-p.adult_attack * larvae)
    equations = {
        "seeds": (1 - gamma) * f * adults + (1 - g) * sigma * seeds,
        "seedlings": p.establishment * germinated / (1 + p.seedling_crowding * germinated),
        "juveniles": p.seedling_survival * seedlings,
        "adults": maturing * juvenile_escape + surviving * adult_escape,
        "larvae": maturing * (1 - juvenile_escape) + surviving * (1 - adult_escape),
    }
    recruits = p.seedling_survival * p.juvenile_survival * p.establishment * f / (1 - p.adult_survival)
    quantities = {
        "R_D": recruits * gamma,
        "R_DS": recruits * (gamma * (1 - sigma) + g * sigma) + sigma * (1 - g),
        "R_0": recruits * (gamma + (1 - gamma) * g * sigma / (1 - sigma * (1 - g))),
    }
    seasons = [
        {
            name: float(values[_CLIMATES.index(climate)])
            for name, (values, *_) in _BY_CLIMATE.items()
            if name not in p.given
        }
        for climate in p.climate
    ]
    parameters = p.numbers | {name: fmean(season[name] for season in seasons) for name in seasons[0]}
    start = dict(zip(equations, (12601.0, 350.0, 150.0, 800.0, 100.0), strict=True))
    if len(seasons) > 1 and p.calendar == "steps":
        return Map(equations, parameters, start=start, seasons=seasons)
    return Map(equations, parameters, start=start, quantities=quantities)


_NO_MOTH = {"juvenile_attack": 0, "adult_attack": 0}
_SEASONS = {"climate": ("normal", "wet", "normal", "dry")}

ENTRIES = {
    "frailejon": Entry(
        "A páramo rosette plant, its seed bank and the moth that eats it (Quintero Guiza 2019).",
        _settings,
        _frailejon,
        {
            "wet": Preset("at least 210 mm of rain a month, and no moth", {"climate": "wet"}),
            "normal": Preset("plant and moth coexist"),
            "dry": Preset("under 100 mm a month: the plant dies out", {"climate": "dry"}),
            "no-moth": Preset("the plant alone", _NO_MOTH),
            "no-bank": Preset("no seed bank", {"seed_survival": 0}),
            "no-bank-no-moth": Preset("neither", _NO_MOTH | {"seed_survival": 0}),
            "table": Preset(
                "crowding as the thesis's table prints it",
                {"juvenile_crowding": 1e-3, "adult_crowding": 1e-3, "shading": 1e-2},
            ),
            "cycles": Preset("a more efficient moth", {"juvenile_attack": 0.25, "adult_attack": 0.18}),
            "transplant": Preset("adults alone are planted", _NO_MOTH, {"adults": 800}),
            "seasons": Preset(
                "the seasons from March, with the yearly map applied in each, as in the thesis", _SEASONS
            ),
            "yearly-seasons": Preset("the same seasons averaged into one step a year", _SEASONS | {"calendar": "year"}),
        },
    )
}
