"""What a system settles to, across two parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from meanfield import _newton
from meanfield._equilibria import search
from meanfield._reduced import Reduced, margins
from meanfield._systems import System

Regime = tuple[tuple[str, ...], ...]
_SECOND_LOOKS = 200


@dataclass(frozen=True, eq=False)
class RegimeMap:
    """`labels[i, j]` indexes `regimes`, for value `i` of the first of the `axes` and value `j` of the second.

    A regime lists the stable equilibria, each as the states that are present in it. With two it is bistable, and
    with none the system cycles, is chaotic, grows without bound or has a continuum.
    """

    axes: dict[str, np.ndarray]
    labels: np.ndarray
    regimes: list[Regime]


def regimes(system: System, axes: Mapping[str, Sequence[float] | np.ndarray]) -> RegimeMap:
    """The stable equilibria at every pair of the values of two parameters."""
    if len(axes) != 2:
        raise ValueError(f"a regime map has two parameters, but got {len(axes)}.")
    grids = [grid.ravel() for grid in np.meshgrid(*map(np.asarray, axes.values()), indexing="ij")]
    reduced, found = Reduced(system), []
    chunk = max(1, 2000 // (len(reduced.free) ** 2 + 2 ** min(10, len(reduced.free))))
    for first in range(0, len(grids[0]), chunk):
        values = {name: grid[first : first + chunk].astype(float) for name, grid in zip(axes, grids, strict=True)}
        found += _regimes_at(reduced.at(values), len(grids[0][first : first + chunk]))
    if reduced.pairs:  # Fewer seeds lead to each root, so where none was stable, many more are tried.
        for index in [index for index, regime in enumerate(found) if not regime][:_SECOND_LOOKS]:
            values = {name: grid[[index]].astype(float) for name, grid in zip(axes, grids, strict=True)}
            found[index] = _regimes_at(reduced.at(values), 1, 400)[0]
    kinds = sorted(set(found), key=lambda regime: (len(regime), [len(each) for each in regime], regime))
    labels = np.array([kinds.index(regime) for regime in found]).reshape([len(values) for values in axes.values()])
    return RegimeMap({name: np.asarray(values, float) for name, values in axes.items()}, labels, kinds)


def _regimes_at(system: Reduced, count: int, seeds: int = 32) -> list[Regime]:
    stand_in = system.system._stand_in()
    searched = system if stand_in.system is system.system else Reduced(stand_in.system)
    points, is_root = search(searched, seeds, count)
    owners, points = np.flatnonzero(is_root) // (len(is_root) // count), points[:, is_root]
    once = np.unique(np.vstack([owners, points.round(12), points > 0]), axis=1, return_index=True)[1]
    owners, points = owners[once], points[:, once]
    if not stand_in.exact:
        points, is_root = _newton.polish(system.take(owners), points)
        owners, points = owners[is_root], points[:, is_root]
    some = system.take(owners)
    eigenvalues = some.spectra(points)
    stable = margins(eigenvalues, system.system.discrete).max(axis=1) < -1e-10
    states, names = some.embed(points), np.array(system.system.states)
    if system.pairs:
        states, names = system.pairs.ends @ states, np.array(system.pairs.kinds)
    found = []
    for owner in range(count):
        left, present = states[:, stable & (owners == owner)], []
        while left.size:
            present.append(tuple(names[left[:, 0] > 0].tolist()))
            left = left[:, ~np.isclose(left, left[:, :1], rtol=1e-5, atol=1e-8).all(axis=0)]
        found.append(tuple(sorted(present, key=lambda each: (len(each), each))))
    return found
