"""A life cycle, mixed: the map of Quintero Guiza (2019), by age and stratum."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np
import sympy

import meanfield
from abm.errors import Unsupported
from abm.individuals.plants.stand import Stand
from abm.individuals.start import Start
from ecotone._bridge.mixed.ground import Mixed, parts_of, strata_of, used_parameters
from ecotone._bridge.symbolic import constant


def derive(stand: Stand, start: Start, most_unknowns: int) -> Mixed:
    """It has an unknown for each age that differs from the next. Events and fires are left out."""
    model, ages = stand.model, stand.ages
    if len(ages.survival) + 2 > most_unknowns:
        raise Unsupported(f"it takes at most {most_unknowns} states, but these ages make {len(ages.survival) + 2}.")
    strata, caveat = strata_of(stand.space, start, (most_unknowns - 1) // (len(ages.survival) + 1))
    stages = ["seedlings", *_numbered("juveniles", ages.maturity - 1)]
    stages += _numbered("adults", len(ages.survival) - ages.maturity)
    young, old, larvae = slice(1, ages.maturity), slice(ages.maturity, None), sympy.Symbol("larvae")
    # Below, a row is a stratum, and a column an age. Each parameter has a value or a symbol for each stratum.
    plants = np.array([[sympy.Symbol(stage + each.suffix) for stage in stages] for each in strata])
    seeds = np.array([sympy.Symbol("seeds" + each.suffix) for each in strata])
    p = {name: np.array([_plant_rate(name, each.layers) for each in strata]) for name in model.rates}
    shares = np.array([constant(each.share) for each in strata])
    survival, bearing = (np.array([constant(float(each)) for each in row]) for row in (ages.survival, ages.fecundity))

    fallen = shares * (p["fecundity"] @ plants @ bearing)
    banked = p["seed_survival"] * seeds
    germinated = p["germination"] * fallen + p["bank_germination"] * banked
    juveniles, adults = plants[:, young].sum(), plants[:, old].sum()
    alive = plants * survival
    alive[:, 0] *= p["seedling_survival"]
    alive[:, young] *= (p["juvenile_survival"] / (1 + p["juvenile_crowding"] * juveniles + p["shading"] * adults))[
        :, None
    ]
    alive[:, old] *= (p["adult_survival"] / (1 + p["adult_crowding"] * adults))[:, None]
    hosts = sympy.S.Zero
    for columns, attack in ((young, p["juvenile_attack"]), (old, p["adult_attack"])):
        escape = np.array([sympy.exp(-each * larvae) for each in attack])
        hosts += alive[:, columns].sum(axis=1) @ (1 - escape)
        alive[:, columns] *= escape[:, None]
    established = p["establishment"] * germinated / (1 + p["seedling_crowding"] * germinated.sum())
    aged = np.column_stack([established, alive[:, :-1]])
    aged[:, -1] += alive[:, -1]
    bank = (1 - p["germination"]) * fallen + (1 - p["bank_germination"]) * banked

    unknowns = [each.name for each in (*np.column_stack([seeds, plants]).flat, larvae)]
    equations = dict(zip(unknowns, (*np.column_stack([bank, aged]).flat, hosts), strict=True))
    first = {"larvae": float(sum(each.start[-1] for each in strata))}
    for each in strata:
        youngest = ("seeds", stages[0], stages[1], stages[ages.maturity])
        first |= {stage + each.suffix: density for stage, density in zip(youngest, each.start.tolist(), strict=False)}
    parameters = used_parameters(model, equations)
    seasons = [
        {name: float(climate @ values) for name, values in model.by_climate.items() if name in parameters}
        for climate in stand.weather.shares.mean(axis=1)
    ]
    parameters |= {name: fmean(each[name] for each in seasons) for name in seasons[0]}
    system = meanfield.Map(equations, parameters, start=first, seasons=seasons if len(seasons) > 1 else ())
    return Mixed(system, parts_of(model.states, unknowns), caveat)


def _plant_rate(name: str, layers: Mapping[str, float]) -> Any:
    if name.endswith("_attack") and layers.get("refuge", 0) > 0.5:
        return sympy.S.Zero
    return constant(layers[name]) if name in layers else sympy.Symbol(name)


def _numbered(stage: str, years: int) -> list[str]:
    return [f"{stage}_{year + 1}" for year in range(years)] if years > 1 else [stage]
