"""What a search for a threshold finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

Interval = tuple[float, float]
Ends = tuple[float | None, float | None]


@dataclass(frozen=True)
class Hysteresis:
    """The values between which the outcome depends on the start, or None if there are none.

    An end that lies beyond the search is None. `intervals` has one for each end on the lattice.
    """

    lattice: Ends | None
    intervals: tuple[Interval | None, Interval | None] | None
    mean_field: Ends | None
    pair: Ends | None


class Course(NamedTuple):
    """A long run near the threshold."""

    value: float
    times: np.ndarray
    amounts: np.ndarray
    persists: bool


class Details(NamedTuple):
    """What is printed and drawn beside the numbers.

    `samples` and each of the `curves` have rows of a value, and of the amounts from an established and a rare start.
    A curve is worked out only when it is asked for. `scale` is an amount at which the state is common.
    For an invasion there are no curves, and a sample's last column is the factor by which the founders multiplied.
    """

    low: float
    high: float
    neighborhoods: str
    extent: str
    quantity: str
    scale: float
    samples: np.ndarray
    curves: Mapping[str, Callable[[], np.ndarray]]
    courses: list[Course]


@dataclass(frozen=True, eq=False)
class Threshold:
    """What `threshold` found. Where a number is None, the `caveats` say why.

    `persists` is "above" or "below". With `invasion`, the thresholds are where a rare start spreads, on that side.
    `front` is the value at which a front between two outcomes stands still on the lattice. If it does so over a whole
    range, that is `pinned`, and there is no `front`. `died_out` has the other states that are lost on the lattice near
    its threshold, which then is no boundary of coexistence with them. `size` (width, height) and `time` are those of
    the long runs.
    """

    model: str
    parameter: str
    state: str
    lattice: float | None
    interval: Interval | None
    mean_field: float | None
    pair: float | None
    persists: str | None
    hysteresis: Hysteresis
    front: float | None
    front_interval: Interval | None
    seed: int
    size: tuple[int, int]
    time: float
    runs: int
    caveats: list[str]
    died_out: list[str]
    pinned: Ends | None
    invasion: bool
    _details: Details = field(repr=False)
    _figure = "threshold"
