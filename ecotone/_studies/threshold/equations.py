"""The search in the mean field and in the pair approximation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, takewhile
from typing import Literal

import numpy as np

from abm.errors import InputError
from ecotone._studies.threshold import fates, scan
from ecotone._studies.threshold.fates import ALIVE, Fate
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.scan import Sample

Approximation = Literal["mean field", "pair approximation"]
_EVEN, _MORE = 17, 12
_RARE, _GAP = 1e-6, 1e-3
_PRECISION = 3e-7
_BY_GROWTH = "The mean field's threshold is where the growth of a trace, averaged over all the conditions, is 0."


@dataclass(frozen=True)
class Solution:
    """A threshold may lie beyond the range. An end of `hysteresis` that does is None."""

    samples: list[Sample]
    thresholds: list[tuple[float, bool]]  # Each with whether the state persists above it.
    hysteresis: tuple[float | None, float | None] | None
    caveat: str
    sample: Callable[[float], Sample]
    points: int = 4 * _EVEN - 3  # Of its curve.

    @property
    def has_covers(self) -> bool:
        return not np.isnan(self.samples[0].established)

    def curve(self) -> list[Sample]:
        """Samples enough to draw, with one on each side of every jump."""
        low, high = self.samples[0].value, self.samples[-1].value
        marks = [
            *(value for value, _ in self.thresholds),
            *(each for each in self.hysteresis or () if each is not None),
        ]
        offsets = (high - low) * np.outer([-1, 1], [1e-5, 2e-3, 8e-3]).ravel()
        values = np.append(np.linspace(low, high, self.points), np.add.outer(marks, offsets))
        return [self.sample(each) for each in np.sort(values).tolist() if low <= each <= high]


def solve(question: Question, approximation: Approximation) -> Solution:
    """Raises `InputError` with the reason if the scenario has no such equations."""
    is_mean_field = approximation == "mean field"
    # With no neighbors, the pair approximation is the mean field.
    if (is_mean_field or not question.focus.has_fronts) and (found := _solve_by_growth(question)):
        return found if is_mean_field else replace(found, caveat="")
    if question.invasion:
        return _solve_invasion(question, approximation)
    equations = _Equations(question, approximation)
    samples = scan.walk(lambda values: list(map(equations.sample, values)), question.low, question.high, _EVEN, _MORE)
    thresholds = _thresholds(question, equations.persists, samples) if question.focus.stages else []
    # A narrow range of hysteresis would lie just where the state persists.
    beside = [value + (2 * rising - 1) * 1e-4 * _magnitude(question, value) for value, rising in thresholds]
    samples = sorted(samples + [equations.sample(each) for each in beside if question.low < each < question.high])
    hysteresis = None
    if inside := scan.longest([each.apart for each in samples]):
        ends = []
        for at, step in ((inside[0], -1), (inside[-1], 1)):
            path = [samples[each].value for each in (at, at + step) if 0 <= each < len(samples)]
            end = _first_change(question, lambda each: equations.sample(each).apart, path)
            ends.append(None if end is None or _is_zero(question, end) else end)
        hysteresis = ends[0], ends[1]
    found = Solution(samples, thresholds, hysteresis, equations.caveat, equations.sample)
    return replace(found, points=_EVEN) if equations.are_dear else found


def _solve_invasion(question: Question, approximation: Approximation) -> Solution:
    focus = question.focus
    family = focus.family(approximation, question.parameter, (focus.rare(0), focus.rare(0.01)), question.focus_at)

    @cache
    def invades(value: float) -> bool:
        rare = family.at(value, 1)
        answer = fates.invades(family.at(value, 0), rare._replace(weights=rare.weights / focus.scale))
        if answer is None:
            raise InputError(f"it cannot be followed at {question.parameter} = {value:g}.")
        return answer

    return _of_answers(question, invades, family.caveat)


def _solve_by_growth(question: Question) -> Solution | None:
    """None unless the growth of a trace is known, and tells all."""
    if (growth := question.focus.growth_when_rare(question.parameter, question.focus_at)) is None:
        return None
    doubts = []

    @cache
    def grows(value: float) -> bool:
        rate, is_highest = growth(value)
        if np.isnan(rate):
            raise InputError(f"it cannot be followed at {question.parameter} = {value:g}.")
        if rate <= 0 and not is_highest:
            doubts.append(value)
        return rate > 0

    found = _of_answers(question, grows, _BY_GROWTH)
    return found if question.invasion or not doubts else None


def _of_answers(question: Question, invades: Callable[[float], bool], caveat: str) -> Solution:
    """Its samples have no covers, and persist where the state invades."""

    def sample(value: float) -> Sample:
        return Sample(value, np.nan, np.nan, persists=invades(value), invades=invades(value), apart=False)

    samples = [sample(each) for each in np.linspace(question.low, question.high, _EVEN).tolist()]
    return Solution(samples, _thresholds(question, invades, samples), None, caveat, sample)


def _thresholds(
    question: Question, persists: Callable[[float], bool], samples: list[Sample]
) -> list[tuple[float, bool]]:
    """Those in the range or, if there is none, the nearest on each side."""
    paths = [[one.value, other.value] for one, other in pairwise(samples) if one.persists != other.persists]
    paths = paths or [[end, *_outward(question, end, step)] for end, step in ((question.low, -1), (question.high, 1))]
    return [
        (value, persists(path[0]) == (path[0] > value))
        for path in paths
        if (value := _first_change(question, persists, path)) is not None
        and (question.low <= value <= question.high or not _is_zero(question, value))
    ]


def _is_zero(question: Question, value: float) -> bool:
    """So near to 0, a change comes of a rare start that is no longer rare beside what it takes to invade."""
    return abs(value) < 10 * _RARE * (question.high - question.low)


def _outward(question: Question, end: float, step: int) -> list[float]:
    """Valid values ever further beyond an end of the range, up to 16 times its size. They do not pass 0."""
    if end * step < 0:
        values = (end * np.array([0.9, 0.75, 0.5, 0.25, 1 / 16, 0])).tolist()
    else:
        values = (end * np.array([1.1, 1.3, 2, 4, 16])).tolist() if end else []
    return list(takewhile(lambda each: _is_valid(question, each), values))


def _is_valid(question: Question, value: float) -> bool:
    try:
        question.focus_at(value).check()
    except InputError:
        return False
    return True


def _magnitude(question: Question, value: float) -> float:
    return max(abs(value), 1e-3 * (question.high - question.low))


def _first_change(question: Question, answer: Callable[[float], bool], path: list[float]) -> float | None:
    for same, other in pairwise(path):
        if answer(other) != answer(path[0]):
            while abs(other - same) > _PRECISION * _magnitude(question, same):
                middle = (same + other) / 2
                same, other = (middle, other) if answer(middle) == answer(path[0]) else (same, middle)
            return (same + other) / 2
    return None


class _Equations:
    """Covers are shares of the state's scale."""

    def __init__(self, question: Question, approximation: Approximation) -> None:
        focus = question.focus
        starts = focus.established(), focus.rare(_RARE)
        self._family = focus.family(approximation, question.parameter, starts, question.focus_at)
        self._question, self._fate, self.caveat = question, cache(self._follow), self._family.caveat
        self.are_dear = bool(self._family.at(question.low, 0).slopes)

    def persists(self, value: float) -> bool:
        return self._fate(value, 0).most > ALIVE

    def sample(self, value: float) -> Sample:
        high, low = self._fate(value, 0), self._fate(value, 1)
        return Sample(value, high.mean, low.mean, high.most > ALIVE, low.most > ALIVE, high.least > low.most + _GAP)

    def _follow(self, value: float, start: int) -> Fate:
        problem = self._family.at(value, start)
        found = fates.fate(problem._replace(weights=problem.weights / self._question.focus.scale))
        if np.isnan(found.mean):
            raise InputError(f"it cannot be followed at {self._question.parameter} = {value:g}.")
        return found
