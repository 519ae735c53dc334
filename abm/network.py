"""A network of patches. Its nodes lie in memory as one row of cells, each with neighbors of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Links:
    """What node `i` feels of each other node, as row `i` of a sparse matrix of `shares`.

    A row adds up to at most 1, and the rest is lost. `near` is `scale` times a sum of shares.
    """

    shares: Any
    scale: float
    noise = 1e-14  # In a sum of shares.

    @classmethod
    def of(cls, weights: Any, *, summed: bool) -> "Links":
        """With `summed`, `near` adds the weights up. Otherwise it is their share of the node's total."""
        shares, totals = weights.tocsr().astype(float), np.asarray(weights.sum(axis=1), float).ravel()
        scale = float(totals.max()) if summed and totals.any() else 1.0
        shares.data /= scale if summed else np.repeat(totals, np.diff(shares.indptr))
        return cls(shares, scale)

    @property
    def lost(self) -> np.ndarray:
        rest = 1 - self.shares.sum(axis=1)
        return np.where(rest > 1e-12, rest, 0)

    def __call__(self, cells: np.ndarray, _threads: int = 1) -> np.ndarray:
        return (self.shares @ cells.ravel().astype(float))[None]


@dataclass(frozen=True, eq=False)
class Network:
    """`links` has each neighborhood that the rules use. Row `i` of `reach` has the chances of fire leaving node `i`."""

    links: Mapping[str, Links]
    reach: Any = None
