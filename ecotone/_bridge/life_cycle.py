"""The mixed limit of a life cycle: the map that the plants' chances give when every kernel is global.

It follows every age that differs from the next, on every kind of ground that layers and events tell apart.
"""

import math
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.events import Event
from abm.fire.regime import BARRIERS
from abm.individuals import fire
from abm.individuals.plants.course import Course
from abm.individuals.plants.events import Cull, Release, Restage
from abm.individuals.plants.model import ADULT, JUVENILE, LARVAE, SEEDLING, SEEDS
from abm.individuals.plants.stand import Stand
from abm.individuals.regime import StandRegime
from abm.kinetics import Kinetics
from abm.schedule import Schedule
from ecotone._bridge import mixed_fires
from ecotone._bridge.shared_fires import SharedFires
from ecotone._result.prediction import Prediction

_OWN_CONDITIONS = "The mean field tests the conditions of events on its own amounts, so it may have other events."


def solve(stand: Stand, schedule: Schedule, seed: np.random.SeedSequence, log: np.ndarray | None = None) -> Prediction:
    """Fires that spread are left out, unless there is a `log` of them."""
    limit, rows, exposed = Limit(stand), [], fire.exposed(stand.space, 0)
    spread = {} if log is None else mixed_fires.by_step(log, float((exposed & stand.space.habitable).sum()))
    course, sweeps = Course(stand, seed), SharedFires(stand.regime, seed)
    for step in range(stand.steps + 1):
        if step:
            limit.live(course.rates(step - 1))
        for each in spread.get(step, ()):
            limit.cull(course.burning, exposed, each.share)
        if count := sweeps.take(step):
            limit.cull(course.burning, count * fire.exposed(stand.space, step))
        for event in course.due(step, lambda: limit.totals):
            limit.undergo(event)
            sweeps.follow(course.regime, step)
        limit.check()
        rows.append(limit.totals)
    return Prediction(*sampled(np.array(rows), schedule), caveat(stand))


def sampled(rows: np.ndarray, schedule: Schedule, pace: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """From a row for the start and for each step: those at the sample times, and their time mean after burn-in."""
    times = np.arange(len(rows)) / pace
    shares = np.clip((times[1:] - schedule.burn_in) * pace, 0, 1)
    return rows[times.searchsorted(schedule.sample_times, "right") - 1], shares @ rows[:-1] / shares.sum()


def caveat(stand: Stand) -> str:
    return _OWN_CONDITIONS if any(each.when for each in stand.events) else ""


def kinetics(stand: Stand) -> Kinetics | None:
    """A step replaces each stage by its next value. None unless the stages' totals alone decide that."""
    weather = stand.weather
    if stand.events or stand.forcing.drivers or stand.space.layers or len(weather.shares) > 1 or weather.drawn.any():
        return None
    if not (limit := Limit(stand)).is_plain:
        return None
    rates = stand.rates(weather.shares[0].mean(axis=0), 0)

    def fluxes(totals: np.ndarray) -> np.ndarray:
        limit.spread(totals)
        limit.live(rates)
        return np.append(limit.totals, totals)

    one = np.eye(len(limit.totals))
    return Kinetics(np.vstack([one, -one]), fluxes)


class Limit:
    """Densities, with a column for each kind of ground, of which `cells` has one cell each.

    The flat map of `labels` tells more kinds apart. Only the share `left` of each kind is habitat.
    """

    def __init__(self, stand: Stand, labels: np.ndarray | None = None, left: float = 1.0) -> None:
        self._stand, space, ages = stand, stand.space, stand.ages
        start = stand.start.expected()
        kinds = [*start, *(event.cells for event in stand.events)]
        kinds += [
            each.values.ravel() > 0.5 if name in BARRIERS else each.values.ravel()
            for name, each in space.layers.items()
        ]
        if labels is not None:
            kinds.append(labels)
        if any(layer.speed for layer in space.layers.values()):
            kinds.append(np.arange(len(space.habitable)))
        _, firsts, sizes = np.unique(np.array(kinds).T[space.habitable], axis=0, return_index=True, return_counts=True)
        self.cells, self._weights = np.flatnonzero(space.habitable)[firsts], left * sizes / space.area
        oldest = min(max((age for age in stand.safe_ages if age < math.inf), default=0), ages.maturity + stand.steps)
        self._ages = np.arange(max(len(ages.survival), int(oldest) + 1))
        start = start[:, self.cells]
        self._seeds, self._moths = start[SEEDS], start[LARVAE:]  # Larvae, and pupae if there can be any.
        self._plants = np.zeros((len(self._ages), len(self.cells)))  # By age.
        self._plants[[ages.first(stage) for stage in (SEEDLING, JUVENILE, ADULT)]] = start[SEEDS + 1 : LARVAE]

    @property
    def totals(self) -> np.ndarray:
        stages = [each.sum(axis=0) for each in np.split(self._plants, [1, self._stand.ages.maturity])]
        return np.array([self._seeds, *stages, *self._moths]) @ self._weights

    def tinder(self, regime: StandRegime | None) -> float:
        """What the stand adds to the hazard of a fire."""
        return float(self.totals @ regime.stand_flammability) if regime else 0.0

    def adults_by(self, groups: np.ndarray, count: int) -> np.ndarray:
        """Their mean density in each of so many groups, if `groups` has that of each column."""
        adults = self._plants[self._stand.ages.maturity :].sum(axis=0)
        sizes = np.bincount(groups, self._weights, count)
        return np.bincount(groups, self._weights * adults, count) / np.maximum(sizes, 1e-300)

    def check(self) -> None:
        if not self.totals.sum() < 1e100:
            raise InputError("the mean field grows without bound. Give the plant crowding.")

    @property
    def is_plain(self) -> bool:
        """Whether each stage has one age."""
        return len(self._plants) == len((SEEDLING, JUVENILE, ADULT))

    def spread(self, totals: np.ndarray) -> None:
        """Put these totals evenly over the habitat, if it `is_plain`."""
        rows = np.outer(totals / self._weights.sum(), np.ones(len(self.cells)))
        self._seeds, self._plants, self._moths = rows[SEEDS], rows[SEEDS + 1 : LARVAE], rows[LARVAE:]

    def live(self, rates: dict[str, Any], suitability: float | np.ndarray = 1.0) -> None:
        """Each column's establishment is multiplied by its `suitability`."""
        ages, (_, _, juveniles, adults, *_) = self._stand.ages, self.totals
        p = {name: rates[name][self.cells] if np.ndim(rates[name]) else rates[name] for name in self._stand.model.rates}
        fallen = self._weights @ (p["fecundity"] * (ages.fecundity.take(self._ages, mode="clip") @ self._plants))
        banked = p["seed_survival"] * self._seeds
        germinated = p["germination"] * fallen + p["bank_germination"] * banked
        self._seeds = (1 - p["germination"]) * fallen + (1 - p["bank_germination"]) * banked
        alive = self._plants * ages.survival.take(self._ages, mode="clip")[:, None]
        young, old = slice(1, ages.maturity), slice(ages.maturity, None)
        alive[0] *= p["seedling_survival"]
        alive[young] *= p["juvenile_survival"] / (1 + p["juvenile_crowding"] * juveniles + p["shading"] * adults)
        alive[old] *= p["adult_survival"] / (1 + p["adult_crowding"] * adults)
        pupated, waiting = p["larva_survival"] * self._moths[0], self._moths[1:].sum(axis=0)
        flying = self._weights @ (p["pupa_survival"] * ((1 - rates["diapause"]) * pupated + waiting))
        hosts, by_age = np.zeros(len(self.cells)), ages.attack.take(self._ages, mode="clip")[:, None]
        for rows, attack in ((young, p["juvenile_attack"]), (old, p["adult_attack"])):
            attacks = attack * by_age[rows] * flying
            hosts += (alive[rows] * -np.expm1(-attacks)).sum(axis=0)
            alive[rows] *= 1 - p["host_mortality"] + p["host_mortality"] * np.exp(-attacks)
        self._moths = np.array([p["egg_survival"] * hosts, rates["diapause"] * pupated])[: len(self._moths)]
        crowded = 1 + p["seedling_crowding"] * (self._weights @ germinated)
        self._plants[0] = p["establishment"] * suitability * germinated / crowded
        self._plants[1:] = alive[:-1]
        self._plants[-1] += alive[-1]

    def undergo(self, event: Event) -> None:
        """One that adds, removes or converts no individuals is passed over."""
        inside = event.cells[self.cells]
        match event.action:
            case Release(state, number):
                self._youngest(state)[:] += inside * number / (self._stand.capacity * np.count_nonzero(event.cells))
            case Cull():
                self.cull(event.action, event.cells)
            case Restage(sources, target, share):
                seeds = self._seeds * inside * share * (SEEDS in sources)
                plants = self._plants * np.outer(np.isin(self._states, sources), inside * share)
                self._seeds, self._plants = self._seeds - seeds, self._plants - plants
                self._youngest(target)[:] += seeds + plants.sum(axis=0)

    def cull(self, action: Cull, hits: np.ndarray, share: float = 1.0) -> None:
        """It strikes a `share` of the cells, each as often as the flat map of `hits` says."""

        def spared(chances: Any) -> np.ndarray:
            return 1 - share + share * np.array(chances, float)[..., None] ** hits[self.cells]

        self._plants *= spared(np.where(self._ages >= action.safe_age, 1, np.take(action.survival, self._states)))
        self._seeds = self._seeds * spared(action.survival[SEEDS])
        self._moths = self._moths * spared(action.survival[LARVAE:])

    @property
    def _states(self) -> np.ndarray:
        """That of a plant of each age."""
        return 1 + (self._ages > 0).astype(int) + (self._ages >= self._stand.ages.maturity)

    def _youngest(self, state: int) -> np.ndarray:
        """The row that a newcomer to a state joins."""
        plants = (self._plants[self._stand.ages.first(stage)] for stage in (SEEDLING, JUVENILE, ADULT))
        return [self._seeds, *plants, *self._moths][state]
