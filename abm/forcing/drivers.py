"""A driver: a table of values in time, or noise."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm.errors import InputError
from abm.parameters import Parameter, stand_ins

STEPS_IN_TAU = 20  # Noise takes so many values in its correlation time.
MOST_KNOTS = 2 * 10**7
_BLOCK = 256


class Knots(NamedTuple):
    """From each of the rising `times` until the next, a driver starts at a value and changes at a slope."""

    times: np.ndarray
    values: np.ndarray
    slopes: np.ndarray

    def at(self, times: float | np.ndarray, *, before: bool = False) -> np.ndarray:
        """At a jump it has the new value, or the one just `before`."""
        index = np.maximum(self.times.searchsorted(times, "left" if before else "right") - 1, 0)
        return self.values[index] + self.slopes[index] * (times - self.times[index])

    def between(self, start: float, end: float) -> "Knots":
        first, last = max(int(self.times.searchsorted(start, "right")) - 1, 0), self.times.searchsorted(end, "right")
        return Knots(*(each[first:last] for each in self))


@dataclass(frozen=True, eq=False)
class Series:
    """The `times` rise from 0 or earlier. Each value holds until the next, or leads to it if the series is `linear`.

    It is known up to its `end`. One that `repeats` starts anew then, as at time 0.
    """

    times: np.ndarray
    values: np.ndarray
    end: float
    linear: bool = False
    repeats: bool = False

    def knots(self, start: float, end: float) -> Knots:
        if not self.repeats:
            return self._once.between(start, end)
        first, last = math.floor(start / self.end), math.floor(end / self.end)
        if first == last and first * self.end < start and end < (first + 1) * self.end:
            times, values, slopes = self._once
            return Knots(times + first * self.end, values, slopes).between(start, end)
        rounds = np.arange(max(0, first - 1), last + 2)
        _refuse_too_many(len(rounds) * len(self._once.times))
        every = np.add.outer(rounds * self.end, self._once.times).ravel()
        return Knots(every, *(np.tile(each, len(rounds)) for each in self._once[1:])).between(start, end)

    @cached_property
    def _once(self) -> Knots:
        """From time 0 on. A linear series that repeats leads back to its first value."""
        after = np.interp(0, self.times, self.values) if self.repeats else self.values[-1]
        spans, rises = np.diff(self.times, append=self.end), np.diff(self.values, append=after)
        slopes = np.divide(rises, spans, out=np.zeros(len(spans)), where=self.linear & (spans > 0))
        last = math.nextafter(self.end, 0) if self.repeats else self.end
        whole = Knots(self.times, self.values, slopes).between(0, last)
        times = np.maximum(whole.times, 0)
        return Knots(times, whole.at(times), whole.slopes)


@dataclass(frozen=True)
class Noise:
    """An Ornstein–Uhlenbeck process with the correlation time `tau`, which starts from its stationary law."""

    tau: float
    mean: float = 0.0
    sd: float = 1.0


Driver = Series | Noise


class NoisePath:
    """One history of noise. It is drawn exactly at even steps, and holds between them.

    It is drawn as far as it is asked for, and is the same however that is done.
    """

    def __init__(self, noise: Noise, generator: np.random.Generator) -> None:
        self._noise, self._generator = noise, generator
        self._standard = generator.standard_normal(1)

    def knots(self, start: float, end: float) -> Knots:
        step = self._noise.tau / STEPS_IN_TAU
        _refuse_too_many(end / step)
        first, last = max(0, math.floor(start / step) - 1), math.floor(end / step) + 2
        if last > len(self._standard):
            self._draw(max(last - len(self._standard), len(self._standard) // 2))
        values = self._noise.mean + self._noise.sd * self._standard[first:last]
        return Knots(np.arange(first, last) * step, values, np.zeros(len(values))).between(start, end)

    def _draw(self, more: int) -> None:
        """x[k] = a x[k - 1] + shock[k], summed up in blocks that are too short for a ** -k to grow large."""
        kept = np.exp(-np.arange(1, _BLOCK + 1) / STEPS_IN_TAU)
        shocks = self._generator.standard_normal((math.ceil(more / _BLOCK), _BLOCK)) * math.sqrt(1 - kept[0] ** 2)
        blocks, last = kept * np.cumsum(shocks / kept, axis=1), self._standard[-1]
        for block in blocks:
            block += kept * last
            last = block[-1]
        self._standard = np.append(self._standard, blocks)


def driven_names(
    drivers: Collection[str], parameters: Iterable[Parameter], declared: Collection[str]
) -> dict[str, str]:
    """For each name in a rate that a driver stands for, that driver. A model has `declared` those that it needs."""
    if missing := [name for name in declared if name not in drivers]:
        raise InputError(f"the model needs the driver {missing[0]}. Give it a table, or noise:TAU.")
    return stand_ins("driver", drivers, parameters, declared)


def _refuse_too_many(count: float) -> None:
    if count > MOST_KNOTS:
        raise InputError(
            f"a driver would take {count:.3g} values in the run, and the limit is {MOST_KNOTS:.0e}. "
            "Shorten the run, or make the driver slower."
        )
