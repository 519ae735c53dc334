"""What a fire meets: the chances by state and direction, the barriers, and the lie of the land."""

import math
from typing import NamedTuple

import numpy as np

from abm import neighborhoods
from abm.errors import InputError
from abm.fire.regime import BARRIERS, Regime
from abm.grid import Grid, byte_count, offsets, row_starts
from abm.space import UNSUITABLE_CODE, Space


class Terrain(NamedTuple):
    """Tables by code have 256 entries. Maps are by address, and empty if there is no such layer."""

    grid: Grid
    wraps: bool
    steps: np.ndarray  # By direction: rows down, columns across, and the offset.
    corners: bool  # Whether diagonal steps pass between two cells.
    chances: np.ndarray  # By direction and code: of catching fire from a burning neighbor, on level ground.
    thresholds: np.ndarray  # The same, as the 32 random bits below which it happens.
    certain: bool  # Whether all of those are 0 or 1.
    wind: np.ndarray  # By direction: its factor, which the chances have in them.
    slopes: np.ndarray  # By direction: the logarithm of the chance's factor for each unit of rise.
    barrier: np.ndarray
    elevation: np.ndarray
    tinder: np.ndarray  # What individuals add to a cell's flammability.
    survival: np.ndarray
    scorch: np.ndarray
    becomes: np.ndarray


def require_still(regime: Regime, space: Space) -> None:
    if moving := [name for name in regime.layers if name in space.layers and space.layers[name].speed]:
        raise InputError(f"fire needs the layer {moving[0]} to stay in place. Leave out its speed.")


def survey(regime: Regime, space: Space, grid: Grid) -> Terrain:
    name = regime.neighborhood or ("hex" if space.hexagonal else "von-neumann")
    rows, columns, _ = neighborhoods.stencil(name, space.geometry)
    north, east = -rows * (math.sqrt(0.75) if space.hexagonal else 1), columns + 0.5 * (rows & grid.shear)
    distance, source = np.hypot(north, east), math.radians(regime.wind_from)
    downwind = -(north * math.cos(source) + east * math.sin(source)) / distance
    wind = np.exp(regime.wind * downwind)
    chances = np.outer(wind, _by_code(regime.flammability, 0))
    sloped = regime.spreads and "elevation" in space.layers
    return Terrain(
        grid,
        space.boundary == "periodic",
        np.column_stack([rows, columns, offsets(grid, rows, columns)]),
        name == "moore",
        chances,
        np.round(np.minimum(chances, 1) * 2**32).astype(np.uint64),
        bool(((chances == 0) | (chances >= 1)).all()),
        wind,
        regime.slope / (distance * (regime.cell_size or 1)),
        by_address(sheltered(space, 0), grid) if space.layers.keys() & set(BARRIERS) else np.empty(0, bool),
        by_address(space.layers["elevation"].values, grid) if sloped else np.empty(0),
        np.empty(0),
        _by_code(regime.survival, 1),
        _by_code(regime.scorch, 0),
        _by_code([regime.states.index(state) for state in regime.becomes], 0).astype(np.uint8),
    )


def sheltered(space: Space, time: float) -> np.ndarray:
    """The map of the cells that a barrier keeps from burning."""
    mask = np.zeros(space.shape, bool)
    for name in space.layers.keys() & set(BARRIERS):
        mask |= space.layers[name].at(time) > 0.5
    return mask


def strike_weights(space: Space) -> np.ndarray | None:
    """The running sum over the map of how likely lightning is at each cell, unless that is the same everywhere."""
    if "ignition" not in space.layers:
        return None if space.ground is None else np.cumsum(space.ground <= UNSUITABLE_CODE, dtype=float)
    weights = np.nan_to_num(space.layers["ignition"].values)
    if weights.min() < 0 or not weights.any():
        raise InputError("the layer ignition must be at least 0 everywhere, and above 0 somewhere.")
    return np.cumsum(weights)


def _by_code(by_state: tuple[float, ...] | list[int], other: float) -> np.ndarray:
    return np.concatenate([by_state, np.full(256 - len(by_state), float(other))])


def by_address(values: np.ndarray, grid: Grid) -> np.ndarray:
    laid_out = np.zeros(byte_count(grid), values.dtype)
    for start, row in zip(row_starts(grid), values, strict=True):
        laid_out[start : start + grid.width] = row
    return laid_out
