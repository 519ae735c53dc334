"""How the cells of one state are spread over ages, once as many enter it as leave."""

from collections.abc import Iterable

import numpy as np

from abm.rates.tree import AGE, Rate
from ecotone._bridge.driven.breaks import jumps, line_from

_YOUNGEST, _LAST_JUMP, _OLDEST = 1e-7, 100, 1e8  # In lengths of the run.


class Ages:
    """Classes of age, each wider than the last by one factor. One begins wherever one of the rates jumps."""

    def __init__(self, rates: Iterable[Rate], time: float, count: int) -> None:
        edges = np.append(0, time * np.geomspace(_YOUNGEST, _OLDEST, count))
        edges = np.union1d(edges, jumps(rates, {AGE: line_from(0)}, 0, _LAST_JUMP * time)[:-1])
        self.middles, self._widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)

    def shares(self, leaving: np.ndarray) -> np.ndarray:
        """Of each class, if cells leave it at these rates. Those that never leave are among the oldest."""
        spent = np.nan_to_num(leaving * self._widths, nan=np.inf, posinf=np.inf).clip(1e-300, 1e100)
        reached = np.exp(-np.append(0, np.cumsum(spent[:-1])))
        times = reached * self._widths * -np.expm1(-spent) / spent
        return times / times.sum()
