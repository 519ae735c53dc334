"""The parts of rates that change with time alone, such as `1 + sin(2 * pi * time)`.

Over a span of time, each such part lies within a range. With a variable in its place, a rate is bounded as any other.
"""

import math
from collections.abc import Mapping

import numpy as np

from abm.forcing.signals import Signals
from abm.rates.arithmetic import evaluate
from abm.rates.bounds import Range
from abm.rates.intervals import Interval, enclose
from abm.rates.tree import Rate, Signal, Variable, replaced, variables

_SLICES = 512  # Of a span. Interval arithmetic is tight on each.
_SAMPLES, _EVENLY = 4096, 8
_GOLDEN = (math.sqrt(5) - 1) / 2


class Parts:
    def __init__(self) -> None:
        self._names: dict[Rate, Signal] = {}

    def abstracted(self, rate: Rate) -> Rate:
        """With a variable for each of its largest such parts."""

        def name_of(part: Rate) -> Rate | None:
            if (read := variables(part)) and all(isinstance(each, Signal) for each in read):
                return self._names.setdefault(part, Signal(f"part {len(self._names)}"))
            return None

        return replaced(rate, name_of)

    def over(self, signals: Signals, edges: np.ndarray) -> dict[Variable, Interval]:
        """Bounds on each of those variables, from each edge to the next."""
        boxes = signals.over(edges) if self._names else {}
        return {name: enclose(part, boxes) for part, name in self._names.items()}

    def ranges(self, signals: Signals, start: float, end: float) -> dict[Variable, Range]:
        slices = self.over(signals, np.linspace(start, end, _SLICES + 1))
        return {name: Range(float(low.min()), float(high.max())) for name, (low, high) in slices.items()}

    def extreme_times(self, signals: Signals, start: float, end: float) -> list[float]:
        """Where to look for a rate that is no rate: at the lowest and the highest of each part, and here and there."""
        scattered = start + (end - start) * (np.arange(_SAMPLES) * _GOLDEN % 1)
        times = np.unique(np.concatenate([scattered, signals.corners(start, end), [end]]))
        known, found = signals.at(times), scattered[:_EVENLY].tolist()
        for part in self._names:
            values = evaluate(part, known)
            found += [float(times[values.argmin()]), float(times[values.argmax()])]
        return sorted(set(found))


def are_finite(ranges: Mapping[Variable, Range]) -> bool:
    return all(math.isfinite(each.low) and math.isfinite(each.high) for each in ranges.values())
