"""Over how many random histories equations are averaged, and what is said of that."""

from collections.abc import Sequence
from typing import NamedTuple

from abm.schedule import Schedule

MOST = 100  # Replicates whose histories the equations meet.
_OF_FIRE, _FIRES = 16, 300  # Other histories of fire are averaged, up to so many of them or of their fires.


class Run(NamedTuple):
    """The one that equations are set beside."""

    schedule: Schedule
    seed: int
    replicates: int


def wanted(fires: int) -> int:
    """How many histories of fire, if one has so many."""
    return min(max(_FIRES // max(1, fires), 1), _OF_FIRE)


def shared(approximation: str, count: int, influences: Sequence[str]) -> str:
    which = "the run's own" if count == 1 else f"the mean over the first {count} replicates'"
    return f"The {approximation} has {which} random {' and '.join(influences)}."


def of_other_fires(approximation: str, count: int, space: str = "lattice") -> str:
    histories = "has one history" if count == 1 else f"is the mean of {count} histories"
    return f"The {approximation} {histories} of random fires, other than the {space}'s."
