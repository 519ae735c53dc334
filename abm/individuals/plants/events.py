"""What an event can do to a stand. A state is a number among `STATES`."""

import math
from typing import NamedTuple

from abm.events import Times


class StepTimes(Times):
    """Times at the ends of steps. A step is whole months, so rounding to these makes equal times compare as equal."""

    def at(self, turn: int) -> float:
        time = self.first + turn * self.every if turn else self.first
        return round(12 * time) / 12 if time < self.last + 1 / 24 else math.inf


class Release(NamedTuple):
    """Individuals of a state are brought in, each to one of the cells at random."""

    state: int
    number: int


class Cull(NamedTuple):
    """Each individual survives with its state's chance, and plants that have reached the `safe_age` always do.

    A burn stays out of refuges and firebreaks.
    """

    survival: tuple[float, ...]
    safe_age: float = math.inf
    is_burn: bool = False


class Restage(NamedTuple):
    """With the chance `share`, each seed or plant of the `sources` becomes a plant at the first age of the `target`."""

    sources: tuple[int, ...]
    target: int
    share: float


class Shelter(NamedTuple):
    """The moth attacks no plant there, in the step that begins then."""


Action = Release | Cull | Restage  # Those that change the numbers at once.


def is_burn(action: object) -> bool:
    return isinstance(action, Cull) and action.is_burn
