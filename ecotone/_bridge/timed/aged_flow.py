"""The mean field by age in continuous time, along its characteristics.

The cells that enter a state in one step make a cohort, within which births are taken to be even. A rule's hazard is
integrated over the ages that each edge of a cohort passes in a step, with a node at every jump. The rest of what a
rate reads is held at its mean over the step. So the error falls with the square of the step, no cohort is smeared, and
cells may pass through a state much faster than a step.
"""

import bisect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from abm.forcing.signals import Signals
from abm.rates.tree import AGE, Cover, Near, Rate
from ecotone._bridge.bound import Bound
from ecotone._bridge.driven.breaks import RESOLUTION, Stretches, lines_of
from ecotone._bridge.driven.walk import Lost, Walk
from ecotone._bridge.sites import Known, Sites
from ecotone._bridge.timed.aging import Aging, Doses, Grid, fate_of
from ecotone._bridge.timed.cohorts import Aged
from ecotone._bridge.timed.script import Script

_LEAST_STEPS = 100  # In a run, at the coarsest level,
_COARSEST_ERROR = 2e-4  # where a step may bend a cover by so much.
_MOST_HALVINGS = 2**12  # A step this much shorter than the longest is taken as it is.
_TINY = 1e-6


class _Guess(NamedTuple):
    """Means over a step: the shares, and for each two-cell rule, how often each site's cells draw."""

    shares: np.ndarray
    attempts: dict[int, np.ndarray]


class _Outcome(NamedTuple):
    cohorts: list[np.ndarray]
    shares: np.ndarray
    births: np.ndarray
    mean: _Guess


class AgedFlow(Aged):
    """With each `level`, the steps are half as long."""

    def __init__(self, script: Script, sites: Sites, signals: Signals, end: float, level: int) -> None:
        super().__init__(script, sites, end)
        self._end, self._parts, self._allowed = end, 2**level, _COARSEST_ERROR / 4**level
        self._signals = script.widest.signals
        self._lines = lines_of(signals, self._signals, 0.0, end)
        self._length, self._crossings = math.inf, [math.inf]
        self._rates: list[Rate] | None = None
        self.walk = _Walk(self.shares, sites.covers, self._advance)
        self.adopt(script.bound)

    def adopt(self, bound: Bound) -> None:
        self.sites.adopt(rules := bound.rules)
        self._forget()
        if (rates := [each.rate for each in rules.rules]) == self._rates:
            return
        self._rates, self._stretches = rates, Stretches(rates, self._lines, self.walk.time, self._end)
        self._is_coupled = any(isinstance(each, Near | Cover) for each in rules.variables)
        self._aging = [Aging(rules.rules, state, self._end) for state in range(len(rules.states))]
        self._is_sharp = np.array([[each.is_sharp] for each in self._aging])
        for cohorts, aging in zip(self.cohorts, self._aging, strict=True):
            for birth in cohorts.edges[1:][np.diff(cohorts.edges) == 0]:
                self._expect(birth, aging)

    def turn(self, chances: np.ndarray, where: np.ndarray | bool) -> None:
        super().turn(chances, where)
        self._forget()
        for aging in self._aging:
            self._expect(self.walk.time, aging)

    def _forget(self) -> None:
        """The last step says nothing of the next."""
        self._slopes: Any = 0.0
        self._birth_rates: Any = np.inf
        self._attempts: dict[int, np.ndarray] = {}

    def _expect(self, birth: float, aging: Aging) -> None:
        """A step must end when cells that were born at one moment reach a jump."""
        for age in aging.jumps:
            bisect.insort(self._crossings, birth + age)

    def _advance(self, goal: float) -> None:
        walk, margin = self.walk, 10 * RESOLUTION * self._end
        with np.errstate(all="ignore"):
            while walk.time < goal:
                stop, signals = self._stretches.after(walk.time)
                stop = min(stop, goal, self._crossings[bisect.bisect(self._crossings, walk.time + margin)])
                span = stop - walk.time
                longest = span / math.ceil(span * _LEAST_STEPS / self._end) / self._parts
                while stop - walk.time > margin:
                    left = stop - walk.time
                    length = left / math.ceil(left / min(longest, self._length) - 1e-6)
                    now = dict(zip(self._signals, signals(walk.time + length / 2), strict=True))
                    self._try(length, now, must=length * _MOST_HALVINGS < longest)
                walk.time = stop

    def _try(self, length: float, signals: Any, *, must: bool) -> None:
        """Take a step if it is accurate enough, and choose the length of the next."""
        walk = self.walk
        self.count_a_step()
        for cohorts, aging in zip(self.cohorts, self._aging, strict=True):
            for age in aging.jumps:
                cohorts.split(walk.time + length - age, _TINY * length)
        unmixed = [each.shares for each in self.cohorts]
        self.mix(length / 2)
        before = walk.state if self.sites.exchange is None else self.shares
        guess = _Guess(np.maximum(before + self._slopes * length / 2, before / 2), self._attempts)
        known = self.sites.known(guess.shares, signals)
        grids = [
            aging.grid(each, walk.time, length, known) for each, aging in zip(self.cohorts, self._aging, strict=True)
        ]
        outcome, error = self._outcome(grids, guess, known, length), 0.0
        if self._is_coupled:
            # A cohort that meets a jump does not leave evenly, so its stay says little of the state's mean.
            shares = np.where(self._is_sharp, (before + outcome.shares) / 2, outcome.mean.shares)
            first, guess = outcome, outcome.mean._replace(shares=shares)
            outcome = self._outcome(grids, guess, self.sites.known(guess.shares, signals), length)
            error = 4 * self._size(outcome.shares - first.shares)
        # Either shows that births were not even. Each alone also cries out where they were.
        bend = self._size(outcome.mean.shares - (before + outcome.shares) / 2)
        error = max(error, min(bend, self._size(outcome.births - self._birth_rates * length) / 12))
        if not np.isfinite(outcome.shares).all():
            raise Lost("undefined", walk.time)
        factor = min(2.0, max(0.2, 0.8 * math.sqrt(self._allowed / (error + 1e-300))))
        self._length = max(self._length, length * factor) if factor == 2 else length * factor
        if error > self._allowed and not must:
            for cohorts, shares in zip(self.cohorts, unmixed, strict=True):
                cohorts.shares = shares
            return
        self._length = max(self._length, length / 2, 1e-9 * self._end) if must else self._length
        self._take(outcome, before, length)

    def _take(self, outcome: _Outcome, before: np.ndarray, length: float) -> None:
        walk = self.walk
        walk.time += length
        walk.integral = walk.integral + length * self.sites.covers(before + outcome.shares) / 2
        for cohorts, shares in zip(self.cohorts, outcome.cohorts, strict=True):
            cohorts.edges, cohorts.shares = np.append(cohorts.edges, walk.time), shares
            cohorts.pool(walk.time)
        self.mix(length / 2)
        walk.state = outcome.shares if self.sites.exchange is None else self.shares
        self._slopes, self._birth_rates = (outcome.shares - before) / length, outcome.births / length
        self._attempts = outcome.mean.attempts

    def _size(self, change: np.ndarray) -> float:
        return float(self.sites.covers(abs(change)).max())

    def _outcome(self, grids: list[Grid], guess: _Guess, known: Known, length: float) -> _Outcome:
        fates = [fate_of(self._doses(state, grid, guess, known), grid, length) for state, grid in enumerate(grids)]
        # Those who enter a state may leave it within the step, so the births solve a linear system at each site.
        states, sites = guess.shares.shape
        arriving, passing = np.zeros((sites, states, 1)), np.tile(np.eye(states), (sites, 1, 1))
        for state, (cohorts, fate) in enumerate(zip(self.cohorts, fates, strict=True)):
            for target, moved in fate.moved:
                arriving[:, target, 0] += (moved[:-1] * cohorts.shares).sum(axis=0)
                passing[:, target, state] -= moved[-1]
        births = np.linalg.solve(passing, arriving)[..., 0].T.clip(0)
        after, mean, attempts = [], [], dict[int, np.ndarray]()
        for cohorts, fate, born in zip(self.cohorts, fates, births, strict=True):
            shares = np.concatenate([cohorts.shares, born[None]])
            after.append(shares * fate.kept)
            mean.append((shares * fate.stay).sum(axis=0))
            attempts |= {number: (shares * each).sum(axis=0) for number, each in fate.attempts.items()}
        return _Outcome(after, np.array([each.sum(axis=0) for each in after]), births, _Guess(np.array(mean), attempts))

    def _doses(self, state: int, grid: Grid, guess: _Guess, known: Known) -> Doses:
        doses, present = Doses([], {}), guess.shares[state] > 0
        for number, rule in enumerate(self.sites.rules.rules):
            partner = rule.partner
            is_drawn = partner and partner.source == state != partner.target and number in guess.attempts
            if rule.source == state:
                draws = self.sites.draws(number, known | {AGE: grid.ages})
                # A rate need have no value where no cell is in its state.
                rate = np.maximum(draws.rate, 0)
                dose = grid.integrated(rate if np.isfinite(rate).all() else np.where(present, rate, 0))
                if partner:
                    doses.drawing[number] = dose
                if rule.target != state:
                    doses.leaving.append((rule.target, dose * draws.found if partner else dose))
            if partner and is_drawn:
                pressure = self.sites.draws(number, known | {AGE: np.ones((1, 1))}).pressure
                assert pressure
                doses.leaving.append((partner.target, grid.spans * pressure(guess.attempts[number])))
        return doses


class _Walk(Walk):
    def __init__(
        self, shares: np.ndarray, covers: Callable[[np.ndarray], np.ndarray], advance: Callable[[float], None]
    ) -> None:
        super().__init__(shares, 0.0, covers)
        self._advance = advance

    def to(self, time: float) -> None:
        self._advance(time)
