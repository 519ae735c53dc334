"""The mean of a rate that counts a node's neighbors, each of which has its own chances.

The number in one state is Poisson-binomial, and its law is built up neighbor by neighbor. A `near` on the same links
goes with that number in proportion, which is exact unless areas weigh the links unequally.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.errors import Unsupported
from abm.network import Links
from abm.rates.arithmetic import evaluate
from abm.rates.tree import AGE, Call, Name, Near, Rate, counts_in, replaced, variables
from abm.rules import COUNTED
from ecotone._bridge.sites import Known

MOST_CASES = 2_000_000  # Rows, times the ways to fill the largest neighborhood.


def chance_of(state: str) -> Name:
    """The key under which each node's own chance of a state is known. No user's name has a space."""
    return Name(f"chance of {state}")


class Counted:
    """It has a row for each of the `nodes`. In that row, the node in `partners` is known to be in the state `drawn`."""

    def __init__(
        self,
        rate: Rate,
        links: Mapping[str, Links],
        nodes: np.ndarray,
        partners: np.ndarray | None = None,
        drawn: str = "",
    ) -> None:
        counted, *others = {str(near.neighborhood) for each in counts_in(rate) for near in _near(each)}
        if others:
            raise Unsupported("on a network, the mean field takes one counted neighborhood in a rate. Write near.")
        plain = counted.removeprefix(COUNTED)
        self._states = list(dict.fromkeys(each.state for each in _near(rate) if each.neighborhood in (counted, plain)))
        self._along = [each for each in _near(rate) if each.neighborhood == plain]
        self._rate, self._drawn = replaced(rate, _as_name), drawn
        self._pattern = pattern = (links[counted].shares > 0).astype(float).tocsr()
        degrees = np.diff(pattern.indptr)
        self._weights = links[plain if self._along else counted].shares @ np.ones(len(degrees)) / np.maximum(degrees, 1)
        self._shape = (int(degrees.max()) + 1,) * len(self._states)
        if (cases := len(nodes) * self._shape[0] ** len(self._shape)) > MOST_CASES:
            raise Unsupported(
                f"the mean of its count would be a sum over {cases:,} cases, where the limit is {MOST_CASES:,}. "
                "Count fewer states, use a network with fewer links at a node, or write near."
            )
        # With the best-linked rows first, those that have a k-th neighbor are the first so many.
        self._order = np.argsort(-degrees[nodes], kind="stable")
        self._nodes, self._slots = nodes[self._order], []
        for slot in range(degrees[nodes].max(initial=0)):
            rows = int((degrees[self._nodes] > slot).sum())
            neighbors = pattern.indices[pattern.indptr[self._nodes[:rows]] + slot]
            self._slots.append((neighbors, False if partners is None else neighbors == partners[self._order[:rows]]))

    def mean(self, known: Known) -> np.ndarray:
        """For each row, and for each age if the rate reads it."""
        law = self._law(known).reshape(-1, 1, len(self._nodes))
        numbers = dict(zip(self._states, np.indices(self._shape).reshape(len(self._shape), -1, 1, 1), strict=True))
        values: Known = {key: each[self._nodes] if np.ndim(each) == 1 else each for key, each in known.items()}
        values |= {_number_of(state): each for state, each in numbers.items()}
        for near in self._along:
            expected = self._pattern @ known[chance_of(near.state)]
            weights = np.divide(known[near], expected, out=self._weights.copy(), where=expected > 0)
            values[near] = numbers[near.state] * weights[self._nodes]
        with np.errstate(invalid="ignore"):
            sorted_mean = np.where(law > 0, law * evaluate(self._rate, values), 0).sum(axis=0)
        mean = np.empty_like(sorted_mean)
        mean[:, self._order] = sorted_mean
        return mean if AGE in variables(self._rate) else mean[0]

    def _law(self, known: Known) -> np.ndarray:
        """The chance of each number of neighbors in each state, with the rows last."""
        law = np.zeros((*self._shape, len(self._nodes)))
        law[(0,) * len(self._shape)] = 1
        for slot, (neighbors, is_partner) in enumerate(self._slots):
            reached: Any = (*[slice(slot + 1)] * len(self._shape), slice(len(neighbors)))
            chances = [
                np.where(is_partner, state == self._drawn, known[chance_of(state)][neighbors]) for state in self._states
            ]
            before = law[reached].copy()
            law[reached] *= np.maximum(1 - sum(chances), 0)
            for axis, chance in enumerate(chances):
                law[(*reached[:axis], slice(1, slot + 2), *reached[axis + 1 :])] += before * chance
        return law


def _near(rate: Rate) -> list[Near]:
    return [each for each in variables(rate) if isinstance(each, Near)]


def _number_of(state: str) -> Name:
    return Name(f"number of {state}")


def _as_name(part: Rate) -> Rate | None:
    match part:
        case Call("count", (_, Near(state))):
            return _number_of(state)
    return None
