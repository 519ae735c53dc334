"""Rates that change with time or age are bounded for one span of time, an epoch, after another.

Within an epoch, cells are offered events at a constant rate as ever, and an attempt reads the rates at its own time.
So an epoch's length decides how many attempts are in vain, and nothing else.
"""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from abm.compiled.channels import Channels
from abm.compiled.domains import Known
from abm.compiled.parts import are_finite
from abm.compiled.program import State
from abm.compiled.timed import Outlook, age_in
from abm.errors import InputError
from abm.forcing.signals import Signals
from abm.rates.bounds import Range
from abm.rates.tree import Signal

# The attempts on changing rates that pay for an epoch's bounds: at least so many, and so many for each cell.
_ATTEMPTS, _ATTEMPTS_WITH_AGES, _FOR_A_CELL = 2**25, 2**14, 8
_MOST_HALVINGS, _KEPT = 100, 64
_ABOUT = 1.25
_TIME_BITS, _AGE_BITS = 7, 4


class Epoch(NamedTuple):
    start: float
    end: float
    length: float  # The one to try for the next.
    outlook: Outlook

    def saved(self) -> list[Any]:
        return [*self[:3], [[str(name), *extent[:2]] for name, extent in self.outlook]]

    @classmethod
    def restored(cls, saved: list[Any]) -> "Epoch":
        start, end, length, ranges = saved
        return cls(start, end, length, tuple((Signal(name), Range(low, high)) for name, low, high in ranges))


ENDLESS = Epoch(0.0, math.inf, math.inf, ())


class Epochs:
    """Those of a plan whose lattice has so many `cells`. Replicates with the same signals share them.

    They do not depend on the run's `end`, so that a longer run begins as a shorter one. But unless the run goes on past
    that time, rates need be valid only up to it.
    """

    def __init__(self, channels: Channels, cells: int, end: float) -> None:
        self._channels, self._cells, self._end = channels, cells, end
        self._found = lru_cache(_KEPT)(self._find)

    def following(self, signals: Signals, state: State, start: float, length: float = 1.0) -> Epoch:
        """One of this length, or shorter."""
        births = (state.born.min(where=state.cells == each, initial=start) for each in self._channels.timed.aging)
        return self._found(signals, start, length, tuple(start - float(each) for each in births))

    def _find(self, signals: Signals, start: float, length: float, oldest: tuple[float, ...]) -> Epoch:
        channels = self._channels
        wanted = max(_ATTEMPTS_WITH_AGES if oldest else _ATTEMPTS, _FOR_A_CELL * self._cells)
        limit = signals.horizon if start < signals.horizon else math.inf  # Past a driver's end, they raise an error.
        for _ in range(_MOST_HALVINGS):
            end = min(start + length, limit)
            parts, ages = self._ranges(signals, start, end, oldest)
            bounds = self._bounds(outlook := _outlook(parts, ages))
            attempts = (end - start) * self._cells * bounds
            if (attempts > wanted).any():  # A shorter epoch is no help to a rate that is about as fast at its start.
                at_first = self._bounds(_outlook(*self._ranges(signals, start, start + (end - start) / 1024, oldest)))
                attempts[np.isfinite(bounds) & (bounds <= _ABOUT * at_first)] = wanted / 4
            if attempts.max(initial=0) <= wanted or start + length / 2 == start:
                break
            length /= 2
        last = self._end if start <= self._end < end else end
        if last < end:
            parts, ages = self._ranges(signals, start, last, oldest)
        channels.timed.require_valid(signals, start, last, {**parts, **ages})
        most = attempts.max(initial=0)
        growth = 4 if most < wanted / 16 else 2 if most < wanted / 2.2 else 1
        return Epoch(start, end, growth * length, outlook)

    def _ranges(self, signals: Signals, start: float, end: float, oldest: tuple[float, ...]) -> tuple[Known, Known]:
        """Of the rates' parts, and of the ages."""
        ages = zip(self._channels.timed.aging, oldest, strict=True)
        parts = self._channels.timed.parts.ranges(signals, start, end)
        return parts, {age_in(state): Range(0.0, age + end - start) for state, age in ages}

    def _bounds(self, outlook: Outlook) -> np.ndarray:
        """On each timed rate. Infinite if there are none, as in too long an epoch there may not be."""
        channels = self._channels
        with suppress(InputError):
            if are_finite(known := dict(outlook)):
                return channels.limits(channels.everything, known)[1, channels.is_timed].max(axis=1)
        return np.full(channels.is_timed.sum(), math.inf)


def _outlook(parts: Known, ages: Known) -> Outlook:
    return (*_rounded(parts, _TIME_BITS), *_rounded(ages, _AGE_BITS))


def _rounded(ranges: Known, bits: int) -> Outlook:
    """Slightly wider ones from a fixed scale, so that the same recur and their tables can be kept."""
    found = []
    for name, (low, high, _) in ranges.items():
        step = 2.0 ** (math.frexp(max(abs(low), abs(high), 1e-300))[1] - bits)
        found.append((name, Range(float(np.floor(low / step)) * step, float(np.ceil(high / step)) * step)))
    return tuple(found)
