"""Where a front is, and how fast it moves."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from abm.measures.tiling import Tiling

_MARGIN = 0.1  # The share of the way, at either end, in which a front feels the landscape's end.
_CLARITY = 25.0  # The least ratio of the variance that the step explains to that of one band about the step.


class Track(NamedTuple):
    positions: np.ndarray  # How far beyond the origin's border the front is on each map. NaN where there is none.
    speed: float  # Positive if the state gains ground.


class Fronts:
    """The fronts that set out from the border of `origin`, which may have any shape."""

    def __init__(self, origin: np.ndarray, tiling: Tiling) -> None:
        inside, outside = origin & tiling.valid, ~origin & tiling.valid
        # The border lies half a cell from the centers on either side of it.
        beyond = np.where(inside, 0.5 - _steps_to(outside, tiling), _steps_to(inside, tiling) - 0.5)
        beyond = np.where(inside, np.minimum(beyond, -0.5), np.maximum(beyond, 0.5))
        self._sectors = [_Bands(beyond, sector, tiling.step) for sector in _sectors(origin, tiling)]

    def follow(self, maps: Iterable[np.ndarray], times: np.ndarray) -> Track:
        """A front is followed until it is first lost. Its speed is fitted to the later half of its positions."""
        positions, side = np.full(len(times), np.nan), 0
        for index, present in enumerate(maps):
            places, sides = zip(*(bands.locate(present) for bands in self._sectors), strict=True)
            found = sides[0] if len(set(sides)) == 1 else 0
            if side and found != side:
                break
            if side := found:
                positions[index] = np.mean(places)
        seen = np.flatnonzero(np.isfinite(positions))
        if len(seen) < 2:
            return Track(positions, math.nan)
        late = seen[(len(seen) - 1) // 2 :]
        since = times[late] - times[late].mean()
        moved = positions[late] - positions[late[0]]
        return Track(positions, float(side * (since @ moved) / (since @ since)) + 0.0)


def _sectors(origin: np.ndarray, tiling: Tiling) -> list[np.ndarray]:
    """The cells nearest to each border of a stripe from north to south; for any other shape, all cells.

    A stripe's two fronts wander apart, and one step fitted to both would lag behind their mean.
    """
    width = origin.shape[1]
    borders = np.flatnonzero(origin[0] != np.roll(origin[0], 1))
    borders = borders if tiling.wraps[1] else borders[borders > 0]
    if len(borders) != 2 or (origin != origin[0]).any():
        return [tiling.valid]
    gaps = abs(np.arange(width) + 0.5 - borders[:, None])
    nearest = (np.minimum(gaps, width - gaps) if tiling.wraps[1] else gaps).argmin(axis=0)
    sectors = [tiling.valid & (nearest == border) for border in (0, 1)]
    return sectors if all((each & origin).any() and (each & ~origin).any() for each in sectors) else [tiling.valid]


class _Bands:
    """Part of a landscape, cut into bands by the steps that its cells lie beyond the origin's border."""

    def __init__(self, beyond: np.ndarray, within: np.ndarray, step: float) -> None:
        bands, self._band = np.unique(np.floor(beyond[within] + 1e-6), return_inverse=True)
        self._within, self._cells = within, np.bincount(self._band).astype(float)
        self._borders = (bands[:-1] + 1 + bands[1:]) / 2 * step
        self._limits = (1 - _MARGIN) * step * np.array([bands[0], bands[-1] + 1])

    def locate(self, present: np.ndarray) -> tuple[float, int]:
        """The step that best fits the bands' cover, and the state's side of it: 1 behind, -1 ahead, 0 if no step."""
        held = np.bincount(self._band, present[self._within])
        cells_behind, held_behind = self._cells.cumsum()[:-1], held.cumsum()[:-1]
        cells_ahead = self._cells.sum() - cells_behind
        behind, ahead = held_behind / cells_behind, (held.sum() - held_behind) / cells_ahead
        explained = cells_behind * cells_ahead / self._cells.sum() * (behind - ahead) ** 2
        best = explained.argmax()
        total = self._cells @ (held / self._cells - held.sum() / self._cells.sum()) ** 2
        clear = explained[best] * max(1, len(held) - 2) > _CLARITY * (total - explained[best])
        low, high = sorted((behind[best], ahead[best]))
        steep = low < high and (2 * low <= high or 2 * (1 - high) <= 1 - low)
        if clear and steep and self._limits[0] < self._borders[best] < self._limits[1]:
            return float(self._borders[best]), 1 if behind[best] > ahead[best] else -1
        return math.nan, 0


def _steps_to(target: np.ndarray, tiling: Tiling) -> np.ndarray:
    """The distance from each cell to the nearest one of `target`, in steps."""
    grid = tiling.spread(target)
    pads = [side // 2 * wraps for side, wraps in zip(grid.shape, tiling.wraps, strict=True)]
    padded = np.pad(~grid, [(pad, pad) for pad in pads], mode="wrap")
    nearest = ndimage.distance_transform_edt(padded, tiling.spacing, return_distances=False, return_indices=True)
    rows, columns = np.ogrid[pads[0] : pads[0] + grid.shape[0], pads[1] : pads[1] + grid.shape[1]]
    down, across = nearest[0][rows, columns] - rows, nearest[1][rows, columns] - columns
    return tiling.gather(np.hypot(down * tiling.spacing[0], across * tiling.spacing[1])) / tiling.step
