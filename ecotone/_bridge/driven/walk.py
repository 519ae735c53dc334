"""The one loop that moves equations through time, and stops for whatever happens to them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from abm.errors import Unsupported
from abm.events import Agenda, Event

_UNBOUNDED, _NEGATIVE = 1e12, -1e-6  # Times an unknown's usual size.

Observe = Callable[[np.ndarray], np.ndarray]  # What is wanted of the unknowns. It must be linear.
Look = tuple[np.ndarray, np.ndarray]  # That, and its integral.


class Lost(Unsupported):
    """Equations cannot be followed past a `time`. The `reason` is "unbounded", "negative" or "undefined"."""

    def __init__(self, reason: str, time: float) -> None:
        super().__init__(f"the equations become {reason} at time {time:.6g}. Keep their rates finite.")
        self.reason, self.time = reason, time

    def __reduce__(self) -> tuple[type, tuple[str, float]]:
        return Lost, (self.reason, self.time)


def check(relative: np.ndarray, time: float) -> None:
    """Raise `Lost` if unknowns of these sizes, against their usual ones, cannot be followed further."""
    if not _NEGATIVE <= relative.min() <= relative.max() <= _UNBOUNDED:
        is_large, is_negative = (relative > _UNBOUNDED).any(), (relative < 0).any()
        raise Lost("unbounded" if is_large else "negative" if is_negative else "undefined", time)


class Walk(ABC):
    """Equations on their way. The `state` may be replaced between moves. The `integral` is of what is observed."""

    def __init__(self, state: np.ndarray, time: float, observe: Observe | None) -> None:
        self.state, self.time = state, time
        self.observe: Observe = observe or np.array
        self.integral = np.zeros(len(self.observed))

    @property
    def observed(self) -> np.ndarray:
        return self.observe(self.state)

    @abstractmethod
    def to(self, time: float) -> None: ...

    def through(self, times: np.ndarray, end: float) -> list[Look]:
        """Go to `end`, with a look at each of the rising times before it."""
        looks = []
        for time in times.tolist():
            self.to(time)
            looks.append((self.observed, self.integral))
        self.to(end)
        return looks


class Happening(Protocol):
    @property
    def next_time(self) -> float: ...

    def happen(self) -> None: ...


class Events(NamedTuple):
    """`amounts` gives the covers or densities that a condition reads, and `apply` does what an event does."""

    agenda: Agenda
    amounts: Callable[[], np.ndarray]
    apply: Callable[[Event], None]

    @property
    def next_time(self) -> float:
        return self.agenda.next_time

    def happen(self) -> None:
        if event := self.agenda.take(self.amounts()):
            self.apply(event)


class Course(NamedTuple):
    """A row for each time: what is observed, and its integral since the walk began."""

    states: np.ndarray
    integrals: np.ndarray


def follow(walk: Walk, times: Sequence[float] | np.ndarray, happenings: Sequence[Happening] = ()) -> Course:
    """Through the times, which may be in any order. A look at the time of a happening sees it done.

    Of two happenings at one time, the earlier in the list comes first. One that is overdue happens at once.
    """
    rising, order = np.unique(times, return_inverse=True)
    if rising[0] < walk.time:
        raise ValueError(f"the walk is already past the time {rising[0]}.")
    looks: list[Look] = []
    while True:
        due = min(happenings, key=lambda each: each.next_time, default=None)
        stop = max(walk.time, float(min(due.next_time, rising[-1]) if due else rising[-1]))
        looks += walk.through(rising[len(looks) : rising.searchsorted(stop)], stop)
        if due is None or due.next_time > stop:
            break
        due.happen()
    looks.append((walk.observed, walk.integral))
    return Course(*np.array(looks)[order].swapaxes(0, 1))
