"""The frailejón and its moth (Quintero Guiza 2019)."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np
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
_BY_AGE = {
    "juvenile_survival_by_age": "factor on ρ_2 in each juvenile year",
    "adult_survival_by_age": "factor on ρ_A in each age class",
    "fecundity_by_age": "factor on f in each age class",
}
_STRUCTURE = (
    Setting("juvenile_years", 1, "", "steps that a plant is a juvenile", (1, 1000)),
    Setting("age_class_years", 10, "", "steps in each age class of the adults", (1, 1000)),
)
_MOST_AGES = 100


def _settings(given: Mapping[str, Any]) -> tuple[Setting, ...]:
    return (
        *(Setting(name, values[1], *rest) for name, (values, *rest) in _BY_CLIMATE.items()),
        *_OTHERS,
        *_STRUCTURE,
        *(Setting(name, (1,) * np.size(given.get(name, 1)), "", meaning) for name, meaning in _BY_AGE.items()),
    )


def _ages(p: Values) -> tuple[list[Any], list[Any], list[Any]]:
    """The factors on survival in each juvenile year, and on survival and fecundity in each adult year.

    Takes out of the parameters those that set the number of states, and the factors that were not given.
    """
    years, width = (p.numbers.pop(setting.name) for setting in _STRUCTURE)
    factors = [list(getattr(p, name)) for name in _BY_AGE]
    for name, each in zip(_BY_AGE, factors, strict=True):
        if p.given.isdisjoint((name, f"{name}_1")):
            del p.numbers[str(each[0])]
            each[0] = 1
    adult_years = 1 + width * (max(map(len, factors[1:])) - 1)
    if years % 1 or width % 1 or years + adult_years > _MOST_AGES or len(factors[0]) > years:
        raise ValueError(
            f"the years must be whole, tell at most {_MOST_AGES} ages apart, and be no fewer than the juvenile factors."
        )
    spans = (years, 1), (adult_years, width), (adult_years, width)
    juvenile, adult, fecundity = (
        [each[min(int(age // step), len(each) - 1)] for age in range(int(count))]
        for each, (count, step) in zip(factors, spans, strict=True)
    )
    return juvenile, adult, fecundity


def _symbols(stage: str, count: int) -> list[Any]:
    return list(sympy.symbols(f"{stage}_1:{count + 1}")) if count > 1 else [sympy.Symbol(stage)]


def _frailejon(p: Values) -> Map:
    """With more than one year of a stage, `juveniles_1`, `juveniles_2`, ... take the place of `juveniles`."""
    young_factors, old_factors, bearing = _ages(p)
    seeds, seedlings, larvae = sympy.symbols("seeds seedlings larvae")
    young, old = _symbols("juveniles", len(young_factors)), _symbols("adults", len(old_factors))
    f, gamma, g, sigma = p.fecundity, p.germination, p.bank_germination, p.seed_survival
    shed = f * np.dot(bearing, old)
    germinated = gamma * shed + g * sigma * seeds
    young_chance = p.juvenile_survival / (1 + p.juvenile_crowding * sum(young) + p.shading * sum(old))
    old_chance = p.adult_survival / (1 + p.adult_crowding * sum(old))
    growing, surviving = np.multiply(young_factors, young) * young_chance, np.multiply(old_factors, old) * old_chance
    juvenile_escape, adult_escape = sympy.exp(-p.juvenile_attack * larvae), sympy.exp(-p.adult_attack * larvae)
    aged = [p.seedling_survival * seedlings, *growing * juvenile_escape, *surviving * adult_escape]
    oldest = aged.pop()
    aged[-1] += oldest
    equations = {
        "seeds": (1 - gamma) * shed + (1 - g) * sigma * seeds,
        "seedlings": p.establishment * germinated / (1 + p.seedling_crowding * germinated),
        **dict(zip(map(str, (*young, *old)), aged, strict=True)),
        "larvae": sum(growing) * (1 - juvenile_escape) + sum(surviving) * (1 - adult_escape),
    }
    lifetime = bearing[-1] / (1 - p.adult_survival * old_factors[-1])  # A new adult's seeds, in units of f.
    for factor, share in zip(old_factors[-2::-1], bearing[-2::-1], strict=True):
        lifetime = share + p.adult_survival * factor * lifetime
    maturing = math.prod(p.juvenile_survival * factor for factor in young_factors)
    recruits = p.seedling_survival * maturing * p.establishment * f * lifetime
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
    start = {"seeds": 12601.0, "seedlings": 350.0, str(young[0]): 150.0, str(old[0]): 800.0, "larvae": 100.0}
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
