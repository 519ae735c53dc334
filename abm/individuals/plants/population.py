"""One replicate of a stand."""

import math
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.individuals.plants import kernels, outbreak
from abm.individuals.plants.events import Cull, Release
from abm.individuals.plants.kernels import GONE
from abm.individuals.plants.model import ADULT, HOST, JUVENILE, SEEDLING, STATES
from abm.individuals.plants.stand import Stand
from abm.individuals.population import Population
from abm.individuals.start import scatter
from abm.replicate import Check, Interruption
from abm.store import Snapshot

MOST_PLANTS, MOST_SEEDS = 3 * 10**8, 10**16
_MOVES = {
    "seedlings_died": (SEEDLING, GONE),
    "seedlings_grown": (SEEDLING, JUVENILE),
    "juveniles_died": (JUVENILE, GONE),
    "juveniles_attacked": (JUVENILE, HOST),
    "juveniles_matured": (JUVENILE, ADULT),
    "adults_died": (ADULT, GONE),
    "adults_attacked": (ADULT, HOST),
    "moths_flown": (HOST, GONE),
}
FLOWS = ("established", *_MOVES, *(f"{state}_{how}" for how in ("added", "removed") for state in STATES[1:]))
_ADDED, _REMOVED = FLOWS.index("seedlings_added"), FLOWS.index("seedlings_removed")


class PlantPopulation(Population):
    """Fires and events interrupt it, each at the end of a step. Between two steps, it is as the earlier one left it."""

    fireproof = (STATES.index("seeds"),)

    def __init__(self, stand: Stand, seed: np.random.SeedSequence, check: Check, first: bool) -> None:
        super().__init__(stand.space, stand.capacity, has_inflow=stand.has_inflow)
        self._stand, self.check, self._first = stand, check, first
        self._generator = np.random.default_rng(seed)
        self._happenings = ((step, events) for step, events in enumerate(stand.happenings(seed)) if events)
        self._climate = stand.weather.history(seed, stand.steps)
        self._next_events: float
        self._events: list[Release | Cull]
        self._plants, self._count = kernels.allocate(0), 0
        self._flows = np.zeros((stand.steps + 1, len(FLOWS)), np.int64)
        self._step, self.time = 0, 0.0
        self._sums, self._emptied = np.zeros(len(STATES)), np.zeros(len(STATES))
        self._counts = stand.start.deal(self._generator)
        self._bearing = np.zeros(self.counts.shape[1])
        self._reached = np.full(self.counts.shape[1] if stand.outbreak else 0, np.nan, np.float32)
        for stage in (SEEDLING, JUVENILE, ADULT, HOST):
            self._add(stage, self.counts[stage + 1])
        self._tally()
        self._schedule()
        if self._next_events == 0:  # These belong to the start.
            self._undergo()
        self._close_step()

    def run(self, times: np.ndarray, observations: np.ndarray, horizon: float) -> int:
        if self._step + 1 <= times[0]:
            self._take_step()
        reached = int(times.searchsorted(self._step + 1))
        if reached:
            self.time = float(times[reached - 1])
            observations[:reached, 0] = self.totals
            observations[:reached, 1] = self._sums + np.outer(times[:reached] - self._step, self.totals)
        return reached

    def interruptions(self) -> list[Interruption]:
        return [Interruption(self._next_events, self._undergo)]

    def observe(self) -> np.ndarray:
        return np.array([self.totals, self._sums + self.totals * (self.time - self._step)])

    @property
    def counts(self) -> np.ndarray:
        return self._counts

    @property
    def emptied(self) -> np.ndarray:
        return self._emptied

    def details(self) -> dict[str, np.ndarray]:
        living = self._plants.stage[: self._count] != HOST
        ages = np.zeros(1 + int(self._plants.age[: self._count].max(initial=0)), np.int64)
        np.add.at(ages, self._plants.age[: self._count][living], 1)
        records = {"flows": self._flows, "climate": self._climate, "ages": ages}
        if self._stand.outbreak:
            records |= outbreak.measure(self._stand, self._reached)
        if self._first:
            records |= {name: column[: self._count][living] for name, column in self._plants._asdict().items()}
        return records

    def snapshot(self) -> Snapshot:
        return {
            "plants": [column[: self._count] for column in self._plants],
            "seeds": self.counts[0],
            "flows": self._flows[: self._step + 1],
            "generator": self._generator.bit_generator.state,
            "time": self.time,
            "_sums": self._sums,
            "emptied": self._emptied,
            "_reached": self._reached,
        }

    def restore(self, saved: Snapshot) -> None:
        self.adopt(saved)
        self._generator.bit_generator.state = saved["generator"]

    def adopt(self, saved: Snapshot) -> None:
        self._plants = kernels.Plants(*(column.copy() for column in saved["plants"]))
        self._count, self._step, self.time = len(self._plants.cell), len(saved["flows"]) - 1, saved["time"]
        self.counts[0], self._flows[: self._step + 1] = saved["seeds"], saved["flows"]
        self._sums, self._emptied, self._reached = (saved[name].copy() for name in ("_sums", "emptied", "_reached"))
        while self._next_events <= self._step:
            self._schedule()
        self._tally()

    def recount(self, counts: np.ndarray) -> None:
        """Those that go are chosen at random among their stage in their cell."""
        plants, change = (
            kernels.Plants(*(column[: self._count] for column in self._plants)),
            counts[1:] - self.counts[1:],
        )
        doomed = np.flatnonzero(change[plants.stage, plants.cell] < 0)
        groups = plants.stage[doomed].astype(np.int64) * counts.shape[1] + plants.cell[doomed]
        order = np.lexsort((self._generator.random(len(doomed)), groups))
        ranks = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
        gone = doomed[order][ranks < -change.ravel()[groups[order]]]
        if len(gone):
            self._plants = kernels.Plants(*(np.delete(column, gone) for column in plants))
            self._count -= len(gone)
        self.counts[0] = counts[0]
        for stage, numbers in enumerate(np.maximum(change, 0)):
            self._add(stage, numbers)
        self._tally()

    def _take_step(self) -> None:
        if self._step == self._stand.steps:
            raise InputError(f"the run has reached its limit of {self._step:,} steps. Start it anew.")
        self._sums += self.totals
        self.time = self._step = self._step + 1
        if self.totals.any():
            self._live(self._stand.rates(self._climate[self._step - 1], self._step - 1))
        self._tally()
        self._close_step()

    def _live(self, p: dict[str, Any]) -> None:
        """Every chance is worked out from the counts before the step."""
        stand, generator, flows = self._stand, self._generator, self._flows[self._step]
        chances, seeds = self._chances(p), stand.seed_dispersal.mean(p["fecundity"] * self._bearing)
        seeds *= stand.space.habitable
        if seeds.sum() + self.totals[0] > MOST_SEEDS:
            raise self._too_many(MOST_SEEDS, "seeds")
        moves = np.zeros((GONE, GONE + 1), np.int64)
        self._count = kernels.live(self._plants, self._count, stand.ages, chances, self._key(), moves)
        bank = generator.binomial(self.counts[0], p["seed_survival"])
        woken = generator.binomial(bank, p["bank_germination"])
        germinated = woken + generator.poisson(seeds * p["germination"])
        self.counts[0] = bank - woken + generator.poisson(seeds * (1 - p["germination"]))
        crowded = 1 + p["seedling_crowding"] * self._others(germinated)
        established = generator.binomial(germinated, p["establishment"] / crowded)
        self._add(SEEDLING, established)
        flows[:_ADDED] = established.sum(), *(moves[move] for move in _MOVES.values())

    def _chances(self, p: dict[str, Any]) -> np.ndarray:
        stand, (_, _, juveniles, adults, larvae) = self._stand, self.counts
        chances, moths = np.zeros((len(adults), GONE, 2)), np.zeros(len(adults))
        shade = stand.crowding.mean(adults) / stand.capacity
        rivals = np.maximum(shade - stand.crowding.own_weight / stand.capacity, 0)
        crowded = 1 + p["juvenile_crowding"] * self._others(juveniles) + p["shading"] * shade
        chances[:, SEEDLING, 0] = p["seedling_survival"]
        chances[:, JUVENILE, 0] = p["juvenile_survival"] / crowded
        chances[:, ADULT, 0] = p["adult_survival"] / (1 + p["adult_crowding"] * rivals)
        if self.totals[-1]:
            kernels.fly(stand.moth_flight.steps, larvae, self._key(), moths)
            around = stand.crowding.mean(moths) / stand.capacity
            chances[:, JUVENILE, 1] = -np.expm1(-p["juvenile_attack"] * around)
            chances[:, ADULT, 1] = -np.expm1(-p["adult_attack"] * around)
        return chances

    def _others(self, counts: np.ndarray) -> np.ndarray:
        """The density that one of the counted individuals has around it, without itself."""
        crowding = self._stand.crowding
        return np.maximum(crowding.mean(counts) - crowding.own_weight, 0) / self._stand.capacity

    def _schedule(self) -> None:
        self._next_events, self._events = next(self._happenings, (math.inf, []))

    def _undergo(self) -> None:
        for event in self._events:
            before = self.totals
            if isinstance(event, Release):
                self._release(event)
            else:
                self._cull(event)
            self._tally()
            first = _ADDED if isinstance(event, Release) else _REMOVED
            self._flows[self._step, first : first + GONE] += abs(self.totals - before)[1:]
        self._schedule()
        self._close_step()

    def _close_step(self) -> None:
        """Note what has died out and where the moth is, once the step's events are done too."""
        if self._next_events == self._step:
            return
        self._emptied = np.where(self.totals > 0, np.nan, np.fmin(self._emptied, self._step))
        if self._stand.outbreak and self._step >= min(self._stand.outbreak.times):
            self._reached[np.isnan(self._reached) & (self.counts[-1] > 0)] = self._step

    def _tally(self) -> None:
        self.counts[1:], self._bearing[:] = 0, 0
        kernels.tally(self._plants, self._count, self._stand.ages, self.counts[1:], self._bearing)
        self.totals = self.counts.sum(axis=1)

    def _release(self, event: Release) -> None:
        numbers = scatter(self._generator, event.number, event.cells)
        if event.state:
            self._add(event.state - 1, numbers)
        else:
            self.counts[0] += numbers

    def _cull(self, event: Cull) -> None:
        self.counts[0, event.cells] = self._generator.binomial(self.counts[0, event.cells], event.survival[0])
        survival = np.array(event.survival[1:], float)
        self._count = kernels.cull(self._plants, self._count, event.cells, survival, event.flame_height, self._key())

    def _add(self, stage: int, numbers: np.ndarray) -> None:
        needed = self._count + int(numbers.sum())
        if needed > MOST_PLANTS:
            raise self._too_many(MOST_PLANTS, "plants")
        if needed > len(self._plants.cell):
            old, self._plants = self._plants, kernels.allocate(needed + needed // 4)
            for target, source in zip(self._plants, old, strict=True):
                target[: self._count] = source[: self._count]
        age = self._stand.ages.first(stage)
        kernels.add(self._plants, self._count, numbers, stage, age, float(self._stand.ages.height(age)))
        self._count = needed

    def _too_many(self, limit: int, what: str) -> InputError:
        return InputError(
            f"at time {self._step} there are more than {limit:.0e} {what}, which is the limit. "
            "Lower plots, or give the plant more crowding."
        )

    def _key(self) -> np.uint64:
        return np.uint64(self._generator.bit_generator.random_raw())
