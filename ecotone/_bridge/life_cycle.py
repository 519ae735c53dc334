"""The mixed limit of a life cycle: the map that the plants' chances give when every kernel is global.

It follows every age that differs from the next, on every kind of ground that layers and events tell apart.
"""

import math
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.fire.regime import BARRIERS
from abm.individuals.plants.events import Cull, Release
from abm.individuals.plants.model import ADULT, JUVENILE, SEEDLING
from abm.individuals.plants.stand import Stand
from abm.kinetics import Kinetics
from abm.schedule import Schedule
from ecotone._result.prediction import Prediction


def solve(stand: Stand, schedule: Schedule, seed: np.random.SeedSequence) -> Prediction:
    limit, rows = _Limit(stand), []
    climates = stand.weather.history(seed, stand.steps)
    for step, events in enumerate(stand.happenings(seed)):
        with np.errstate(all="ignore"):
            if step:
                limit.live(stand.rates(climates[step - 1], step - 1))
            for event in events:
                limit.undergo(event)
            rows.append(limit.totals)
        if not rows[-1].sum() < 1e100:
            raise InputError("the mean field grows without bound. Give the plant crowding.")
    series, shares = np.array(rows), np.clip(np.arange(1, stand.steps + 1) - schedule.burn_in, 0, 1)
    return Prediction(series[schedule.sample_times.astype(int)], shares @ series[:-1] / shares.sum(), "")


def kinetics(stand: Stand) -> Kinetics | None:
    """A step replaces each stage by its next value. None unless the stages' totals alone decide that."""
    weather = stand.weather
    if stand.events or stand.space.layers or len(weather.shares) > 1 or weather.drawn.any():
        return None
    if not (limit := _Limit(stand)).is_plain:
        return None
    rates = stand.rates(weather.shares[0].mean(axis=0), 0)

    def fluxes(totals: np.ndarray) -> np.ndarray:
        limit.spread(totals)
        limit.live(rates)
        return np.append(limit.totals, totals)

    one = np.eye(len(limit.totals))
    return Kinetics(np.vstack([one, -one]), fluxes)


class _Limit:
    """Densities, with a column for each kind of ground. `plants` has a row for each age."""

    def __init__(self, stand: Stand) -> None:
        self._stand, space, ages = stand, stand.space, stand.ages
        start = stand.start.expected()
        kinds = [*start, *(event.cells for event in stand.events)]
        kinds += [
            each.values.ravel() > 0.5 if name in BARRIERS else each.values.ravel()
            for name, each in space.layers.items()
        ]
        if any(layer.speed for layer in space.layers.values()):
            kinds.append(np.arange(len(space.habitable)))
        _, firsts, sizes = np.unique(np.array(kinds).T[space.habitable], axis=0, return_index=True, return_counts=True)
        self._cells, self._weights = np.flatnonzero(space.habitable)[firsts], sizes / space.area
        flames = [each.flame_height for each in stand.events if isinstance(each, Cull) and each.flame_height < math.inf]
        burnable = min(max(flames, default=0) / (ages.growth or math.inf), ages.maturity + stand.steps)
        self._ages = np.arange(max(len(ages.survival), int(burnable) + 2))
        self._seeds, *stages, self._larvae = start[:, self._cells]
        self._plants = np.zeros((len(self._ages), len(self._cells)))
        self._plants[[ages.first(stage) for stage in (SEEDLING, JUVENILE, ADULT)]] = stages

    @property
    def totals(self) -> np.ndarray:
        stages = [each.sum(axis=0) for each in np.split(self._plants, [1, self._stand.ages.maturity])]
        return np.array([self._seeds, *stages, self._larvae]) @ self._weights

    @property
    def is_plain(self) -> bool:
        """Whether each stage has one age."""
        return len(self._plants) == len((SEEDLING, JUVENILE, ADULT))

    def spread(self, totals: np.ndarray) -> None:
        """Put these totals evenly over the habitat, if it `is_plain`."""
        rows = np.outer(totals / self._weights.sum(), np.ones(len(self._cells)))
        self._seeds, self._plants, self._larvae = rows[0], rows[1:-1], rows[-1]

    def live(self, rates: dict[str, Any]) -> None:
        ages, (_, _, juveniles, adults, larvae) = self._stand.ages, self.totals
        p = {
            name: rates[name][self._cells] if np.ndim(rates[name]) else rates[name] for name in self._stand.model.rates
        }
        fallen = self._weights @ (p["fecundity"] * (ages.fecundity.take(self._ages, mode="clip") @ self._plants))
        banked = p["seed_survival"] * self._seeds
        germinated = p["germination"] * fallen + p["bank_germination"] * banked
        self._seeds = (1 - p["germination"]) * fallen + (1 - p["bank_germination"]) * banked
        alive = self._plants * ages.survival.take(self._ages, mode="clip")[:, None]
        young, old = slice(1, ages.maturity), slice(ages.maturity, None)
        alive[0] *= p["seedling_survival"]
        alive[young] *= p["juvenile_survival"] / (1 + p["juvenile_crowding"] * juveniles + p["shading"] * adults)
        alive[old] *= p["adult_survival"] / (1 + p["adult_crowding"] * adults)
        self._larvae = np.zeros(len(self._cells))
        for rows, attack in ((young, p["juvenile_attack"]), (old, p["adult_attack"])):
            self._larvae += alive[rows].sum(axis=0) * -np.expm1(-attack * larvae)
            alive[rows] *= np.exp(-attack * larvae)
        self._plants[0] = p["establishment"] * germinated / (1 + p["seedling_crowding"] * (self._weights @ germinated))
        self._plants[1:] = alive[:-1]
        self._plants[-1] += alive[-1]

    def undergo(self, event: Release | Cull) -> None:
        ages, inside = self._stand.ages, event.cells[self._cells]
        if isinstance(event, Release):
            rows = [
                self._seeds,
                *(self._plants[ages.first(stage)] for stage in (SEEDLING, JUVENILE, ADULT)),
                self._larvae,
            ]
            rows[event.state] += inside * event.number / (self._stand.capacity * np.count_nonzero(event.cells))
            return
        survival = np.take(event.survival, 1 + (self._ages > 0).astype(int) + (self._ages >= ages.maturity))
        self._plants[:, inside] *= np.where(ages.height(self._ages) > event.flame_height * 1.0001, 1, survival)[:, None]
        self._seeds[inside] *= event.survival[0]
        self._larvae[inside] *= event.survival[-1]
