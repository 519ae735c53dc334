"""One state of a cell model, as the search for its threshold follows it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from abm import neighborhoods
from abm.cells.world import CellWorld
from abm.errors import unknown
from abm.exact.plan import ExactPlan
from abm.exact.table import window_around
from abm.model import UNSUITABLE
from abm.plan import Plan
from abm.rates.tree import AGE, Near, variables
from abm.space import OPEN
from ecotone._bridge import rhythm
from ecotone._bridge.bound import Bound
from ecotone._bridge.stages import all_rules, life_stages
from ecotone._kinds.cells import life_history, turnover
from ecotone._kinds.cells.world import world_of
from ecotone._kinds.interface.focus import Cost, Family, Focus, Front, Growth
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request

_LEAST_SIDE, _MOST_LEAST_SIDE = 32, 256
_LEAST_COMMON = 0.1  # A cover.
_START = 32  # The work of dealing a cell out and of counting it, in attempts.
_TIMED = 3  # That of an attempt at a rate that changes with time or age.
_EVENT, _STRUCK = 20_000, 4  # That of stopping for an event, and of each cell in it.


class CellFocus(Focus):
    """All the habitat is left open, whatever the scenario says of where its states start.

    Events that repeat begin within their first interval, since only the long run is asked for.
    """

    scale = 1.0
    why_lasting = "the other states give rise to it"

    def __init__(self, bound: Bound, options: Options, state: str | None) -> None:
        states, space = bound.rules.states, bound.space
        if state is not None and state not in states:
            raise unknown("state", state, states)
        if space.ground is not None:
            bound = replace(bound, space=replace(space, ground=np.maximum(space.ground, OPEN)))
        bound = replace(bound, events=tuple(map(rhythm.from_the_start, bound.events)))
        self.bound, self._options, self.rhythm = bound, options, rhythm.of(bound)
        self.state = states.index(state) if state else life_history.origin(bound, len(states) - 1)
        self.has_fronts = any(isinstance(each, Near) for rule in all_rules(bound) for each in variables(rule.hazard))
        self.is_line = space.ring
        self.is_automaton = bool(bound.dt)
        if bound.fire and bound.fire.spreads and bound.fire.interval:
            self.resizable = False  # So many strikes anywhere are fewer for each cell of a larger lattice.
        if any(each.keys() & {"x", "y", "radius"} for each in options.events):
            self.resizable = False  # Its place would be another share of another lattice.
        if bound.events and not self.stages and life_stages(replace(bound, events=()), self.state):
            self.why_lasting = "an event brings it back"

    @cached_property
    def stages(self) -> tuple[int, ...] | None:
        return life_stages(self.bound, self.state)

    @property
    def origin(self) -> int:
        return life_history.origin(self.bound, self.state)

    @property
    def leaves_trail(self) -> bool:
        return bool(self.stages and life_history.trail(self.bound, self.stages))

    @property
    def burns_out(self) -> bool:
        return bool(self.stages and life_history.burns_out(self.bound, self.stages))

    @property
    def is_uneven(self) -> bool:
        space = self.bound.space
        placed = any(event.cells.sum() < space.habitat for event in self.bound.events)
        return bool(space.layers or space.habitat < space.area or self.bound.rules.destroyed or placed)

    @property
    def room(self) -> float:
        return self.bound.space.habitat

    @property
    def least_cells(self) -> float:
        stencils = [neighborhoods.stencil(name, self.bound.space.geometry) for name in self.bound.rules.neighborhoods]
        reaches = [np.average(np.hypot(each.rows, each.columns), weights=each.weights) for each in stencils]
        return max([_LEAST_SIDE, *(min(8 * each, _MOST_LEAST_SIDE) for each in reaches)]) ** 2

    def established(self) -> np.ndarray:
        """The scenario's start, with the state given most of the bare ground, and at least half of all."""
        shares = np.array(self.bound.shares)
        if not self.state:
            return self._beside(0.9, shares, [0])
        shares[self.state] += 0.9 * shares[0]
        shares[0] *= 0.1
        return self._beside(max(shares[self.state], 0.5), shares, [self.state])

    def rare(self, share: float) -> np.ndarray:
        """The scenario's start, with what the state and its stages held made bare ground, but for a small share."""
        shares, gone = np.array(self.bound.shares), list(self.stages or [self.state])
        shares[0] += shares[gone].sum()
        return self._beside(share, shares, gone)

    @property
    def has_residents(self) -> bool:
        return self.stages is not None and len(self.bound.rules.states) - len(self.stages) > 1

    def restarted(self, amounts: np.ndarray, *, kept: float) -> np.ndarray:
        """A start from every state's amount in the landscape, of which a share is `kept`."""
        shares = kept * amounts / amounts.sum()
        shares[0] += 1 - kept
        return shares

    def alone(self, residents: np.ndarray, *, kept: float) -> np.ndarray:
        return self._beside(0, self.restarted(residents, kept=kept), list(self.stages or [self.state]))

    def among(self, residents: np.ndarray, share: float | None = None) -> np.ndarray:
        """The state takes most of the bare ground, and some of the residents' only where that is too little."""
        shares = self.alone(residents, kept=1)
        if share is not None:
            return self._beside(share, shares, [self.state])
        taken = 0.9 * shares[0]
        shares[0] -= taken
        return self._beside(max(taken, _LEAST_COMMON), shares, [self.state])

    def amount(self, start: np.ndarray) -> float:
        space = self.bound.space
        return float(start[self.state]) * (1 - self.bound.rules.destroyed) * space.habitat / space.area

    def identity(self) -> object:
        bound, rules = self.bound, self.bound.rules
        rates = repr([rule._replace(label="") for rule in all_rules(bound)])
        course = repr((self._options.drivers, self._options.events, [event.when for event in bound.events]))
        return rates, course, rules.destroyed, rules.excluded, bound.burning

    def check(self) -> None:
        for each in rhythm.in_force(self.bound):
            Plan(each.rules, each.space)

    def require_long_run(self, parameter: str) -> None:
        rhythm.require_long_run(self.rhythm, self.bound.events, parameter)

    def lasting(self, request: Request, time: float) -> Request:
        """No shorter than the scenario, within which its events begin."""
        if self.rhythm.is_steady and not self._reads_age:
            return request
        return request.changed(time=max(float(math.ceil(time)), self.bound.model.time))

    def cost(self, established: np.ndarray, rare: np.ndarray, *, resized: bool) -> Cost:
        lifetime, dt = self._lifetime(established, rare), self._options.dt
        pace = 1 / dt if dt else max(self._pace(established), 1 / lifetime)
        mixed = life_history.is_mixed(self.bound, self.stages or (self.state,))
        events = sum(1 / event.times.every for event in self.bound.events)  # In a unit of time.
        pace, overhead = pace + _STRUCK * events, _EVENT * events
        sparse = resized and self._is_sparse()
        return Cost(lifetime, pace, _START, overhead, mixed=mixed, sparse=sparse, period=self.rhythm.period or 0)

    def world(self, start: np.ndarray, front: Front | None) -> CellWorld:
        return world_of(self._with_front(front), self._options, start.tolist())

    def started(self, start: np.ndarray, front: Front | None) -> Bound:
        """The model on its space, with this start for its own."""
        bound = self._with_front(front)
        initial = dict(zip(bound.rules.states, start.tolist(), strict=True))
        return replace(bound, model=replace(bound.model, initial=initial))

    def _with_front(self, front: Front | None) -> Bound:
        bound = self.bound
        if front:
            ground = (
                np.full(bound.space.shape, OPEN, np.uint8) if bound.space.ground is None else bound.space.ground.copy()
            )
            ground[front.cells] = front.generator.choice(len(front.start), np.count_nonzero(front.cells), p=front.start)
            bound = replace(bound, space=replace(bound.space, ground=ground))
        return bound

    def family(
        self, approximation: str, parameter: str, starts: Sequence[np.ndarray], at: Callable[[float], Any]
    ) -> Family:
        from ecotone._kinds.cells import changing, family

        if self._reads_age:
            return changing.Aged(self.bound, self.state, approximation, parameter, starts, _bound_at(at))
        kind = changing.Periodic if self.bound.rules.forcing.drivers or not self.rhythm.is_steady else family.Derived
        return kind(self.bound, self.state, approximation, parameter, starts, _bound_at(at))

    def growth_when_rare(self, parameter: str, at: Callable[[float], Any]) -> Callable[[float], Growth] | None:
        bound, space = self.bound, self.bound.space
        is_plain = not (space.layers or space.network or bound.dt or self._reads_age)
        if self.rhythm.is_steady or not is_plain or len(bound.rules.states) != 2 or self.stages != (self.state,):
            return None
        from ecotone._bridge.seasons import set_by_events
        from ecotone._kinds.cells.changing import Rare

        varied = [parameter, *set_by_events(bound)]
        return Rare(bound, self.state, "mean field", varied, [self.established()], _bound_at(at)).growth

    @property
    def _reads_age(self) -> bool:
        return any(AGE in variables(rule.rate) for rule in all_rules(self.bound))

    def _beside(self, share: float, others: np.ndarray, gone: list[int]) -> np.ndarray:
        kept = ~np.isin(np.arange(len(others)), gone)
        weights = others * kept if others[kept].any() else kept
        shares = (1 - share) * weights / weights.sum()
        shares[self.state] = share
        return shares

    def _is_sparse(self) -> bool:
        """Whether the exact engine can list the occupied cells, and a start without the state has none."""
        bound = self.bound
        if self._options.engine == "synchronous" or bound.fire or bound.events or self.is_uneven:
            return False
        vacant = ExactPlan(bound.rules, bound.space).vacant
        return vacant is not None and self.rare(0)[vacant] == 1

    def _lifetime(self, *starts: np.ndarray) -> float:
        """Of a cell in the state, at the start where it is shortest.

        It spans a round of uniform fire, of the seasons and of the events, and the memory of any noise.
        """
        rules, fire, losses = self.bound.rules, self.bound.fire, []
        for start in starts:
            shares = dict(zip(rules.states, start, strict=True)) | {UNSUITABLE: rules.destroyed}
            losses.append(np.mean([turnover.loss(each, self.state, shares) for each in rhythm.in_force(self.bound)]))
        loss = float(np.nan_to_num(losses, posinf=0).max())
        interval = fire.interval if fire and fire.interval and not fire.spreads else 0
        rounds = (interval, self.rhythm.period or 0, *self.rhythm.periods, *self.rhythm.memories)
        return max(1 / loss if loss > 0 else 0, *rounds) or self.bound.model.time / 100

    def _pace(self, start: np.ndarray) -> float:
        """An attempt that the table leaves open costs more, by its neighbors."""
        rules, space = self.bound.rules, self.bound.space
        if rules.signals or rules.reads_age:  # Their bounds follow the time, and stay near their means.
            rates = turnover.rates(self.bound, dict.fromkeys(rules.states, 1.0) | {UNSUITABLE: rules.destroyed})
            return _TIMED * float(np.bincount([rule.source for rule in rules.rules], np.nan_to_num(rates)).max())
        plan = ExactPlan(rules, space)
        neighbors = {name: len(each.weights) for name, each in plan.stencils.items()}
        neighbors |= {name: each.shares.nnz // space.area for name, each in plan.links.items()}
        counts = start * space.habitat * (1 - rules.destroyed)
        table = plan.table(window_around(counts.astype(int), plan.channels))
        pace = table.rate * (1.5 if plan.channels.watched.any() else 1)
        for rule, doubt in zip(plan.channels.rules, np.ptp(table.limits, axis=0).max(axis=1), strict=True):
            nears = [each for each in variables(rule.rate) if isinstance(each, Near)]
            pace += doubt * (3 + sum(neighbors[str(each.neighborhood)] for each in nears) / 12)
        return float(pace)


def _bound_at(at: Callable[[float], CellFocus]) -> Callable[[float], Bound]:
    return lru_cache(4)(lambda value: at(value).bound)
