"""The habitat, sorted into a few strata that are alike in their layers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from abm.space import OPEN, UNSUITABLE_CODE, Space


class Stratum(NamedTuple):
    members: np.ndarray  # Indexes into `Space.on_habitat`.
    values: dict[str, float]


def stratify(space: Space, layers: Sequence[str], most: int) -> list[Stratum]:
    """Exact if the layers have at most `most` combinations of values. Otherwise, the most varied stratum is
    split at its mean again and again, and each is represented by its mean."""
    values = np.array([space.on_habitat(name) for name in layers])
    scale = np.maximum(values.var(axis=1), 1e-300)

    def spread(members: np.ndarray) -> np.ndarray:
        chosen = values[:, members]
        return np.where(np.ptp(chosen, axis=1) > 0, chosen.var(axis=1) / scale * len(members), 0)

    groups = [np.arange(values.shape[1])]
    spreads = [spread(groups[0])]
    while len(groups) < most and np.max(spreads) > 0:
        index, layer = divmod(int(np.argmax(spreads)), len(layers))
        members = groups.pop(index)
        chosen = values[layer, members]
        above = chosen > np.clip(chosen.mean(), chosen.min(), np.nextafter(chosen.max(), -np.inf))
        groups += [members[~above], members[above]]
        spreads = [*spreads[:index], *spreads[index + 1 :], *map(spread, groups[-2:])]
    return [Stratum(each, dict(zip(layers, values[:, each].mean(axis=1).tolist(), strict=True))) for each in groups]


def starting_counts(space: Space, members: np.ndarray | None, shares: Sequence[float]) -> np.ndarray:
    """The expected number of cells in each state, in one stratum or in the whole habitat."""
    if members is None:
        census = space.census
    elif space.ground is None:
        return len(members) * np.array(shares)
    else:
        census = np.bincount(space.ground[space.ground < UNSUITABLE_CODE][members], minlength=256)
    return census[: len(shares)] + census[OPEN] * np.array(shares)
