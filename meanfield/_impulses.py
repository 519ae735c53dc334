"""Fires, as a flow names them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

REGIMES = ("periodic", "poisson", "fuel")


@dataclass(frozen=True)
class Fire:
    """Fires that leave the share `survival` of each state.

    They come every `interval` ("periodic"), at random with that mean ("poisson"), or with the hazard
    Σ flammability × fuel ("fuel"). A list has a value for each state but the first of a group of shares,
    which takes what burns; one value serves them all. `flammability` may also have a value for every state.
    """

    regime: str
    survival: float | Sequence[float]
    interval: float = 1.0
    flammability: float | Sequence[float] = 1.0

    def __post_init__(self) -> None:
        if self.regime not in REGIMES:
            raise ValueError(f'unknown fire regime "{self.regime}". Choose from: {", ".join(REGIMES)}.')
        if not all(0 <= share <= 1 for share in np.ravel(self.survival)):
            raise ValueError("a fire's survival must be from 0 to 1.")
        if not 0 < self.interval < math.inf or not all(0 <= each < math.inf for each in np.ravel(self.flammability)):
            raise ValueError("a fire's interval must be above 0, and its flammability at least 0.")


@dataclass(frozen=True, kw_only=True)
class Jumps(Fire):
    """Fires that do more than thin each state: they multiply it by `matrix`, and `hazard` is that of a unit of each."""

    matrix: np.ndarray
    hazard: np.ndarray
