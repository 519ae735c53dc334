"""The search on the lattice.

Each answer is found with short runs and with runs four times as long. If the error of a finite run falls at least as
the square root of its time, the long runs are off by no more than the answer moved between the two. So the interval
is that of chance, carried on by that much.

Chance also ends a small population that a large one would keep, and the longer the run, the more so. That error falls
as the inverse of the size. So the threshold is found once more on a quarter of the cells. The estimate is that for an
endless lattice by this law, and the interval is carried on by the whole of that move too.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ecotone._studies.threshold import residents, scan, verdicts
from ecotone._studies.threshold.bisection import Estimate, locate
from ecotone._studies.threshold.equations import Solution
from ecotone._studies.threshold.extent import FULL, SHORT, SMALL, Budget, Scale
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.residents import Residents
from ecotone._studies.threshold.runs import Run, Runs, Start
from ecotone._studies.threshold.scan import Change, Sample

_EVEN, _MORE = 11, 7
_PERSISTENCE, _EDGE, _FRONT = (64, 32), (24, 12), (24, 12)  # Trials with short runs, and with long ones.
_ROUGH_TRIALS, _CONFIRMATIONS = 16, 2
Ask = Callable[[Scale, list[float]], list[bool]]  # From a scale and values to the answers.


@dataclass
class Findings:
    """`hysteresis` has None for an end that lies beyond the range."""

    samples: list[Sample] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)  # In persistence. The threshold is the first.
    threshold: Estimate | None = None
    hysteresis: tuple[Estimate | None, Estimate | None] | None = None
    front: Estimate | None = None
    died_out: list[str] = field(default_factory=list)  # Other states, near the threshold.
    decisive: list[tuple[Run, bool]] = field(default_factory=list)  # The long runs near the threshold, with verdicts.


class Search:
    """`bistable` has the equations with hysteresis. They tell the search where to look, and never what it finds."""

    def __init__(self, question: Question, budget: Budget, runs: Runs, bistable: list[Solution]) -> None:
        self._question, self._runs, self._found, self._bistable = question, runs, Findings(), bistable
        self._budget = budget
        self._start: Start = "established"
        self._residents: Residents | None = None
        # The most cover seen on a lower branch. A collapse may end there, and not in extinction.
        self._lower = max((each.rare for solution in bistable for each in solution.samples if each.apart), default=0.0)

    def complete(self) -> Findings:
        question, found, runs = self._question, self._found, self._runs
        runs.expected = _cost(2 * (_EVEN + _MORE), 0) + _cost(*_PERSISTENCE) + _PERSISTENCE[1] * SMALL.work
        # Where there are two outcomes, the residents' own is not the one in which the state is established.
        if question.focus.stages and question.focus.has_residents and not self._bistable:
            self._residents = residents.settle(question, runs, (question.low + question.high) / 2)
            self._budget.recovery = self._residents.recovery
        found.samples = scan.walk(partial(self._sample, SHORT), question.low, question.high, _EVEN, _MORE)
        if any(each.apart for each in found.samples):
            runs.expected += 2 * (_CONFIRMATIONS + _cost(*_EDGE)) + _cost(*_FRONT)
        if question.focus.stages:
            found.changes = scan.changes(*zip(*((each.value, each.persists) for each in found.samples), strict=True))
        if found.changes:
            found.threshold = self._threshold(found.changes[0])
            found.died_out = residents.died_out(question, [run for run, _ in found.decisive])
            self._look_beside(found.threshold, found.changes[0].rising)
        samples = found.samples
        inside = scan.apart(samples)
        inside = inside or [samples[at] for at in scan.longest([self._shows_both(each) for each in samples])]
        if inside and (core := self._lasting(inside)) is not None:
            found.hysteresis = self._edge(inside[0], core, rising=True), self._edge(inside[-1], core, rising=False)
        if inside and question.focus.has_fronts and (found.hysteresis or self._bistable):
            found.front = self._front(inside)
        return found

    def _threshold(self, change: Change) -> Estimate:
        if self._residents and not any(each.apart for each in self._found.samples):
            self._lower = 0.0  # With one outcome, what looked like a fall to another was the residents' settling.
            before = self._residents
            if not self._start_among_residents((change.before + change.after) / 2).is_like(before):
                self._start_among_residents(locate(partial(self._persists, SHORT), change, _ROUGH_TRIALS).value)
        found = self._settle(self._persists, change, _PERSISTENCE)
        if self._budget.fixed_size:
            return found
        small = locate(partial(self._persists, SMALL), _around(found, change), _PERSISTENCE[1])
        drift = found.value - small.value
        return _carried(found, drift, change)._replace(value=_within(found.value + drift / 3, change))

    def _start_among_residents(self, value: float) -> Residents:
        settled = residents.settle(self._question, self._runs, value)
        self._start, self._budget.recovery = self._question.focus.among(settled.amounts), settled.recovery
        return settled

    def _settle(self, ask: Ask, change: Change, trials: tuple[int, int]) -> Estimate:
        short = locate(partial(ask, SHORT), change, trials[0])
        long = locate(partial(ask, FULL), _around(short, change), trials[1])
        return _carried(long, long.value - short.value, change)

    def _persists(self, scale: Scale, values: list[float]) -> list[bool]:
        runs = [run for (run,) in self._runs.make(values, scale, self._start)]
        answers = [run.persists for run in runs]
        if self._lower:  # A run that fell to there is judged by another, which has no fall behind it.
            fallen = [
                at for at, run in enumerate(runs) if run.cover[-1] and not (answers[at] and run.cover[-1] > self._lower)
            ]
            for at, (run,) in zip(
                fallen, self._runs.make([values[at] for at in fallen], scale, 0.75 * self._lower), strict=True
            ):
                runs[at], answers[at] = run, run.persists
        if scale == FULL:
            self._found.decisive += zip(runs, answers, strict=True)
        return answers

    def _sample(self, scale: Scale, values: list[float]) -> list[Sample]:
        samples = []
        for high, low in self._runs.make(values, scale, "established", "rare"):
            level = high.persists
            holds = verdicts.takes_hold(low.cover, low.start, low.extent.lifetimes)
            covers, apart = (verdicts.late(high.cover), verdicts.late(low.cover)), verdicts.apart(high.cover, low.cover)
            if holds and (apart or not level):
                self._lower = max(self._lower, covers[1])
            samples.append(Sample(high.value, *covers, level or holds, covers[1] > low.start, apart))
        return samples

    def _look_beside(self, threshold: Estimate, rising: bool) -> None:
        """A narrow range of hysteresis would lie just where the state persists."""
        end, step = (threshold.high, 1) if rising else (threshold.low, -1)
        values = [end + step * times * (threshold.high - threshold.low) for times in (0.25, 1, 3)]
        within = [each for each in values if self._question.low < each < self._question.high]
        self._found.samples = sorted(self._found.samples + self._sample(SHORT, within))

    def _shows_both(self, sample: Sample) -> bool:
        """Whether the runs are near two outcomes of the equations, though perhaps not for long."""
        return any(
            max(abs(sample.established - each.established), abs(sample.rare - each.rare))
            < (each.established - each.rare) / 4
            for each in (solution.sample(sample.value) for solution in self._bistable)
            if each.apart
        )

    def _lasting(self, inside: list[Sample]) -> float | None:
        """A value among these at which the starts stay apart in long runs too."""
        for value in dict.fromkeys(np.interp([2, 1, 3], [0, 4], [inside[0].value, inside[-1].value]).tolist()):
            if all(self._sample(FULL, [value])[0].apart for _ in range(_CONFIRMATIONS)):
                return value
        return None

    def _edge(self, last: Sample, core: float, *, rising: bool) -> Estimate | None:
        """The end of hysteresis beyond the `last` sample that shows it."""
        question, found = self._question, self._found
        if found.threshold and found.changes[0].rising == rising and not last.invades:
            return found.threshold
        if (outer := self._next_to(last, -1 if rising else 1)) == last.value:
            return None
        change = (
            Change(question.low, outer, last.value, core, True)
            if rising
            else Change(core, last.value, outer, question.high, False)
        )
        return self._settle(lambda scale, values: [each.apart for each in self._sample(scale, values)], change, _EDGE)

    def _front(self, inside: list[Sample]) -> Estimate | None:
        known, *sides = np.array([each[:3] for each in inside]).T

        def advances(scale: Scale, values: list[float]) -> list[bool]:
            return [
                verdicts.advances(run.cover, *(float(np.interp(run.value, known, side)) for side in sides))
                for (run,) in self._runs.make(values, scale, "front")
            ]

        for reach in (2, 4):  # A front may turn back where short runs no longer show both outcomes.
            first, last = self._next_to(inside[0], -reach), self._next_to(inside[-1], reach)
            values = np.unique([first, *np.linspace(known[0], known[-1], 4), last]).tolist()
            if changes := scan.changes(values, advances(SHORT, values)):
                break
        return self._settle(advances, changes[0], _FRONT) if len(changes) == 1 else None

    def _next_to(self, sample: Sample, steps: int) -> float:
        samples = self._found.samples
        return samples[min(max(samples.index(sample) + steps, 0), len(samples) - 1)].value


def _cost(short: int, long: int) -> float:
    return short * SHORT.work + long


def _around(guess: Estimate, change: Change) -> Change:
    doubt = max(guess.high - guess.low, 0.01 * abs(guess.value))
    return change._replace(before=guess.value - doubt, after=guess.value + doubt)


def _carried(estimate: Estimate, drift: float, change: Change) -> Estimate:
    low, high = estimate.low + min(drift, 0), estimate.high + max(drift, 0)
    return Estimate(estimate.value, _within(low, change), _within(high, change))


def _within(value: float, change: Change) -> float:
    return min(max(value, change.first), change.last)
