"""The time and the drivers, as the rates of one replicate read them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from abm.errors import InputError
from abm.forcing.drivers import Driver, Knots, Noise, NoisePath, Series
from abm.rates.intervals import Interval
from abm.rates.tree import TIME, Signal, Variable
from abm.streams import branch

_PAST_THE_END = 1 + 1e-9  # For the rounding of a table's times.


@dataclass(frozen=True)
class Forcing:
    """A run's drivers, and the time at which it is to `end`."""

    drivers: Mapping[str, Driver] = field(default_factory=dict)
    end: float = 0.0

    @property
    def is_random(self) -> bool:
        return any(isinstance(each, Noise) and each.sd > 0 for each in self.drivers.values())

    def of(self, seed: np.random.SeedSequence) -> "Signals":
        """The history of the replicate with this seed. Its equations can draw it again."""
        if not self.is_random:
            return self.calm()
        return Signals(
            {
                name: NoisePath(each, branch(seed, f"driver {name}")) if isinstance(each, Noise) else each
                for name, each in self.drivers.items()
            }
        )

    def calm(self) -> "Signals":
        """With all noise at its mean."""
        return self._calm

    @cached_property
    def _calm(self) -> "Signals":
        return Signals(
            {
                name: Series(np.zeros(1), np.array([each.mean]), np.inf) if isinstance(each, Noise) else each
                for name, each in self.drivers.items()
            }
        )


class Signals:
    """`horizon` is the time up to which they are all known."""

    def __init__(self, sources: Mapping[str, Series | NoisePath]) -> None:
        self._sources = sources
        self._ends = {name: each.end for name, each in sources.items() if isinstance(each, Series) and not each.repeats}
        self.horizon = min(self._ends.values(), default=np.inf) * _PAST_THE_END

    def require(self, time: float) -> None:
        """Refuse a time that some driver does not reach."""
        for name, end in self._ends.items():
            if time > end * _PAST_THE_END:
                raise InputError(
                    f"the driver {name} ends at time {end:.6g}, but the run goes on to {time:.6g}. "
                    f"Shorten the time, lengthen the table, or set {name}.repeat=yes to start it anew."
                )

    def knots(self, start: float, end: float) -> dict[Signal, Knots]:
        """Those of each driver that say what it is from `start` to `end`."""
        self.require(end)
        return {Signal(name): each.knots(start, end) for name, each in self._sources.items()}

    def at(self, times: float | np.ndarray) -> dict[Variable, np.ndarray]:
        """The values at a time, or at each of many. At a jump, they are those after it."""
        knots = self.knots(float(np.min(times)), float(np.max(times)))
        return {TIME: np.asarray(times, float), **{signal: each.at(times) for signal, each in knots.items()}}

    def over(self, edges: np.ndarray) -> dict[Variable, Interval]:
        """The least and the most of each, from each of the rising edges to the next."""
        found: dict[Variable, Interval] = {TIME: (edges[:-1], edges[1:])}
        for signal, knots in self.knots(edges[0], edges[-1]).items():
            ends = knots.at(edges)
            low, high = np.minimum(ends[:-1], ends[1:]), np.maximum(ends[:-1], ends[1:])
            inner = knots.times[knots.times > edges[0]]
            slices = edges.searchsorted(inner) - 1
            for values in (knots.at(inner), knots.at(inner, before=True)):
                np.minimum.at(low, slices, values)
                np.maximum.at(high, slices, values)
            found[signal] = low, high
        return found

    def corners(self, start: float, end: float) -> np.ndarray:
        """The times between these two at which a driver jumps or bends."""
        times = np.unique(np.concatenate([[], *(each.times for each in self.knots(start, end).values())]))
        return times[(start < times) & (times < end)]
