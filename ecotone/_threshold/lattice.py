"""The search on the lattice.

Each answer is found twice, with short runs and with runs four times as long. If the error of a finite run falls
at least as the square root of its time, the long runs are off by no more than the answer moved between the two.
So the interval is that of chance, carried on by that much.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ecotone._threshold import scan, verdicts
from ecotone._threshold.bisection import Estimate, locate
from ecotone._threshold.question import Question
from ecotone._threshold.runs import Run, Runs
from ecotone._threshold.scan import Change, Sample

_SHORT = 1 / 4
_EVEN, _MORE = 11, 7
_PERSISTENCE, _EDGE, _FRONT = (64, 32), (24, 12), (24, 12)  # Trials with short runs, and with long ones.
_CONFIRMATIONS = 2
Ask = Callable[[float, list[float]], list[bool]]  # From a scale and values to the answers.


@dataclass
class Findings:
    """`hysteresis` has None for an end that lies beyond the range."""

    samples: list[Sample] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)  # In persistence. The threshold is the first.
    threshold: Estimate | None = None
    hysteresis: tuple[Estimate | None, Estimate | None] | None = None
    front: Estimate | None = None
    decisive: list[tuple[Run, bool]] = field(default_factory=list)  # The long runs near the threshold, with verdicts.


class Search:
    def __init__(self, question: Question, runs: Runs) -> None:
        self._question, self._runs, self._found = question, runs, Findings()

    def complete(self) -> Findings:
        question, found, runs = self._question, self._found, self._runs
        runs.expected = _cost(2 * (_EVEN + _MORE), 0) + _cost(*_PERSISTENCE)
        found.samples = scan.walk(partial(self._sample, _SHORT), question.low, question.high, _EVEN, _MORE)
        if any(each.apart for each in found.samples):
            runs.expected += 2 * (_CONFIRMATIONS + _cost(*_EDGE)) + _cost(*_FRONT)
        if question.stages:
            found.changes = scan.changes(*zip(*((each.value, each.persists) for each in found.samples), strict=True))
        if found.changes:
            found.threshold = self._settle(self._persists, found.changes[0], _PERSISTENCE)
            self._look_beside(found.threshold, found.changes[0].rising)
        if inside := self._bistable():
            found.hysteresis = self._edge(inside, rising=True), self._edge(inside, rising=False)
            if question.middle.rules.neighborhoods:
                found.front = self._front(inside, found.hysteresis)
        return found

    def _settle(self, ask: Ask, change: Change, trials: tuple[int, int]) -> Estimate:
        short = locate(partial(ask, _SHORT), change, trials[0])
        doubt = max(short.high - short.low, 0.01 * abs(short.value))
        long = locate(
            partial(ask, 1), change._replace(before=short.value - doubt, after=short.value + doubt), trials[1]
        )
        drift = long.value - short.value
        return Estimate(long.value, long.low + min(drift, 0), long.high + max(drift, 0))

    def _persists(self, scale: float, values: list[float]) -> list[bool]:
        runs = [run for (run,) in self._runs.make(values, scale, "established")]
        answers = [verdicts.persists(run.cover, run.lifetimes) for run in runs]
        if scale == 1:
            self._found.decisive += zip(runs, answers, strict=True)
        return answers

    def _sample(self, scale: float, values: list[float]) -> list[Sample]:
        return [
            Sample(
                high.value,
                verdicts.late(high.cover),
                verdicts.late(low.cover),
                verdicts.persists(high.cover, high.lifetimes),
                verdicts.persists(low.cover, low.lifetimes),
                verdicts.apart(high.cover, low.cover),
            )
            for high, low in self._runs.make(values, scale, "established", "rare")
        ]

    def _look_beside(self, threshold: Estimate, rising: bool) -> None:
        """A narrow range of hysteresis would lie just where the state persists."""
        end, step = (threshold.high, 1) if rising else (threshold.low, -1)
        values = [end + step * times * (threshold.high - threshold.low) for times in (0.25, 1, 3)]
        within = [each for each in values if self._question.low < each < self._question.high]
        self._found.samples = sorted(self._found.samples + self._sample(_SHORT, within))

    def _bistable(self) -> list[Sample]:
        """Neighboring samples whose starts stay apart, if long runs at the middle one bear that out."""
        samples = self._found.samples
        inside = [samples[at] for at in scan.longest([each.apart for each in samples])]
        if inside and all(each.apart for each in self._sample(1, [_middle(inside)] * _CONFIRMATIONS)):
            return inside
        return []

    def _edge(self, inside: list[Sample], *, rising: bool) -> Estimate | None:
        question, found, middle = self._question, self._found, _middle(inside)
        last = inside[0 if rising else -1]
        if found.threshold and found.changes[0].rising == rising and not last.invades:
            return found.threshold
        if not (beyond := [each.value for each in found.samples if (last.value - each.value) * (rising - 0.5) > 0]):
            return None
        change = (
            Change(question.low, beyond[-1], last.value, middle, True)
            if rising
            else Change(middle, last.value, beyond[0], question.high, False)
        )
        return self._settle(lambda scale, values: [each.apart for each in self._sample(scale, values)], change, _EDGE)

    def _front(self, inside: list[Sample], edges: tuple[Estimate | None, Estimate | None]) -> Estimate | None:
        known, *sides = np.array([each[:3] for each in inside]).T

        def advances(scale: float, values: list[float]) -> list[bool]:
            return [
                verdicts.advances(run.cover, *(float(np.interp(run.value, known, side)) for side in sides))
                for (run,) in self._runs.make(values, scale, "front")
            ]

        question = self._question
        first = max(edges[0].low, question.low) if edges[0] else question.low
        last = min(edges[1].high, question.high) if edges[1] else question.high
        values = np.linspace(first, last, 4).tolist()
        changes = scan.changes(values, advances(_SHORT, values))
        return self._settle(advances, changes[0], _FRONT) if len(changes) == 1 else None


def _middle(inside: list[Sample]) -> float:
    return (inside[0].value + inside[-1].value) / 2


def _cost(short: int, long: int) -> float:
    return short * _SHORT**1.5 + long
