"""The cells around a cell, sorted into shells. Each shell has its own densities of pairs.

One neighborhood is one shell. With several, a cell goes to the shell of the one that weighs it most, so that
nested ones give rings, as in the multiscale pair approximation of Ellner (2001).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from abm.neighborhoods import Geometry, Stencil, stencil


class Shell(NamedTuple):
    name: str  # The neighborhood that weighs most in it.
    steps: Stencil  # The weights add up to 1: they are the chances of drawing each cell as the partner.
    whole: dict[str, float]  # By neighborhood, the share of its weight that lies in the shell,
    partner: dict[str, float]  # and the mean share that the partner has.
    even: bool  # Whether each neighborhood weighs all of its cells alike.

    @property
    def size(self) -> float:
        """Its number of cells or, if their weights differ, the number of equal ones that would vary as much."""
        return len(self.steps.weights) if self.even else 1 / float(self.steps.weights @ self.steps.weights)


def shells(neighborhoods: Sequence[str], geometry: Geometry) -> list[Shell]:
    """The nearest first."""
    stencils = [stencil(name, geometry) for name in neighborhoods]
    steps, places = np.unique(np.concatenate([each.rows + 1j * each.columns for each in stencils]), return_inverse=True)
    weights = np.zeros((len(stencils), len(steps)))
    ends = np.cumsum([len(each.weights) for each in stencils])
    for row, each, place in zip(weights, stencils, np.split(places, ends[:-1]), strict=True):
        row[place] = each.weights / each.weights.sum()
    owners, found = weights.argmax(axis=0), []
    for owner in np.unique(owners):
        inside, own = steps[owners == owner], weights[:, owners == owner]
        chances = own[owner] / own[owner].sum()
        whole, partner = (
            dict(zip(neighborhoods, each.tolist(), strict=True)) for each in (own.sum(axis=1), own @ chances)
        )
        drawn = Stencil(inside.real.astype(int), inside.imag.astype(int), chances)
        found.append(Shell(neighborhoods[owner], drawn, whole, partner, not np.ptp(own, axis=1).any()))
    return sorted(found, key=lambda each: np.hypot(each.steps.rows, each.steps.columns) @ each.steps.weights)
