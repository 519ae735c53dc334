"""Guaranteed bounds on a rate, by branch and bound, and the search for shares at which it is no rate at all."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.errors import InputError
from abm.rates.arithmetic import ROUNDING, evaluate
from abm.rates.intervals import enclose
from abm.rates.tree import Rate, Variable

MAX_RATE = 1e30
_SLACK = 1.1  # A bound this far above a value that is attained is good enough: slack costs time, never exactness.
_MAX_BOXES = 40_000
_MAX_ROUNDS = 150


class Range(NamedTuple):
    low: float
    high: float
    step: float = 0.0  # The variable takes no value between 0 and this.


class Simplex(NamedTuple):
    """Variables that are shares of one whole: their sum is at most 1, and exactly 1 if `complete`."""

    members: tuple[Variable, ...]
    complete: bool


@dataclass(frozen=True)
class Domain:
    ranges: tuple[tuple[Variable, Range], ...]
    simplexes: tuple[Simplex, ...] = ()


def bounds(rate: Rate, domain: Domain, *, validate: bool = False) -> tuple[float, float]:
    """A lower and an upper bound on the rate over the domain; (0, 0) if the domain is empty.

    With `validate`, also look hard for a point where the rate is negative or not finite, and refuse it.
    """
    least, most, _ = _search(rate, domain, validate, _SLACK)
    if most > MAX_RATE:
        raise InputError(f"it can pass the limit of {MAX_RATE:g}. Keep its divisors away from 0, or cap it with min().")
    return float(np.clip(least, 0, most)), float(most)


def highest(rate: Rate, domain: Domain) -> float:
    """The highest value that the rate is found to take. As a rule, that is within a thousandth of its maximum."""
    return float(_search(rate, domain, False, 1.001)[2])


def _search(rate: Rate, domain: Domain, validate: bool, slack: float) -> tuple[float, float, float]:
    names = [variable for variable, _ in domain.ranges]
    low, high, step = np.array([extent for _, extent in domain.ranges], float).reshape(-1, 3).T[:, :, None]
    groups = [([names.index(member) for member in members], complete) for members, complete in domain.simplexes]
    # Terms that cancel leave rounding in proportion to their own size, which the loosest enclosure shows.
    terms = np.abs(enclose(rate, dict(zip(names, zip(low, high, strict=True), strict=True)))).max()
    least, most, attained, seen = np.inf, 0.0, 0.0, 0
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        low, high = _tighten(low, high, groups)
        count = low.shape[1]
        points = _points(low, high, groups)
        values = np.broadcast_to(evaluate(rate, dict(zip(names, points, strict=True))), points.shape[1])
        attained = max(attained, values[np.isfinite(values)].max(initial=0))
        tolerance = ROUNDING * attained + (1e-15 * terms if np.isfinite(terms) else 0)
        if validate:
            _refuse_invalid(values, dict(zip(names, points, strict=True)), tolerance)
        boxes = dict(zip(names, zip(low, high, strict=True), strict=True))
        below, above = (np.broadcast_to(side, count) for side in enclose(rate, boxes))
        unsettled = (above > slack * attained) | (validate & (below < -tolerance))
        seen += count
        unsettled &= (high > low).any(axis=0) & (rounds_left > 0) & (seen < _MAX_BOXES)
        least, most = below[~unsettled].min(initial=least), above[~unsettled].max(initial=most)
        if not unsettled.any():
            break
        low, high = _split(low[:, unsettled], high[:, unsettled], step)
    return least, most, attained


def _refuse_invalid(values: np.ndarray, points: dict[Variable, np.ndarray], tolerance: float) -> None:
    invalid = ~np.isfinite(values) | (values < -tolerance)
    if not invalid.any():
        return
    first = int(invalid.argmax())
    where = " and ".join(f"{variable} = {point[first]:g}" for variable, point in points.items())
    found = f"it comes to {values[first]:g}" + (f" where {where}" if where else "")
    if np.isfinite(values[first]):
        raise InputError(f"{found}, but a rate cannot be negative. Change the parameters, or write max(0, ...).")
    raise InputError(f"{found}, but a rate must be finite. Guard its divisions, roots and logs, as in x / (y + 1e-9).")


_Groups = list[tuple[list[int], bool]]


def _tighten(low: np.ndarray, high: np.ndarray, groups: _Groups) -> tuple[np.ndarray, np.ndarray]:
    """Shrink boxes (one to a column) to the part that the simplexes allow, and drop the empty ones."""
    low, high = low.copy(), high.copy()
    for members, complete in groups:
        high[members] = np.minimum(high[members], 1 - (low[members].sum(axis=0) - low[members]))
        if complete:
            low[members] = np.maximum(low[members], 1 - (high[members].sum(axis=0) - high[members]))
    feasible = (low <= high + ROUNDING).all(axis=0)
    return low[:, feasible], np.maximum(low, high)[:, feasible]


def _points(low: np.ndarray, high: np.ndarray, groups: _Groups) -> np.ndarray:
    """Points of the domain in each box: the lowest and the highest corner, moved onto the simplexes."""
    lowest, upmost = low.copy(), high.copy()
    for members, complete in groups:
        width = high[members] - low[members]
        reach = (1 - low[members].sum(axis=0)) / np.maximum(width.sum(axis=0), 1e-300)
        upmost[members] = low[members] + width * np.clip(reach, 0, 1)
        if complete:
            lowest[members] = upmost[members]
    return np.concatenate([lowest, upmost], axis=1)


def _split(low: np.ndarray, high: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Halve each box along its relatively widest side. A share's 0 is first parted from its other values."""
    side = ((high - low) / np.maximum(abs(low) + abs(high), step).clip(1e-300)).argmax(axis=0)
    chosen = side, np.arange(len(side))
    start, end, gap = low[chosen], high[chosen], step[side, 0]
    middle = np.where(start > 0, np.sqrt(abs(start)) * np.sqrt(abs(end)), (start + end) / 2)
    parted = (start == 0) & (gap > 0)
    first_high, second_low = high.copy(), low.copy()
    first_high[chosen] = np.where(parted, 0, middle)
    second_low[chosen] = np.where(parted, gap, middle)
    return np.concatenate([low, second_low], axis=1), np.concatenate([first_high, high], axis=1)
