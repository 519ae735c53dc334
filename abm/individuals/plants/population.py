"""One replicate of a stand."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.individuals.plants import flows, outbreak
from abm.individuals.plants.agents import Agents, by_cell
from abm.individuals.plants.events import Cull, Release
from abm.individuals.plants.model import ADULT, DEAD, JUVENILE, LARVAE, PUPAE, SEEDLING, SEEDS
from abm.individuals.plants.plants import Chances
from abm.individuals.plants.stand import Stand
from abm.individuals.population import Population
from abm.individuals.start import scatter
from abm.replicate import Check, Interruption
from abm.store import Snapshot

MOST_PLANTS, MOST_SEEDS = 3 * 10**8, 10**16


class PlantPopulation(Population):
    """Fires and events interrupt it, each at the end of a step. Between two steps, it is as the earlier one left it."""

    fireproof = (SEEDS,)

    def __init__(self, stand: Stand, seed: np.random.SeedSequence, check: Check, first: bool) -> None:
        super().__init__(stand, seed, check)
        self._stand, self._first = stand, first
        self._generator = np.random.default_rng(seed)
        self._climate = stand.weather.history(seed, stand.steps)
        self._agents, self._habitat = Agents(stand.ages), stand.space.habitable
        self._suitability: float | np.ndarray = 1.0
        self._hits: np.ndarray | None = None
        self._flows = np.zeros((stand.steps + 1, len(flows.FLOWS)), np.int64)
        self._step, self.time = 0, 0.0
        self._sums, self._emptied = np.zeros(len(stand.states)), np.zeros(len(stand.states))
        self._counts = stand.start.deal(self._generator)
        self._bearing = np.zeros(self.counts.shape[1])
        self._reached = np.full(self.counts.shape[1] if stand.outbreak else 0, np.nan, np.float32)
        for state in range(1, len(stand.states)):
            self._add(state, self.counts[state])
        self._tally()
        self._schedule(0)
        if self._next_due == 0:  # These belong to the start.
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
        return [Interruption(self._next_due, self._undergo)]

    def observe(self) -> np.ndarray:
        return np.array([self.totals, self._sums + self.totals * (self.time - self._step)])

    @property
    def counts(self) -> np.ndarray:
        return self._counts

    @property
    def emptied(self) -> np.ndarray:
        return self._emptied

    def expect(self, suitability: float | np.ndarray, hits: np.ndarray | None) -> None:
        """What another model on the lattice does to the next step, in flat maps.

        Establishment is multiplied by `suitability`, and each cell has had so many `hits` by fire.
        """
        self._suitability, self._hits = suitability, hits
        self._schedule(self._step + 1)

    def confine(self, habitat: np.ndarray) -> None:
        """From now on, nothing lives outside this flat mask."""
        self._habitat = habitat
        if self.counts[:, ~habitat].any():
            self.recount(self.counts * habitat)

    def details(self) -> dict[str, np.ndarray]:
        records = {"flows": self._flows, "climate": self._climate, "ages": self._agents.age_structure()}
        if self._stand.outbreak:
            records |= outbreak.measure(self._stand, self._reached)
        return records | self._agents.tables() if self._first else records

    def snapshot(self) -> Snapshot:
        return self._agents.snapshot() | {
            "seeds": self.counts[SEEDS],
            "flows": self._flows[: self._step + 1],
            "generator": self._generator.bit_generator.state,
            "time": self.time,
            "_sums": self._sums,
            "emptied": self._emptied,
            "_reached": self._reached,
            "fires": self.fires and self.fires.snapshot(),
        }

    def restore(self, saved: Snapshot) -> None:
        self._take_on(saved)
        self._generator.bit_generator.state = saved["generator"]
        self._restore_fires(saved, self._step)
        self._schedule(self._step + 1)

    def adopt(self, saved: Snapshot) -> None:
        self._take_on(saved)
        self._inherit_fires(saved, self._step)
        self._schedule(self._step + 1)

    def recount(self, counts: np.ndarray) -> None:
        """Those that go are chosen at random among their stage in their cell."""
        change = counts - self.counts
        with self._accounted():
            self._agents.thin(np.maximum(-change, 0), self._generator)
            self.counts[SEEDS] = counts[SEEDS]
            for state in range(1, len(counts)):
                self._add(state, np.maximum(change[state], 0))

    def suffer(self, hits: np.ndarray) -> None:
        self._cull(self._stand.burning(hits))

    def _take_on(self, saved: Snapshot) -> None:
        self._agents.restore(saved)
        self._step, self.time = len(saved["flows"]) - 1, saved["time"]
        self.counts[SEEDS], self._flows[: self._step + 1] = saved["seeds"], flows.completed(saved["flows"])
        self._sums, self._emptied, self._reached = (saved[name].copy() for name in ("_sums", "emptied", "_reached"))
        self._tally()

    def _take_step(self) -> None:
        if self._step == self._stand.steps:
            raise InputError(f"the run has reached its limit of {self._step:,} steps. Start it anew.")
        self._sums += self.totals
        self.time = self._step = self._step + 1
        if any(self.totals):
            self._live(self._stand.rates(self._climate[self._step - 1], self._step - 1))
            self._tally()
        self._close_step()

    def _live(self, p: dict[str, Any]) -> None:
        """Every chance is worked out from the counts before the step."""
        stand, generator = self._stand, self._generator
        arrivals = None
        if any(self.totals[LARVAE:]):
            arrivals, flown = self._agents.fly(p, stand.moth_flight.steps, self._key())
            self._count(flown)
        seeds = stand.seed_dispersal.mean(p["fecundity"] * self._bearing)
        seeds *= self._habitat
        if seeds.sum() + self.totals[SEEDS] > MOST_SEEDS:
            raise self._too_many(MOST_SEEDS, "seeds")
        self._count(self._agents.live(self._chances(p, arrivals), p["egg_survival"], self._key()))
        bank = generator.binomial(self.counts[SEEDS], p["seed_survival"])
        woken = generator.binomial(bank, p["bank_germination"])
        germinated = woken + generator.poisson(seeds * p["germination"])
        self.counts[SEEDS] = bank - woken + generator.poisson(seeds * (1 - p["germination"]))
        crowded = 1 + p["seedling_crowding"] * self._others(germinated)
        established = generator.binomial(germinated, p["establishment"] * self._suitability / crowded)
        self._add(SEEDLING + 1, established)
        self._count({"established": established.sum()})

    def _chances(self, p: dict[str, Any], arrivals: np.ndarray | None) -> Chances:
        stand, (_, _, juveniles, adults, *_) = self._stand, self.counts
        survival = np.zeros((len(adults), DEAD + 1))
        attacks, attacked = np.zeros((2, 0 if arrivals is None else len(adults), DEAD + 1))
        shade = stand.crowding.mean(adults) / stand.capacity
        rivals = np.maximum(shade - stand.crowding.own_weight / stand.capacity, 0)
        crowded = 1 + p["juvenile_crowding"] * self._others(juveniles) + p["shading"] * shade
        survival[:, SEEDLING] = p["seedling_survival"]
        survival[:, JUVENILE] = p["juvenile_survival"] / crowded
        survival[:, ADULT] = p["adult_survival"] / (1 + p["adult_crowding"] * rivals)
        if arrivals is not None:
            around = stand.crowding.mean(arrivals) / stand.capacity
            for stage, name in ((JUVENILE, "juvenile_attack"), (ADULT, "adult_attack")):
                attacks[:, stage] = expected = p[name] * around
                attacked[:, stage] = -np.expm1(-expected)
        return Chances(survival, attacks, attacked, by_cell(p["host_mortality"]))

    def _others(self, counts: np.ndarray) -> np.ndarray:
        """The density that one of the counted individuals has around it, without itself."""
        crowding = self._stand.crowding
        return np.maximum(crowding.mean(counts) - crowding.own_weight, 0) / self._stand.capacity

    def _schedule(self, step: int) -> None:
        """Find the first step from this one on that ends with a fire or an event."""
        fire = self.fires.next_time if self.fires else math.inf if self._hits is None else step
        self._next_due = min(self._stand.next_events(step), float(np.ceil(fire)))

    def _undergo(self) -> None:
        """The fires that fell within the step come first."""
        hits, self._hits = self._burn_until(self._step) if self.fires else self._hits, None
        if hits is not None:
            self.suffer(hits)
        for event in self._stand.events_at(self._step):
            if isinstance(event, Release):
                self._release(event)
            else:
                self._cull(event)
        self._schedule(self._step + 1)
        self._close_step()

    def _close_step(self) -> None:
        """Note what has died out and where the moth is, once the step's events are done too."""
        if self._next_due == self._step:
            return
        self._emptied = np.where(self.totals > 0, np.nan, np.fmin(self._emptied, self._step))
        if self._stand.outbreak and self._step >= min(self._stand.outbreak.times):
            self._reached[np.isnan(self._reached) & (self.counts[LARVAE] > 0)] = self._step

    def _release(self, event: Release) -> None:
        """Those that fall outside the habitat are lost."""
        numbers = scatter(self._generator, event.number, event.cells) * self._habitat
        with self._accounted():
            if event.state == SEEDS:
                self.counts[SEEDS] += numbers
            else:
                self._add(event.state, numbers)

    def _cull(self, event: Cull) -> None:
        seeds, struck = self.counts[SEEDS], event.cells > 0
        with self._accounted():
            seeds[struck] = self._generator.binomial(seeds[struck], event.survival[SEEDS] ** event.cells[struck])
            self._agents.cull(event.cells, event.survival, event.safe_age, self._key())

    @contextmanager
    def _accounted(self) -> Iterator[None]:
        """For a change from outside the life cycle. Each state's gain counts as added, and its loss as removed."""
        before = self.totals
        yield
        self._tally()
        changes = zip(self._stand.states[1:], (self.totals - before)[1:].tolist(), strict=True)
        self._count({f"{state}_{'added' if gain > 0 else 'removed'}": abs(gain) for state, gain in changes})

    def _count(self, numbers: Mapping[str, int]) -> None:
        row = self._flows[self._step]
        for name, number in numbers.items():
            if number:
                row[flows.COLUMN[name]] += number

    def _tally(self) -> None:
        self._agents.tally(self.counts, self._bearing)
        self.totals = self.counts.sum(axis=1)

    def _add(self, state: int, numbers: np.ndarray) -> None:
        if self._agents.plant_rows + numbers.sum() > MOST_PLANTS:
            raise self._too_many(MOST_PLANTS, "pupae" if state == PUPAE else "plants")
        self._agents.add(state, numbers)

    def _too_many(self, limit: int, what: str) -> InputError:
        return InputError(
            f"at time {self._step} there are more than {limit:.0e} {what}, which is the limit. "
            "Lower plots, or give the plant more crowding."
        )

    def _key(self) -> np.uint64:
        return np.uint64(self._generator.bit_generator.random_raw())
