"""Neighborhoods: which cells a cell feels, and with what weight."""

import math
import re
from typing import NamedTuple

import numpy as np

from abm import values
from abm.errors import InputError, quote

FORMS = {
    "von-neumann": "",
    "moore": "",
    "hex": "",
    "radius": "R",
    "square": "R",
    "exponential": "MEAN",
    "gaussian": "SD",
    "power": "SCALE,EXPONENT",
    "global": "",
}
MAX_NEIGHBORS = 70_000_000
TAIL = 1e-6  # The share of a kernel's weight that may be cut off.
_METERS = re.compile(r"(:[^,]*[\d.])\s*m(?=\s*(,|$))", re.IGNORECASE)


class Geometry(NamedTuple):
    """What a neighborhood needs to know of its lattice."""

    extent: tuple[int, int]  # The most rows and columns that can lie between two cells.
    ring: bool
    hexagonal: bool


class Stencil(NamedTuple):
    """The steps from a cell to its neighbors. Weights are relative.

    Odd rows of a hexagonal lattice lie half a cell to the east. The steps are those from an even
    row; from an odd one, a step to an even row goes one column further east.
    """

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


def canonical(text: object) -> str:
    """The one spelling of a valid neighborhood. Its length is in cells or, with an m after it, in meters."""
    plain, unit = _METERS.subn(r"\1", str(text))
    kind, numbers = values.form(plain, FORMS, "neighborhood")
    if kind in ("radius", "square") and numbers[0] < 1 and not unit:
        raise InputError(f"the neighborhood {quote(text)} holds no cell. R must be at least 1.")
    if not all(1e-6 <= number <= 1e12 for number in numbers):
        raise InputError(f"the numbers in the neighborhood {quote(text)} must lie between 1e-6 and 1e12.")
    written = [f"{number:.15g}" + "m" * (unit and not index) for index, number in enumerate(numbers)]
    return f"{kind}:{','.join(written)}".rstrip(":")


def in_cells(neighborhood: str, cell_size: float | None) -> str:
    """A canonical neighborhood with its length in cells, whose side is `cell_size` meters."""
    if not (found := _METERS.search(neighborhood)):
        return neighborhood
    if cell_size is None:
        raise InputError(f"{neighborhood} is in meters, but this model counts distances in cells. Leave out the m.")
    return _METERS.sub(f":{float(found[1][1:]) / cell_size:.15g}", neighborhood)


def stencil(neighborhood: str, geometry: Geometry, *, own: bool = False) -> Stencil:
    """With `own`, a cell is among its own neighbors, at distance 0."""
    kind, numbers = values.form(neighborhood, FORMS, "neighborhood")
    if geometry.hexagonal and kind in ("von-neumann", "moore", "square"):
        raise InputError(f"{neighborhood} needs square cells, but hex makes them hexagons. Use radius:R with hex.")
    radius = _radius(kind, numbers, geometry)
    height, width = _reach(kind, radius, geometry)
    rows = np.arange(-height, height + 1, dtype=np.int32)[:, None]
    columns = np.arange(-width, width + 1, dtype=np.int32)[None, :]
    if kind in ("moore", "square"):
        distance = np.maximum(abs(rows), abs(columns)).astype(float)
    elif geometry.hexagonal:
        distance = np.hypot(rows * math.sqrt(0.75), columns + 0.5 * (rows & 1))
    else:
        distance = np.hypot(rows, columns)
    inside = ((distance > 0) | own) & (distance <= radius + 1e-9)
    rows, columns = (np.broadcast_to(steps, inside.shape)[inside] for steps in (rows, columns))
    distance = distance[inside]
    if kind not in _TAILED:
        return Stencil(rows, columns, np.ones(len(distance)))
    logarithms = _log_weights(kind, numbers, distance, geometry)
    weights = np.exp(logarithms - logarithms.max())
    kept = distance <= _cut(distance, weights)
    return Stencil(rows[kept], columns[kept], weights[kept])


def is_weighted(neighborhood: str) -> bool:
    return neighborhood.partition(":")[0] in _TAILED


def size_limit(neighborhood: str, geometry: Geometry) -> int:
    """The most cells that `stencil` handles, found without building it."""
    kind, numbers = values.form(neighborhood, FORMS, "neighborhood")
    return math.prod(2 * side + 1 for side in _reach(kind, _radius(kind, numbers, geometry), geometry))


def reach_in_plane(neighborhood: str) -> float:
    """For patches at any distances."""
    kind, numbers = values.form(neighborhood, FORMS, "neighborhood")
    if kind not in (*_TAILED, "radius"):
        raise InputError(f"{neighborhood} needs cells. Between patches, use radius, exponential, gaussian or power.")
    return _radius(kind, numbers, _PLANE)


def weights_in_plane(neighborhood: str, distance: np.ndarray) -> np.ndarray:
    kind, numbers = values.form(neighborhood, FORMS, "neighborhood")
    return np.exp(_log_weights(kind, numbers, distance, _PLANE)) if kind in _TAILED else 1.0 * (distance <= numbers[0])


_PLANE = Geometry((0, 0), ring=False, hexagonal=False)
_TAILED = ("exponential", "gaussian", "power")


def _radius(kind: str, numbers: tuple[float, ...], geometry: Geometry) -> float:
    """A distance beyond which the kernel has no weight, or a thousand times less than `TAIL`."""
    if kind == "exponential":
        return 1 + 25 * numbers[0] / (1 if geometry.ring else 2)
    if kind == "gaussian":
        return 1 + 6.5 * numbers[0]
    if kind == "power":
        scale, exponent = numbers
        return (scale + 1) * math.exp(min(100, 25 / (exponent - 2))) - scale if exponent > 2 else math.inf
    return numbers[0] if numbers else 1


def _reach(kind: str, radius: float, geometry: Geometry) -> tuple[int, int]:
    height, width = (radius / math.sqrt(0.75), radius + 0.5) if geometry.hexagonal else (radius, radius)
    if kind in _TAILED:
        height, width = min(height, geometry.extent[0]), min(width, max(1, geometry.extent[1]))
    height, width = 0 if geometry.ring else int(height + 1e-9), int(width + 1e-9)
    if (2 * height + 1) * (2 * width + 1) > MAX_NEIGHBORS:
        raise InputError(
            f"the {kind} neighborhood would span {2 * width + 1:,} x {2 * height + 1:,} cells, "
            f"and the limit is {MAX_NEIGHBORS:,}. Use a narrower one, or global."
        )
    return height, width


def _log_weights(kind: str, numbers: tuple[float, ...], distance: np.ndarray, geometry: Geometry) -> np.ndarray:
    if kind == "exponential":
        # In the plane there are more cells further out, so the mean distance is twice the decay length.
        return -distance * (1 if geometry.ring else 2) / numbers[0]
    if kind == "gaussian":
        return -0.5 * (distance / numbers[0]) ** 2
    return -numbers[1] * np.log1p(distance / numbers[0])


def _cut(distance: np.ndarray, weights: np.ndarray) -> float:
    """The least whole distance beyond which under `TAIL` of the weight lies."""
    within = np.bincount(np.ceil(distance - 1e-9).astype(np.intp), weights).cumsum()
    return float(np.searchsorted(within, (1 - TAIL) * within[-1], side="right")) + 1e-9
