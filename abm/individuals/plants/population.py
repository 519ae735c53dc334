"""One replicate of a stand."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.events import Event, Set
from abm.individuals import fire
from abm.individuals.plants import flows, outbreak
from abm.individuals.plants.agents import Agents, by_cell
from abm.individuals.plants.course import Course
from abm.individuals.plants.events import Cull, Release, Restage
from abm.individuals.plants.model import ADULT, DEAD, JUVENILE, LARVAE, PUPAE, SEEDLING, SEEDS
from abm.individuals.plants.plants import Chances
from abm.individuals.plants.stand import Stand
from abm.individuals.population import Population
from abm.individuals.regime import StandRegime
from abm.individuals.start import scatter
from abm.lattice import Lattice
from abm.replicate import Check, Interruption
from abm.store import Snapshot

MOST_PLANTS, MOST_SEEDS = 3 * 10**8, 10**16


class PlantPopulation(Population):
    """Fires and events interrupt it, each at the end of a step. Between two steps, it is as the earlier one left it.

    One that is `joined` to another model is led by that: through `take_step`, `suffer`, `undergo` and `close_step`.
    """

    fireproof = (SEEDS,)

    def __init__(
        self, stand: Stand, seed: np.random.SeedSequence, check: Check, first: bool, *, joined: bool = False
    ) -> None:
        super().__init__(stand, seed, check)
        self._stand, self._first = stand, first
        self._generator = np.random.default_rng(seed)
        self._follow(Course(stand, seed))
        self._fires_under = stand.regime
        self._agents, self._habitat = Agents(stand.ages), stand.space.habitable
        self._flows = np.zeros((stand.steps + 1, len(flows.FLOWS)), np.int64)
        self._step, self.time = 0, 0.0
        self._sums, self._emptied = np.zeros(len(stand.states)), np.zeros(len(stand.states))
        self._counts = stand.start.deal(self._generator)
        self._bearing = np.zeros(self.counts.shape[1])
        self._reached = np.full(self.counts.shape[1] if stand.outbreak else 0, np.nan, np.float32)
        for state in range(1, len(stand.states)):
            self._add(state, self.counts[state])
        self._tally()
        if not joined:
            self._end_step()  # Events at time 0 belong to the start.

    def run(self, times: np.ndarray, observations: np.ndarray, horizon: float) -> int:
        if self._step + 1 <= times[0]:
            self.take_step()
            if self._next_due > self._step:
                self.close_step()
        reached = int(times.searchsorted(self._step + 1))
        if reached:
            self.time = float(times[reached - 1])
            observations[:reached, 0] = self.totals
            observations[:reached, 1] = self._sums + np.outer(times[:reached] - self._step, self.totals)
        return reached

    def interruptions(self) -> list[Interruption]:
        return [Interruption(self._next_due, self._end_step)]

    def observe(self) -> np.ndarray:
        return np.array([self.totals, self._sums + self.totals * (self.time - self._step)])

    @property
    def counts(self) -> np.ndarray:
        return self._counts

    @property
    def emptied(self) -> np.ndarray:
        return self._emptied

    @property
    def regime(self) -> StandRegime | None:
        return self.course.regime

    def tinder(self) -> np.ndarray | None:
        """If an event has ended it, zeros take the place of what the fires were told before."""
        tinder = super().tinder()
        return np.zeros(len(self._habitat)) if tinder is None and self.regime is not self._stand.regime else tinder

    def take_step(self, suitability: float | np.ndarray = 1.0) -> None:
        """Establishment is multiplied by `suitability`, which may be a flat map."""
        if self._step == self._stand.steps:
            raise InputError(f"the run has reached its limit of {self._step:,} steps. Start it anew.")
        rates = self.course.rates(self._step) if any(self.totals) else None
        self._sums += self.totals
        self.time = self._step = self._step + 1
        if rates:
            self._live(rates | {"establishment": rates["establishment"] * suitability})
            self._tally()

    def undergo(self, event: Event) -> None:
        """One that its course has taken. What it does to another model is passed over."""
        match event.action:
            case Release():
                self._release(event.action, event.cells)
            case Cull():
                self._cull(event.action, event.cells)
            case Restage():
                self._restage(event.action, event.cells)
            case Set():
                self._adjust_fires()

    def close_step(self) -> None:
        """Note what has died out and where the moth is, once the step's fires and events are done too."""
        self._emptied = np.where(self.totals > 0, np.nan, np.fmin(self._emptied, self._step))
        stand, happened = self._stand, self.course.agenda.happened
        if any(count and event is stand.outbreak for event, count in zip(stand.events, happened, strict=True)):
            self._reached[np.isnan(self._reached) & (self.counts[LARVAE] > 0)] = self._step

    def confine(self, habitat: np.ndarray) -> None:
        """From now on, nothing lives outside this flat mask."""
        self._habitat = habitat
        if self.counts[:, ~habitat].any():
            self.recount(self.counts * habitat)

    def details(self) -> dict[str, np.ndarray]:
        records = {"flows": self._flows, "climate": self.course.climate, "ages": self._agents.age_structure()}
        if self._stand.shelters:
            records["sheltered"] = self.course.sheltered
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
            "course": self.course.snapshot(self._step),
        }

    def restore(self, saved: Snapshot) -> None:
        self._take_on(saved)
        self._generator.bit_generator.state = saved["generator"]
        if "course" in saved:
            self.course.restore(saved["course"])
        else:
            self.course.pass_over(self._step)
        self._adjust_fires()
        self._restore_fires(saved, self._step)

    def adopt(self, saved: Snapshot) -> None:
        self._take_on(saved)
        self._inherit_fires(saved, self._step)

    def inherit(self, before: "PlantPopulation") -> None:
        """Adopt its individuals, and go on with its weather, its noise and its agenda."""
        self.adopt(saved := before.snapshot())
        self._follow(Course(self._stand, before.course.seed))
        self.course.restore(saved["course"])
        self._adjust_fires()

    def recount(self, counts: np.ndarray) -> None:
        """Those that go are chosen at random among their stage in their cell."""
        change = counts - self.counts
        with self._accounted():
            self._agents.thin(np.maximum(-change, 0), self._generator)
            self.counts[SEEDS] = counts[SEEDS]
            for state in range(1, len(counts)):
                self._add(state, np.maximum(change[state], 0))

    def suffer(self, hits: np.ndarray) -> None:
        self._cull(self.course.burning, hits)

    def _follow(self, course: Course) -> None:
        self.course, self.agenda = course, course.agenda if self._stand.events else None

    def _adjust_fires(self) -> None:
        """To what events have set."""
        first, before, regime = self._stand.regime, self._fires_under, self.regime
        if not (self.fires and first and before and regime) or regime.of_ground == before.of_ground:
            return
        plan, self._fires_under = fire.plan(regime, self._stand.space), regime
        assert plan
        self.fires = self.fires.under(plan, Lattice(plan.space, plan.grid, self.check), None, self._step)
        if not regime.spreads:
            self.fires.keep_to(fire.retimed(first, regime, self.course.seed, self._step))

    def _take_on(self, saved: Snapshot) -> None:
        self._agents.restore(saved)
        self._step, self.time = len(saved["flows"]) - 1, saved["time"]
        self.counts[SEEDS], self._flows[: self._step + 1] = saved["seeds"], flows.completed(saved["flows"])
        self._sums, self._emptied, self._reached = (saved[name].copy() for name in ("_sums", "emptied", "_reached"))
        self._tally()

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
        established = generator.binomial(germinated, p["establishment"] / crowded)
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

    @property
    def _next_due(self) -> float:
        """The first step that ends with a fire or an event that has yet to happen."""
        return min(self.course.next_step, float(np.ceil(self.fires.next_time)) if self.fires else math.inf)

    def _end_step(self) -> None:
        """The fires that fell within the step come first."""
        if (hits := self._burn_until(self._step)) is not None:
            self.suffer(hits)
        for event in self.course.due(self._step, lambda: self.totals / self._unit):
            self.undergo(event)
        self.close_step()

    def _release(self, action: Release, cells: np.ndarray) -> None:
        """Those that fall outside the habitat are lost."""
        numbers = scatter(self._generator, action.number, cells) * self._habitat
        with self._accounted():
            if action.state == SEEDS:
                self.counts[SEEDS] += numbers
            else:
                self._add(action.state, numbers)

    def _cull(self, action: Cull, hits: np.ndarray) -> None:
        """It strikes each cell so many times."""
        seeds, struck = self.counts[SEEDS], hits > 0
        with self._accounted():
            seeds[struck] = self._generator.binomial(seeds[struck], action.survival[SEEDS] ** hits[struck])
            self._agents.cull(hits, action.survival, action.safe_age, self._key())

    def _restage(self, action: Restage, cells: np.ndarray) -> None:
        with self._accounted():
            self._agents.restage(cells, action, self._generator)
            if SEEDS in action.sources:
                raised = self._generator.binomial(self.counts[SEEDS] * cells, action.share)
                self.counts[SEEDS] -= raised
                self._add(action.target, raised)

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
