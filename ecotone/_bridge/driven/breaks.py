"""The times that no step of a solver may pass over, found by interval arithmetic.

A solver sees a rate only at the times that it tries, so it can miss a short season altogether. An enclosure of the
rate over a stretch of time misses nothing. Stretches are halved until each jump is pinned down, and until no function
of time covers more than a part of its range within one.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from abm.errors import Unsupported
from abm.forcing.drivers import Knots
from abm.forcing.signals import Signals
from abm.rates.arithmetic import evaluate
from abm.rates.intervals import Interval, enclose
from abm.rates.tree import TIME, Call, Rate, Signal, Variable, variables

RESOLUTION = 1e-12  # Of the last time. A jump is known to within this.
COMPARISONS = ("<", "<=", "==")
_ARITHMETIC = ("+", "-", "*")
_PART_OF_RANGE = 0.4
_CROWD, _MOST_STRETCHES = 200_000, 4_000_000

Lines = Mapping[Variable, Knots]  # Each variable as a function of time.
_Boxes = dict[Variable, Interval]


def line_from(time: float) -> Knots:
    """The time itself, from then on."""
    return Knots(np.array([time]), np.array([time]), np.ones(1))


def lines_of(signals: Signals, read: Iterable[Signal], start: float, end: float) -> Lines:
    """Of the signals that are `read`, in their order."""
    known = {TIME: line_from(start), **signals.knots(start, end)}
    return {each: known[each] for each in read}


def breaks(rates: Iterable[Rate], lines: Lines, start: float, end: float) -> np.ndarray:
    """From `start` to `end`, both included: the `jumps`, and enough more for the smooth functions."""
    parts = _functions(rates, lines)
    edges = jumps(parts, lines, start, end)
    smooth = [_resolving(each, lines, edges) for each in parts if each.function not in (*COMPARISONS, "%")]
    return np.unique(np.concatenate([edges, *smooth]))


def jumps(rates: Iterable[Rate], lines: Lines, start: float, end: float) -> np.ndarray:
    """From `start` to `end`, both included: the knots of the lines, and where a part that reads only those jumps."""
    knots = np.concatenate([[start, end], *(each.times for each in lines.values())])
    edges = np.unique(knots[(start <= knots) & (knots <= end)])
    switches = [each for each in _functions(rates, lines) if each.function in (*COMPARISONS, "%")]
    if not switches:
        return edges

    def may_jump(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        if len(low) > _CROWD + len(edges) and (high - low).max() < end / _CROWD:
            # No enclosure can settle a tie, as `time - time % 1 < 5` is for a whole year. The ends then decide.
            first, last = _boxes(lines, low, low), _boxes(lines, high, high)
            return np.any([_side(each, first)[0] != _side(each, last)[0] for each in switches], axis=0)
        boxes = _boxes(lines, low, high)
        return np.any(np.broadcast_arrays(*(np.not_equal(*_side(each, boxes)) for each in switches)), axis=0)

    finest = RESOLUTION * end
    found = _halved(edges[:-1], edges[1:], may_jump, finest)[1]
    after = edges.searchsorted(found).clip(1, len(edges) - 1)
    found = np.sort(found[np.minimum(found - edges[after - 1], edges[after] - found) > 2 * finest])
    return np.union1d(edges, found[np.diff(found, prepend=-np.inf) > 2 * finest])


def calls_in(rate: Rate) -> Iterator[Call]:
    if isinstance(rate, Call):
        yield rate
        for argument in rate.arguments:
            yield from calls_in(argument)


def _functions(rates: Iterable[Rate], lines: Lines) -> list[Call]:
    """The parts that read only the lines, and that can change between two knots in a way that hides."""
    sloping = {variable for variable, each in lines.items() if each.slopes.any()}
    return [
        part
        for part in dict.fromkeys(part for rate in rates for part in calls_in(rate))
        if part.function not in _ARITHMETIC and lines.keys() >= {*variables(part)} and sloping & {*variables(part)}
    ]


def _boxes(lines: Lines, low: np.ndarray, high: np.ndarray) -> _Boxes:
    ends = {variable: (each.at(low), each.at(high, before=True)) for variable, each in lines.items()}
    return {variable: (np.minimum(*both), np.maximum(*both)) for variable, both in ends.items()}


def _side(switch: Call, boxes: _Boxes) -> Interval:
    """The least and the most of a whole number that changes where the switch jumps."""
    if switch.function != "%":
        return enclose(switch, boxes)
    least, most = enclose(Call("/", switch.arguments), boxes)
    return np.floor(least), np.floor(most)


def _resolving(part: Call, lines: Lines, edges: np.ndarray) -> np.ndarray:
    """Its range is that of the values seen so far, so a pulse is searched for until it is found."""
    seen, margin = np.empty(0), 4 * RESOLUTION * edges[-1]

    def varies(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        nonlocal seen
        times = np.concatenate([low, high, low + 0.382 * (high - low)])
        values = np.append(seen, evaluate(part, {variable: each.at(times) for variable, each in lines.items()}))
        values = values[np.isfinite(values)]
        if not len(values):
            return np.zeros(len(low), bool)
        seen = np.array([values.min(), values.max()])
        least, most = enclose(part, _boxes(lines, low, high))
        with np.errstate(invalid="ignore"):
            return most - least > _PART_OF_RANGE * np.ptp(seen) + 1e-9 * abs(seen).max()

    wide = np.diff(edges) > 2 * margin
    return _halved(edges[:-1][wide] + margin, edges[1:][wide] - margin, varies, 1000 * margin)[0]


def _halved(
    low: np.ndarray, high: np.ndarray, is_doubtful: Callable[[np.ndarray, np.ndarray], np.ndarray], finest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where doubtful stretches were cut in two, and the middles of those that are still doubtful at the `finest`."""
    cuts, left = [np.empty(0)], [np.empty(0)]
    most = len(low) + _MOST_STRETCHES
    while len(low):
        if len(low) > most:
            raise Unsupported(
                "a rate changes too often for the equations to follow. Shorten the run, or make its seasons longer."
            )
        doubtful = np.broadcast_to(is_doubtful(low, high), low.shape)
        low, high = low[doubtful], high[doubtful]
        middle, wide = (low + high) / 2, high - low > finest
        cuts.append(middle[wide])
        left.append(middle[~wide])
        low, high = np.append(low[wide], middle[wide]), np.append(middle[wide], high[wide])
    return np.concatenate(cuts), np.concatenate(left)


class Stretches:
    """The time from one break to the next, in which each variable is a straight line."""

    def __init__(self, rates: Iterable[Rate], lines: Lines, start: float, end: float) -> None:
        self._edges = breaks(rates, lines, start, end)
        self._margin = 3 * RESOLUTION * end
        self._middles = (self._edges[:-1] + self._edges[1:]) / 2
        shape = len(lines), len(self._middles)
        self._values = np.reshape([each.at(self._middles) for each in lines.values()], shape).T
        slopes = [each.slopes[each.times.searchsorted(self._middles, "right") - 1] for each in lines.values()]
        self._slopes = np.reshape(slopes, shape).T

    def __len__(self) -> int:
        return len(self._middles)

    def after(self, time: float) -> tuple[float, Callable[[float], np.ndarray]]:
        """When the stretch ends that goes on from this time, and the variables within it.

        At its very ends they are taken from just inside, so that a solver never sees the other side of a jump.
        """
        index = int(self._edges.searchsorted(time, "right")) - 1
        if not 0 <= index < len(self):
            raise ValueError(f"the time {time} lies outside the walk.")
        end, middle = float(self._edges[index + 1]), float(self._middles[index])
        values, slopes, reach = self._values[index], self._slopes[index], max(end - middle - self._margin, 0)
        return end, lambda at: values + slopes * min(max(at - middle, -reach), reach)
