"""Whether the mean field holds for a run."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

AGREES, DIFFERS, UNDECIDED = "agrees", "differs", "undecided"


class Group(NamedTuple):
    """Replicates that end alike. Their mean is of the time after burn-in."""

    members: np.ndarray
    mean: np.ndarray
    error: np.ndarray


class Remedy(NamedTuple):
    """The factors by which more of the same run could settle a verdict."""

    replicates: float = 1
    time: float = 1
    samples: float = 1


@dataclass(frozen=True)
class Verdict:
    word: str
    reason: str
    advice: str  # What to change, if it is undecided.
    remedy: Remedy | None  # None if it is decided, or if only another model or landscape could decide it.
    groups: list[Group]  # The commonest first.
    extinct: dict[str, int]  # In how many replicates.
    periods: dict[str, float | None]  # Of a cycle on the `lattice` and in the `mean_field`.
    remarks: list[str]

    @property
    def labels(self) -> np.ndarray:
        """Each replicate's group."""
        members = [group.members for group in self.groups]
        return np.repeat(np.arange(len(members)), list(map(len, members)))[np.concatenate(members).argsort()]

    @property
    def sentences(self) -> list[str]:
        return [each for each in (self.reason, self.advice, *self.remarks) if each]
