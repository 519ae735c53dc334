"""How the cells of one state are spread over ages, once as many enter it as leave."""

from collections.abc import Iterable, Iterator

import numpy as np

from abm.rates.arithmetic import evaluate
from abm.rates.tree import AGE, Call, Rate, variables

_YOUNGEST, _OLDEST = 1e-7, 1e8  # In lengths of the run.


class Ages:
    """Classes of age, each wider than the last by one factor. One begins wherever a comparison of the age turns."""

    def __init__(self, rates: Iterable[Rate], time: float, count: int) -> None:
        edges = np.append(0, time * np.geomspace(_YOUNGEST, _OLDEST, count))
        edges = np.unique(np.concatenate([edges, *(each for rate in rates for each in _turns(rate, edges))]))
        self.middles, self._widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)

    def shares(self, leaving: np.ndarray) -> np.ndarray:
        """Of each class, if cells leave it at these rates. Those that never leave are among the oldest."""
        spent = np.nan_to_num(leaving * self._widths, nan=np.inf, posinf=np.inf).clip(1e-300, 1e100)
        reached = np.exp(-np.append(0, np.cumsum(spent[:-1])))
        times = reached * self._widths * -np.expm1(-spent) / spent
        return times / times.sum()


def _turns(rate: Rate, edges: np.ndarray) -> Iterator[np.ndarray]:
    if not isinstance(rate, Call):
        return
    if rate.function in ("<", "<=") and variables(rate) == (AGE,):
        holds = evaluate(rate, {AGE: edges})
        before = np.flatnonzero(np.diff(holds))
        low, high = edges[before], edges[before + 1]
        for _ in range(45):
            same = evaluate(rate, {AGE: (middle := (low + high) / 2)}) == holds[before]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        yield high
    for each in rate.arguments:
        yield from _turns(each, edges)
