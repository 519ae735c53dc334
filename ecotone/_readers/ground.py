"""Lengths and areas on the ground, from coordinates in any system.

The earth is taken for a sphere, which is right to half a percent. A projection that is about as true as that, such as
UTM or a national grid, is believed as it stands. Any other, such as Web Mercator, is measured where the map lies.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, blame, quote
from ecotone._readers.hints import NO_HINTS, Hints
from ecotone._readers.raster import Georeference

EARTH = 6_371_009  # Its mean radius, in meters.
DEGREES = "EPSG:4326"
_TRUE_WITHIN = 0.015  # The sphere's own error, and that of UTM at the edge of a zone, stay below this.
_LENGTHS = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "dm": 0.1, "cm": 0.01}
_SPELLED = {
    "m": r"^(m|met(er|re|ro)s?)\b",
    "km": r"^(km|kilomet)",
    "ft": r"\b(ft|ftus|foot|feet|foot_us)\b",
    "dm": r"^(dm|decimet)",
    "cm": r"^(cm|centimet)",
}
_PLANES = {"meters": ("metre", 1.0), "km": ("kilometre", 1000.0), "feet": ("foot", 0.3048)}
_SPELLINGS = {"m": "meters", "metres": "meters", "kilometers": "km", "kilometres": "km", "ft": "feet"}


class Cell(NamedTuple):
    """The sides of the cell in the middle of a map. They are in meters if the map has a coordinate system."""

    height: float
    width: float
    is_in_meters: bool
    note: str = ""  # How they came about, unless they are the file's own numbers.


class Places(NamedTuple):
    """Rows of x and y in meters or, with `degrees`, of longitude and latitude."""

    points: np.ndarray
    degrees: bool
    note: str = ""


@contextmanager
def quietly() -> Iterator[None]:
    """Every call to GDAL goes in here, or it prints its errors itself."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    with rasterio.Env(PROJ_NETWORK="OFF"), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield


def system(text: str) -> str:
    """The WKT for a code such as EPSG:32618, for WKT or a PROJ string, or for degrees, meters, km or feet."""
    from rasterio.crs import CRS

    word = _SPELLINGS.get(text.strip().lower(), text.strip().lower())
    if word in _PLANES:
        return 'LOCAL_CS["{}",UNIT["{}",{:g}]]'.format(word, *_PLANES[word])
    word = {"degrees": DEGREES, "wgs84": DEGREES, "wgs 84": DEGREES}.get(word, word)
    # GDAL would also take the name of a file, or an address, and open it.
    with quietly():
        try:
            if code := re.fullmatch(r"(?i)(epsg|esri|)[: ]*(\d{4,6}(\+\d{4,6})?)", word):
                return str(CRS.from_user_input(f"{code[1].upper() or 'EPSG'}:{code[2]}").to_wkt())
            if word.startswith("+proj=") and not re.search(r"grids=|init=|file=|[/\\]", word):
                return str(CRS.from_proj4(text.strip()).to_wkt())
            if re.match(r"[a-z_]+\[", word):
                return str(CRS.from_wkt(text.strip()).to_wkt())
        except ValueError:
            pass
    raise InputError(
        f"{quote(text)} is no coordinate system. Give a code such as EPSG:32618, WKT, or degrees, meters, km or feet."
    )


def name_of(crs: str) -> str:
    """Its name, for a note."""
    name = (re.search(r'"([^"]{1,80})', crs) or ["", "unnamed"])[1]
    return "an unnamed system" if name.lower() in ("unnamed", "unknown") else name


def is_geographic(crs: str) -> bool:
    return bool(crs and horizontal(crs).is_geographic)


def is_on_earth(crs: str) -> bool:
    """Whether it says where the coordinates lie, and not just their unit."""
    return bool(crs and (is_geographic(crs) or horizontal(crs).is_projected))


def same(first: str, second: str) -> bool:
    """Whether they place points alike. Their names, order of axes and system of heights may differ."""
    one, other = horizontal(first), horizontal(second)
    with quietly():
        return bool(one == other or (one.to_dict() and one.to_dict() == other.to_dict()))


def meters_of_a_unit(crs: str) -> float:
    """As the system has it, and not as on the ground. It must not be geographic."""
    with quietly():
        return float(horizontal(crs).units_factor[1])


def definition(crs: str) -> dict[str, Any]:
    """As PROJJSON, without its system of heights and its shift to another datum."""
    with quietly():
        found = horizontal(crs).to_dict(projjson=True)
    return dict(found.get("source_crs", found))


def unit_of(crs: str) -> str:
    """That of its coordinates, for a label."""
    if is_geographic(crs):
        return "degrees"
    meters = meters_of_a_unit(crs)
    return next((name for name, each in _LENGTHS.items() if math.isclose(meters, each, rel_tol=1e-4)), "map units")


def meters_in(unit: str) -> float | None:
    """In a unit of length as files spell it, such as metre, ft or US survey foot. None if it is no such unit."""
    return next((_LENGTHS[name] for name, spelled in _SPELLED.items() if re.search(spelled, unit.lower())), None)


def moved(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """Rows of x and y in another system. Both must lie on the earth."""
    from rasterio._err import CPLE_BaseError
    from rasterio.warp import transform

    with quietly():
        try:
            found = np.column_stack(transform(horizontal(source), horizontal(target), *points.T))
        except CPLE_BaseError:
            found = np.array([np.nan])
    if not np.isfinite(found).all():
        raise InputError(f"its coordinates lie outside {name_of(source)}, or cannot be put into {name_of(target)}.")
    return found


def refuse_what_looks_like_degrees(points: np.ndarray, spacing: float | None, hints: Hints) -> None:
    """For coordinates with no system. `spacing` is the side of a cell or a polygon, and None for scattered points.

    Degrees lie within their bounds. Their cells are far smaller than one unit. A plot has the origin in its corner or
    in its middle, or is the unit square, or is a grid of whole numbers.
    """
    x, y = points.T
    is_in_bounds = x.min() >= -180.5 and x.max() <= 360.5 and abs(y).max() <= 90.5
    if spacing is None:
        low, high, width = points.min(axis=0), points.max(axis=0), np.ptp(points, axis=0).max()
        is_from_corner = low.min() >= 0 and (low.max() <= width / 2 or not (points % 1).any())
        is_centered = abs(low + high).max() <= width / 2 and abs(points).max() <= 90
        is_plot = is_from_corner or is_centered or abs(points).max() <= 1 or not width
    else:
        is_plot = spacing >= 1 or (abs(x.min()) <= spacing and abs(y.min()) <= spacing)
    if is_in_bounds and not is_plot:
        raise InputError(
            f"it names no coordinate system, and its coordinates look like degrees: x from {x.min():.6g} to "
            f"{x.max():.6g}, y from {y.min():.6g} to {y.max():.6g}. If they are, give {hints.option('crs', DEGREES)}. "
            f"If not, give their unit, as {hints.option('crs', 'meters')} or {hints.option('crs', 'km')}."
        )


def refuse_a_map_in_degrees(where: Georeference, shape: tuple[int, ...], hints: Hints = NO_HINTS) -> None:
    """For a map with no system, from which a length is wanted."""
    y, x = where.centers(shape)
    spacing = abs(where.transform[1])
    if y[-1] < 0 and any(math.isclose(spacing * columns, 360, rel_tol=1e-3) for columns in (len(x), len(x) - 1)):
        spacing = min(spacing, 0.5)  # A grid around the globe may have cells of whole degrees.
    refuse_what_looks_like_degrees(np.array([[x[0], y[-1]], [x[-1], y[0]]]), spacing, hints)


def places(points: np.ndarray, crs: str) -> Places:
    """In a form in which their distances are those on the ground."""
    if not crs:
        return Places(points, degrees=False)
    if is_geographic(crs):
        return Places(_in_degrees(points, crs), True, "Distances between degrees are along the great circle.")
    if _is_true(scales := _scales(_corners(points), crs), crs):
        unit = meters_of_a_unit(crs)
        return Places(points * unit, False, "" if unit == 1 else f"A unit of its coordinates is {unit:.6g} m.")
    note = f"A unit of {name_of(crs)} is {_span(scales[:, :2])} m here, so distances are taken on the ground."
    return Places(_in_degrees(points, crs), True, note)


def square_meters(points: np.ndarray, crs: str) -> np.ndarray:
    """For each point, the ground that a square unit of the map covers there. With no system, 1."""
    if not crs:
        return np.ones(len(points))
    if not is_geographic(crs) and _is_true(_scales(_corners(points), crs), crs):
        return np.full(len(points), meters_of_a_unit(crs) ** 2)
    return _scales(points, crs)[:, 2]


@lru_cache(16)  # Each point of a sweep asks for it again.
def cell(where: Georeference, shape: tuple[int, ...]) -> Cell:
    sides = abs(np.array([where.transform[1], where.transform[5]]))
    if not where.crs:
        return Cell(sides[1], sides[0], is_in_meters=False)
    y, x = where.centers(shape)
    scales = _scales(_corners(np.array([[x[0], y[0]], [x[-1], y[-1]]])), where.crs)
    if not is_geographic(where.crs) and _is_true(scales, where.crs):
        width, height = (sides * (unit := meters_of_a_unit(where.crs))).tolist()
        return Cell(height, width, True, "" if unit == 1 else f"A cell is {width:.6g} x {height:.6g} m.")
    widths, heights = (sides * scales[:, :2]).T
    note = f"On the ground, a cell of {name_of(where.crs)} is {_rounded(widths[0])} x {_rounded(heights[0])} m"
    if np.ptp(widths) > _TRUE_WITHIN * widths[0] or np.ptp(heights) > _TRUE_WITHIN * heights[0]:
        note += (
            f" in the middle of the map, and that is taken for all. Across the map its width is {_span(widths)} m "
            f"and its height {_span(heights)} m; project it to even them out"
        )
    return Cell(float(heights[0]), float(widths[0]), True, f"{note}.")


def side(where: Georeference, shape: tuple[int, ...], remedy: str) -> float:
    """That of a map's square cells, in meters. With no system, the map is taken to be in meters."""
    if not where.crs:
        with blame("the raster"):
            refuse_a_map_in_degrees(where, shape)
    found = cell(where, shape)
    if not math.isclose(found.width, found.height, rel_tol=_TRUE_WITHIN):
        size = f"{_rounded(found.width)} x {_rounded(found.height)}{' m on the ground' if found.is_in_meters else ''}"
        raise InputError(f"the raster's cells are not squares, but {size}. Project it, or {remedy}.")
    return found.width


def horizontal(crs: str) -> Any:
    """Without its system of heights."""
    from rasterio.crs import CRS

    with quietly():
        whole = CRS.from_wkt(crs)
        parts = whole.to_dict(projjson=True).get("components") if crs.lstrip().upper().startswith("COMP") else None
        return CRS.from_dict(parts[0]) if parts else whole


def _in_degrees(points: np.ndarray, crs: str) -> np.ndarray:
    if not is_geographic(crs):
        return moved(points, crs, system(DEGREES))
    with quietly():
        degrees = points * round(math.degrees(horizontal(crs).units_factor[1]), 12)
    if abs(degrees[:, 1]).max() > 90.5 or abs(degrees[:, 0]).max() > 360.5:
        raise InputError(f"its coordinates are too large for {name_of(crs)}, which is in degrees. Give its true crs.")
    return degrees


def _corners(points: np.ndarray) -> np.ndarray:
    """The middle of their bounding box, and then the points that lie furthest in each direction."""
    extremes = [*points.argmin(axis=0), *points.argmax(axis=0)]
    return np.vstack([(points.min(axis=0) + points.max(axis=0)) / 2, points[extremes]])


def _scales(points: np.ndarray, crs: str) -> np.ndarray:
    """For each point: the meters in a unit of x, those in a unit of y, and the square meters in a square unit."""
    if not is_on_earth(crs):
        return np.tile(meters_of_a_unit(crs) ** np.array([1, 1, 2]), (len(points), 1))
    step = 1e-5 if is_geographic(crs) else 1 / meters_of_a_unit(crs)
    here, east, north = (on_the_globe(_in_degrees(points + shift, crs)) for shift in ((0, 0), (step, 0), (0, step)))
    east, north = (east - here) / step, (north - here) / step
    return np.column_stack([np.linalg.norm(each, axis=1) for each in (east, north, np.cross(east, north))])


def on_the_globe(degrees: np.ndarray) -> np.ndarray:
    """Rows of longitude and latitude as points in space, in meters from the earth's center."""
    east, north = np.radians(degrees.T)
    return EARTH * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _is_true(scales: np.ndarray, crs: str) -> bool:
    return bool((abs(scales[:, :2] / meters_of_a_unit(crs) - 1) <= _TRUE_WITHIN).all())


def _span(numbers: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(_rounded(each, 3) for each in (numbers.min(), numbers.max())))


def _rounded(number: float, digits: int = 4) -> str:
    return f"{float(f'{number:.{digits}g}'):,.12g}"
