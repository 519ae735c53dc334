"""The colonization hierarchy (Levins 1969; Tilman 1994), and its scaled form (Acosta García 2022)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from meanfield._impulses import Fire
from meanfield._library.entry import CHANCE, Entry, Preset, Setting, Values
from meanfield._systems import Flow

_COLONIZATION, _MORTALITY = "rate at which a cell sends out propagules", "rate at which a cell is vacated"


def _levins(p: Values) -> Flow:
    b = sympy.Symbol("occupied")
    growth = p.colonization * b * (1 - b) - p.mortality * b
    return Flow(
        {"empty": -growth, "occupied": growth},
        p.numbers,
        shares={("empty", "occupied"): 1},
        start={"occupied": 0.5},
        quantities={"R_0": p.colonization / p.mortality},
    )


def _hierarchy_settings(given: Mapping[str, Any]) -> tuple[Setting, ...]:
    count = max(np.size(given.get("mortality", 0)), np.size(given.get("colonization", 0)))
    ranks = range(1, 1 + (count if count > 1 or "colonization" in given else 2))
    strict = tuple(tuple(float(i < j) for j in ranks) for i in ranks)
    return (
        Setting("colonization", tuple(round(0.2 * i**2, 1) for i in ranks), "c", _COLONIZATION),
        Setting("mortality", (0.1,) * len(ranks), "m", _MORTALITY),
        Setting("displacement", strict, "", "chance that species i takes a cell from species j", CHANCE),
        Setting("closed", (0.0,) * len(ranks), "", "share of its propagules that the ground turns away", CHANCE),
        Setting("destroyed", 0.0, "D", "share of the habitat made unsuitable", CHANCE),
    )


def _hierarchy(p: Values) -> Flow:
    c, m, chance = p.colonization * (1 - p.closed), p.mortality, p.displacement
    names = [f"species_{i + 1}" for i in range(len(c))]
    b = sympy.symbols(names)
    equations = {}
    for i, name in enumerate(names):
        contests = sum((c[i] * chance[i, j] - c[j] * chance[j, i]) * b[j] for j in range(len(b)) if j != i)
        equations[name] = b[i] * (c[i] * (1 - p.destroyed - sum(b)) - m[i] + contests)
    quantities = {f"R_0.{name}": c[i] * (1 - p.destroyed) / m[i] for i, name in enumerate(names)}
    if len(c) == 2:  # The numbers of the scaled form.
        r = c * (1 - p.destroyed) - m
        net = c[0] * chance[0, 1] - c[1] * chance[1, 0]
        quantities["rho_2"] = r[1] / r[0]
        quantities["a_12"] = (c[0] - net) / c[1] * r[1] / r[0]
        quantities["a_21"] = (c[1] + net) / c[0] * r[0] / r[1]
    return Flow(
        {"empty": -sum(equations.values()), **equations},
        p.numbers,
        shares={("empty", *names): 1 - p.destroyed},
        start={"empty": 0.5, **dict.fromkeys(names, 0.5 / len(names))},
        quantities=quantities,
        # Fuel is cover as a share of what the species holds alone. One that cannot persist alone counts as it is.
        fuel={
            name: rate / (rate - loss)
            for name, rate, loss in zip(names, p.colonization, m, strict=True)
            if p.numbers[str(rate)] > p.numbers[str(loss)]
        },
    )


_SCALED = (
    Setting("growth_ratio", 7.0, "ρ_2", "growth rate of species 2 when rare and alone, over that of species 1"),
    Setting("suppression", 5 / 7, "a_21", "effect of species 1 on species 2"),
    Setting("interference", 0.0, "a_12", "effect of species 2 on species 1; 0 in a strict hierarchy"),
)


def _scaled(p: Values) -> Flow:
    u1, u2 = sympy.symbols("species_1 species_2")
    equations = {
        "species_1": u1 * (1 - p.interference * u2 - u1),
        "species_2": p.growth_ratio * u2 * (1 - p.suppression * u1 - u2),
    }
    return Flow(equations, p.numbers, start={"species_1": 0.9, "species_2": 0.9})


# The paper's "year" is 1/365 of scaled time, and its growth ratio is that at which fire shifts no threshold.
_TWO_SPECIES = {"growth_ratio": math.log(0.9) / math.log(0.53), "suppression": 0.5}

ENTRIES = {
    "levins": Entry(
        "One species colonizes empty cells from occupied ones (Levins 1969).",
        lambda _: (Setting("colonization", 2.0, "c", _COLONIZATION), Setting("mortality", 1.0, "m", _MORTALITY)),
        _levins,
    ),
    "hierarchy": Entry("Better competitors displace better colonizers (Tilman 1994).", _hierarchy_settings, _hierarchy),
    "scaled-hierarchy": Entry(
        "Two species, each scaled by its cover alone, in the time of the first (Acosta García 2022).",
        lambda _: _SCALED,
        _scaled,
        {
            "imperfect": Preset(
                "species 2 holds species 1 back, and either can win", {"interference": 1.5, "suppression": 1.5}
            ),
            "one-species-fuel": Preset(
                "the middle of the paper's figure 10: one species whose growth fuels fire",
                {"growth_ratio": 1, "suppression": 2},
                {"species_1": 0.004},
                Fire("fuel", 0.525, flammability=0.01125),
            ),
            "periodic-fire": Preset(
                "a case of its figures 12 and 13, with a fire every 445 years",
                _TWO_SPECIES,
                fire=Fire("periodic", (0.53, 0.9), 445 / 365),
            ),
            "fuel-fire": Preset(
                "the same with fires fed by both species",
                _TWO_SPECIES,
                fire=Fire("fuel", (0.53, 0.9), flammability=(365 / 500, 365 / 50)),
            ),
        },
    ),
}
