"""Where the patches of a table lie, and what its coordinates are in."""

import math

import numpy as np

from abm.errors import InputError
from ecotone._readers import ground
from ecotone._readers.graph import Located, in_system
from ecotone._readers.networks import headings
from ecotone._readers.networks.columns import Columns

_NO_PLACE = (-999, -9999, -99999)  # As both x and y.


def axes(columns: Columns) -> list[int]:
    """Gives out the roles x and y, to projected coordinates before degrees. Empty if the table has neither."""
    for meanings in (("x", "y"), ("longitude", "latitude")):
        pairs = list(zip("xy", meanings, strict=True))
        if all(columns.is_given(role) or _fitting(columns, meaning) for role, meaning in pairs):
            found = [columns.take(role, meaning, columns.holds_numbers) for role, meaning in pairs]
            if None not in found:
                return [columns.roles["x"], columns.roles["y"]]
            columns.roles.pop("x", None)
            columns.roles.pop("y", None)
    return []


def coordinates(columns: Columns) -> np.ndarray:
    """As the table has them, with NaN for a patch that has none."""
    points = columns.table.numbers([columns.roles["x"], columns.roles["y"]])
    points[np.isin(points, _NO_PLACE).all(axis=1)] = np.nan
    return points


def located(columns: Columns, crs: str) -> Located:
    """The system is the given one, or else the header tells the unit, or else the table's own degrees do."""
    points, names = coordinates(columns), [columns.table.names[columns.roles[role]] for role in "xy"]
    if _is(names[0], "latitude") and _is(names[1], "longitude"):
        raise InputError("x is the longitude and y the latitude. Give their columns the other way round.")
    says_degrees = (_is(names[0], "longitude") and _is(names[1], "latitude")) or all(map(headings.is_in_degrees, names))
    if ground.is_geographic(crs) if crs else says_degrees:
        return _in_degrees(columns, points, crs)
    if crs:
        columns.remark("y", f"in {ground.name_of(crs)}")
        return in_system(points, crs)
    x, y = (headings.unit(name, role) for name, role in zip(names, "xy", strict=True))
    if unit := x or y:
        scale = (x or unit).size, (y or unit).size
        columns.remark("y", f"in {(y or unit).name}")
        return Located(points * scale, scale=scale)
    if found := _by_its_degrees(columns, points):
        return found
    ground.refuse_what_looks_like_degrees(points, None, columns.hints)
    columns.remark("y", "taken for meters; see --crs")
    return Located(points)


def _is(name: str, meaning: str) -> bool:
    return headings.rank(name, meaning) is not None


def _fitting(columns: Columns, meaning: str) -> list[int]:
    return [at for rank, at in columns.ranked(meaning) if rank < headings.LIKELY or columns.holds_numbers(at)]


def _in_degrees(columns: Columns, points: np.ndarray, crs: str) -> Located:
    signs = []
    for role, values, bound in zip("xy", points.T, (360, 90), strict=True):
        name, is_reversed = (
            columns.name(columns.roles[role]),
            headings.is_reversed(columns.table.names[columns.roles[role]]),
        )
        if is_reversed and (values < 0).any():
            raise InputError(f"{name} counts west or south, but has negative values. Remove one or the other.")
        if (wrong := abs(values) > bound).any():
            line = columns.table.rows[int(wrong.argmax())].line
            raise InputError(f"line {line}: {name} must be in decimal degrees. If it is not, give its system as --crs.")
        if is_reversed or role == "y":
            columns.remark(role, f"in degrees {'west' if role == 'x' else 'south'}" if is_reversed else "in degrees")
        signs.append(-1.0 if is_reversed else 1.0)
    return Located(points * signs, True, crs, (signs[0], signs[1]))


def _by_its_degrees(columns: Columns, points: np.ndarray) -> Located | None:
    """A table that also has longitudes and latitudes shows how long a unit of its x and y is."""
    others = [next(iter(_fitting(columns, meaning)), None) for meaning in ("longitude", "latitude")]
    if others[0] is None or others[1] is None:
        return None
    try:
        degrees = columns.table.numbers([others[0], others[1]])
    except InputError:
        return None
    if (known := (abs(degrees) <= (360, 90)).all(axis=1)).sum() < 2:
        return None
    # From each patch to the one that lies furthest west, on the map and on the ground.
    pair = points[known], ground.on_the_globe(degrees[known])
    mapped, true = (np.linalg.norm(each - each[pair[0][:, 0].argmin()], axis=1) for each in pair)
    meters = true.sum() / mapped.sum() if mapped.any() else 0
    if not meters or np.linalg.norm(true - meters * mapped) > 0.15 * np.linalg.norm(true):
        return None  # The degrees are too coarse to tell.
    for unit in (headings.LENGTHS[name] for name in ("m", "km", "ft")):
        if math.isclose(meters, unit.size, rel_tol=0.05):
            columns.remark("y", f"in {unit.name}, as its degrees show")
            return Located(points * unit.size, scale=(unit.size, unit.size))
    if known.all() and np.allclose(points, degrees, atol=0.01):
        return _in_degrees(columns, points, "")
    raise InputError(
        f"by its longitudes and latitudes, a unit of its x and y is {meters:.3g} m. Give their system, as in "
        f"--crs EPSG:3857 or --crs meters, or give {columns.option('x', others[0])} {columns.option('y', others[1])}."
    )
