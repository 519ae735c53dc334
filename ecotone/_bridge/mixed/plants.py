"""A life cycle, mixed: the map of Quintero Guiza (2019), by age and stratum, with the moth's stages."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
import sympy

import meanfield
from abm.errors import Unsupported
from abm.forcing.drivers import Driver, Series
from abm.individuals.plants.model import LARVAE, SEEDS, Ages
from abm.individuals.plants.stand import Stand
from abm.individuals.start import Start
from ecotone._bridge.mixed.ages import factors
from ecotone._bridge.mixed.ground import Mixed, Stratum, parts_of, strata_of, used_parameters
from ecotone._bridge.symbolic import constant

_OF_MOTHS = ("larva_survival", "pupa_survival")
_MOST_SEASONS = 100


def derive(stand: Stand, start: Start, most_unknowns: int, varied: Collection[str] = ()) -> Mixed:
    """It has an unknown for each age that differs from the next. Events and fires are left out."""
    cycle = Cycle(stand, factors(stand.model, varied))
    if cycle.unknowns(1) > most_unknowns:
        raise Unsupported(f"it takes at most {most_unknowns} states, but these ages make {cycle.unknowns(1)}.")
    most = max(count for count in range(1, most_unknowns) if cycle.unknowns(count) <= most_unknowns)
    strata, caveat = strata_of(stand.space, start, most)
    equations = cycle.step(strata, np.array([constant(each.share) for each in strata]))
    parameters, seasons = cycle.parameters(equations.values())
    system = meanfield.Map(equations, parameters, start=cycle.start(strata), seasons=seasons)
    return Mixed(system, parts_of(stand.states, list(equations)), caveat)


class Cycle:
    """Its unknowns are parts of the landscape's densities. In an array of them, a row is a stratum.

    The strata pool their moths, unless these fare differently by the ground or are to be kept `apart`.
    """

    def __init__(self, stand: Stand, ages: Ages, *, apart: bool = False) -> None:
        self._stand, self.ages = stand, ages
        self._apart = apart or any(name in stand.space.layers for name in _OF_MOTHS)
        self._stages = [
            "seeds",
            "seedlings",
            *_numbered("juveniles", ages.maturity - 1),
            *_numbered("adults", len(ages.survival) - ages.maturity),
        ]

    def unknowns(self, strata: int) -> int:
        return strata * len(self._stages) + (strata if self._apart else 1) * len(self._stand.states[LARVAE:])

    def plants(self, strata: Sequence[Stratum]) -> np.ndarray:
        """The seeds, and then a column for each age."""
        return np.array([[sympy.Symbol(stage + each.suffix) for stage in self._stages] for each in strata])

    def adults(self, strata: Sequence[Stratum]) -> np.ndarray:
        return self.plants(strata)[:, 1 + self.ages.maturity :].sum(axis=1)

    def moths(self, strata: Sequence[Stratum]) -> np.ndarray:
        """The larvae, and any pupae. Pooled, they have one row."""
        suffixes = [each.suffix for each in strata] if self._apart else [""]
        return np.array(
            [[sympy.Symbol(stage + suffix) for stage in self._stand.states[LARVAE:]] for suffix in suffixes]
        )

    def step(self, strata: Sequence[Stratum], shares: np.ndarray, suitability: Any = 1) -> dict[str, Any]:
        """The strata have these `shares` of the landscape, and their establishment is times their `suitability`."""
        ages, unknowns, moths = self.ages, self.plants(strata), self.moths(strata)
        seeds, plants = unknowns[:, SEEDS], unknowns[:, SEEDS + 1 :]
        young, old = slice(1, ages.maturity), slice(ages.maturity, None)
        p = {name: np.array([_rate(name, each.layers) for each in strata]) for name in self._stand.model.rates}

        fallen = shares * (p["fecundity"] @ plants @ ages.fecundity)
        banked = p["seed_survival"] * seeds
        germinated = p["germination"] * fallen + p["bank_germination"] * banked
        bank = (1 - p["germination"]) * fallen + (1 - p["bank_germination"]) * banked
        established = p["establishment"] * suitability * germinated / (1 + p["seedling_crowding"] * germinated.sum())

        juveniles, adults = plants[:, young].sum(), plants[:, old].sum()
        young_chance = p["juvenile_survival"] / (1 + p["juvenile_crowding"] * juveniles + p["shading"] * adults)
        alive = plants * ages.survival
        alive[:, 0] *= p["seedling_survival"]
        alive[:, young] *= young_chance[:, None]
        alive[:, old] *= (p["adult_survival"] / (1 + p["adult_crowding"] * adults))[:, None]

        diapause = sympy.Symbol("diapause") if moths.shape[1] > 1 else 0
        pupated = p["larva_survival"][: len(moths)] * moths[:, 0]
        flying = p["pupa_survival"][: len(moths)] @ ((1 - diapause) * pupated + moths[:, 1:].sum(axis=1))
        hosts = np.zeros(len(strata), object)
        for columns, attack in ((young, p["juvenile_attack"]), (old, p["adult_attack"])):
            escape = np.frompyfunc(sympy.exp, 1, 1)(-np.outer(attack, ages.attack[columns]) * flying)
            hosts += (alive[:, columns] * (1 - escape)).sum(axis=1)
            # Escapes plus recoveries. As 1 less the deaths, the few that an outbreak leaves would round to 0.
            alive[:, columns] *= escape + (1 - p["host_mortality"])[:, None] * (1 - escape)
        larvae = (p["egg_survival"] * hosts).reshape(len(moths), -1).sum(axis=1)

        aged = np.column_stack([bank, established, alive[:, :-1]])
        aged[:, -1] += alive[:, -1]
        following = np.column_stack([larvae, diapause * pupated])[:, : moths.shape[1]]
        return _named(unknowns, aged) | _named(moths, following)

    def start(self, strata: Sequence[Stratum]) -> dict[str, float]:
        """Each stage starts at its youngest."""
        densities, moths = np.array([each.start for each in strata]), self.moths(strata)
        youngest = self.plants(strata)[:, [0, 1, 2, 1 + self.ages.maturity]]
        pooled = densities[:, LARVAE:].reshape(len(moths), -1, moths.shape[1]).sum(axis=1)
        return _named(youngest, densities[:, :LARVAE]) | _named(moths, pooled)

    def parameters(self, expressions: Iterable[Any]) -> tuple[dict[str, float], list[dict[str, float]]]:
        """Its own among those of the expressions, and their values in each season, if there are several."""
        model = self._stand.model
        parameters = used_parameters(model, expressions)
        climates, seasons = self._stand.weather.shares.mean(axis=1), []
        for step in range(_period(self._stand)):
            season = {name: float(climates[step % len(climates)] @ each) for name, each in model.by_climate.items()}
            season |= self._stand.changes.at(self._stand.forcing.calm(), step / self._stand.pace)
            seasons.append({name: value for name, value in season.items() if name in parameters})
        parameters |= {name: fmean(each[name] for each in seasons) for name in seasons[0]}
        return parameters, seasons if len(seasons) > 1 else []


def is_constant(driver: Driver) -> bool:
    return isinstance(driver, Series) and len(driver.values) == 1


def steps_in_round(driver: Driver, pace: int) -> int | None:
    """After which it repeats, if it does so after whole steps."""
    steps = driver.end * pace if isinstance(driver, Series) and driver.repeats else 0
    if steps and math.isclose(steps, round(steps), rel_tol=1e-6):
        return round(steps)
    return 1 if is_constant(driver) else None


def _period(stand: Stand) -> int:
    """The steps after which the climate and the drivers of its rates repeat together."""
    period = len(stand.weather.shares)
    for name in stand.changes.driven.values():
        if not (steps := steps_in_round(stand.forcing.drivers[name], stand.pace)):
            raise Unsupported(f"the driver {name} does not repeat after whole steps, so it never rests. Use sweep.")
        if (period := math.lcm(period, steps)) > _MOST_SEASONS and steps > 1:
            raise Unsupported(
                f"the climate and the drivers repeat together only after {period:,} steps, and the limit is "
                f"{_MOST_SEASONS}. Use compare or sweep, which follow them in time."
            )
    return period


def _named(symbols: np.ndarray, values: np.ndarray) -> dict[str, Any]:
    return dict(zip(map(str, symbols.flat), values.ravel().tolist(), strict=True))


def _rate(name: str, layers: Mapping[str, float]) -> Any:
    if name.endswith("_attack") and layers.get("refuge", 0) > 0.5:
        return sympy.S.Zero
    return constant(layers[name]) if name in layers else sympy.Symbol(name)


def _numbered(stage: str, years: int) -> list[str]:
    return [f"{stage}_{year + 1}" for year in range(years)] if years > 1 else [stage]
