"""A first walk along the range, from both starts."""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

_VISIBLE = 0.02  # A step in cover that is worth a closer look.


class Sample(NamedTuple):
    """Where the state ends up at one value of the parameter: its cover from each start, and what that means."""

    value: float
    established: float
    rare: float
    persists: bool
    invades: bool  # Whether it gains from the rare start.
    apart: bool  # Whether the two starts lead to different places for good.


class Change(NamedTuple):
    """An answer changes between `before` and `after`, and nowhere else from `first` to `last`, but for chance."""

    first: float
    before: float
    after: float
    last: float
    rising: bool  # Whether the answer is yes above it.


def walk(sample: Callable[[list[float]], list[Sample]], low: float, high: float, even: int, more: int) -> list[Sample]:
    """Evenly spaced samples, and then more that close in on the largest steps in cover."""
    samples = sample(np.linspace(low, high, even).tolist())
    for _ in range(more):
        steps = abs(np.diff([(each.established, each.rare) for each in samples], axis=0)).max(axis=1)
        if steps[at := int(steps.argmax())] < _VISIBLE:
            break
        samples[at + 1 : at + 1] = sample([(samples[at].value + samples[at + 1].value) / 2])
    return samples


def changes(values: Sequence[float], answers: Sequence[bool]) -> list[Change]:
    """One change if the ends differ. Otherwise two, around the longest stretch that differs from them, or none."""
    if answers[0] != answers[-1]:
        return [_best_step(values, answers)]
    if not (inner := longest([each != answers[0] for each in answers])):
        return []
    middle = inner[len(inner) // 2]
    return [_best_step(values[: middle + 1], answers[: middle + 1]), _best_step(values[middle:], answers[middle:])]


def longest(flags: Sequence[bool]) -> list[int]:
    """The indices of the longest unbroken stretch of true flags."""
    stretches = (list(members) for flag, members in groupby(range(len(flags)), flags.__getitem__) if flag)
    return max(stretches, key=len, default=[])


def apart(samples: Sequence[Sample]) -> list[Sample]:
    """The longest stretch with two outcomes.

    Where the rare start first takes hold it settles very slowly, and is taken to be closing the gap. So samples between
    two that are apart do not break the stretch, if their gap is still at least half of the narrower of those two.
    """
    flags, gaps = [each.apart for each in samples], [each.established - each.rare for each in samples]
    for before, after in pairwise(np.flatnonzero(flags).tolist()):
        if min(gaps[before:after]) >= min(gaps[before], gaps[after]) / 2:
            flags[before:after] = [True] * (after - before)
    return [samples[at] for at in longest(flags)]


def _best_step(values: Sequence[float], answers: Sequence[bool]) -> Change:
    """The step that the fewest answers contradict."""
    at = int(np.cumsum(np.where(np.array(answers[:-1]) == answers[0], 1, -1)).argmax())
    return Change(values[0], values[at], values[at + 1], values[-1], answers[-1])
