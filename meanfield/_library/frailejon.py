"""The frailejón and its moth (Quintero Guiza 2019)."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np
import sympy

from meanfield._library import frailejon_ages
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
_MOTH = (
    Setting("egg_survival", 1, "s_e", "share of attacked plants in which a larva hatches", CHANCE),
    Setting("larva_survival", 1, "s_l", "share of larvae that pupate", CHANCE),
    Setting("pupa_survival", 1, "s_p", "share of pupae that become moths", CHANCE),
    Setting("host_mortality", 1, "h", "share of attacked plants that die", CHANCE),
    Setting("diapause", 0, "d", "share of pupae that wait one more step; above 0, they are a state", CHANCE),
)


def _settings(given: Mapping[str, Any]) -> tuple[Setting, ...]:
    return (
        *(Setting(name, values[1], *rest) for name, (values, *rest) in _BY_CLIMATE.items()),
        *_OTHERS,
        *frailejon_ages.settings(given),
        *_MOTH,
    )


def _drop_idle_stages(p: Values) -> None:
    """Put its default in the place of each of the moth's symbols that was not given.

    So too for a diapause of 0: without the state `pupae`, the equations would be wrong for any other value.
    """
    idle = {setting.name for setting in _MOTH} - p.given
    if not p.numbers["diapause"]:
        idle.add("diapause")
    for setting in _MOTH:
        if setting.name in idle:
            del p.numbers[setting.name]
            setattr(p, setting.name, setting.default)


def _symbols(stage: str, count: int) -> list[Any]:
    return list(sympy.symbols(f"{stage}_1:{count + 1}")) if count > 1 else [sympy.Symbol(stage)]


def _attacked(plants: list[Any], escapes: list[Any]) -> Any:
    """Plants with the same chance of escape share a term."""
    groups: dict[Any, Any] = {}
    for number, escape in zip(plants, escapes, strict=True):
        groups[escape] = groups.get(escape, 0) + number
    return sum(number * (1 - escape) for escape, number in groups.items())


def _frailejon(p: Values) -> Map:
    """With more than one year of a stage, `juveniles_1`, `juveniles_2`, ... take the place of `juveniles`."""
    juveniles, adults = frailejon_ages.ages(p)
    _drop_idle_stages(p)
    young_factors, old_factors = [age.survival for age in juveniles], [age.survival for age in adults]
    bearing = [age.fecundity for age in adults]
    seeds, seedlings, larvae, pupae = sympy.symbols("seeds seedlings larvae pupae")
    young, old = _symbols("juveniles", len(juveniles)), _symbols("adults", len(adults))
    f, gamma, g, sigma = p.fecundity, p.germination, p.bank_germination, p.seed_survival
    shed = f * np.dot(bearing, old)
    germinated = gamma * shed + g * sigma * seeds
    young_chance = p.juvenile_survival / (1 + p.juvenile_crowding * sum(young) + p.shading * sum(old))
    old_chance = p.adult_survival / (1 + p.adult_crowding * sum(old))
    hosts = [*np.multiply(young_factors, young) * young_chance, *np.multiply(old_factors, old) * old_chance]
    has_pupae = "diapause" in p.numbers
    moths = p.pupa_survival * (p.larva_survival * (1 - p.diapause) * larvae + (pupae if has_pupae else 0))
    escapes = [sympy.exp(-p.juvenile_attack * age.attack * moths) for age in juveniles]
    escapes += [sympy.exp(-p.adult_attack * age.attack * moths) for age in adults]
    # Escapes plus recoveries. As 1 less the deaths, the few that an outbreak leaves would round to 0.
    spared = [escape + (1 - p.host_mortality) * (1 - escape) for escape in escapes]
    aged = [p.seedling_survival * seedlings, *np.multiply(hosts, spared)]
    oldest = aged.pop()
    aged[-1] += oldest
    equations = {
        "seeds": (1 - gamma) * shed + (1 - g) * sigma * seeds,
        "seedlings": p.establishment * germinated / (1 + p.seedling_crowding * germinated),
        **dict(zip(map(str, (*young, *old)), aged, strict=True)),
        "larvae": p.egg_survival * _attacked(hosts, escapes),
    }
    if has_pupae:
        equations["pupae"] = p.larva_survival * p.diapause * larvae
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
                "the seasons from March, with the yearly map applied in each, as in the thesis",
                _SEASONS | {"step_months": 3},
            ),
            "yearly-seasons": Preset("the same seasons averaged into one step a year", _SEASONS | {"calendar": "year"}),
        },
    )
}
