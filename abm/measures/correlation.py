"""How alike cells are, by the distance between them."""

import math

import numpy as np
from scipy import fft

from abm.measures.tiling import Tiling


def morans_i(values: np.ndarray, tiling: Tiling) -> float:
    """Moran's (1950) I, with a weight of 1 for cells that share a side. NaN if all cells are alike or none touch."""
    inside = values[tiling.valid]
    if inside.min() == inside.max():
        return math.nan
    total, pairs = 0.0, 0
    for one, other, _ in tiling.sides(values - inside.mean(dtype=float)):
        total, pairs = total + np.einsum("i,i", one, other), pairs + len(one)
    return float(total / pairs / inside.var(dtype=float)) if pairs else math.nan


def crowding(one: np.ndarray, other: np.ndarray, shared: float, tiling: Tiling) -> float:
    """The pair correlation of individuals within a cell. `shared` of them are counted in both maps."""
    one, other = one[tiling.valid].astype(float), other[tiling.valid].astype(float)
    pairs = one.sum() * other.sum() - shared
    return float(len(one) * ((one * other).sum() - shared) / pairs) if pairs > 0 else math.nan


class Rings:
    """The pairs of cells in a landscape, by distance. Ring k holds those over k - 1 and at most k steps apart.

    Sums over the pairs at every offset are one convolution. The same convolution of the mask counts the pairs,
    so edges and no-data bias nothing. On a torus, a pair counts once, at its shortest distance.
    """

    def __init__(self, tiling: Tiling, count: int) -> None:
        self._tiling, self._count = tiling, count
        shape, offsets = [], []
        for side, wraps, spacing in zip(tiling.spread(tiling.valid).shape, tiling.wraps, tiling.spacing, strict=True):
            reach = min(int(count * tiling.step / spacing + 1e-6), side // 2 if wraps else side - 1)
            shape.append(side if wraps else fft.next_fast_len(side + reach, real=True))
            offsets.append(np.arange(-reach + (wraps and 2 * reach == side), reach + 1))
        self._shape, self._window = tuple(shape), np.ix_(*offsets)
        distance = np.hypot(self._window[0] * tiling.spacing[0], self._window[1] * tiling.spacing[1])
        self._ring = np.ceil(distance / tiling.step - 1e-6).astype(np.intp).ravel()
        self._pairs = self._sums(tiling.valid, tiling.valid)

    def correlation(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """In each ring, the mean product of two cells' values, over its mean in all pairs of different cells.

        That is exactly 1, on average, when the cells are shuffled. NaN where there is no pair.
        """
        first, second = one[self._tiling.valid].astype(float), other[self._tiling.valid].astype(float)
        everywhere = first.sum() * second.sum() - (first * second).sum()
        if everywhere <= 0:
            return np.full(self._count, np.nan)
        expected = self._pairs * (everywhere / len(first) / (len(first) - 1))
        return self._sums(one, other) / np.where(self._pairs > 0, expected, np.nan)

    def _sums(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        spectrum = self._transform(one)
        spectrum *= (spectrum if other is one else self._transform(other)).conj()
        sums = fft.irfft2(spectrum, self._shape, overwrite_x=True)[self._window]
        if one.dtype.kind != "f" and other.dtype.kind != "f":
            sums = np.rint(sums)
        return np.bincount(self._ring, sums.clip(0).ravel(), self._count + 1)[1 : self._count + 1]

    def _transform(self, values: np.ndarray) -> np.ndarray:
        return fft.rfft2(self._tiling.spread(np.where(self._tiling.valid, values, 0).astype(float)), self._shape)


def farthest(tiling: Tiling) -> int:
    """No two cells lie more steps apart than this."""
    sides = zip(tiling.spread(tiling.valid).shape, tiling.wraps, tiling.spacing, strict=True)
    distance = math.hypot(*((side // 2 if wraps else side - 1) * spacing for side, wraps, spacing in sides))
    return max(1, math.ceil(distance / tiling.step - 1e-6))
