"""How a layer's coordinates relate to those of the grid or the nodes that it is laid over."""

from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from ecotone._readers import ground
from ecotone._readers.hints import Hints

_SIDE = np.linspace(0, 1, 21)
_TURNS = (0, -360, 360)


class Box(NamedTuple):
    west: float
    east: float
    south: float
    north: float
    crs: str

    def __str__(self) -> str:
        system = f" in {ground.name_of(self.crs)}" if self.crs else ""
        return "x {:.10g} to {:.10g}, y {:.10g} to {:.10g}".format(*self[:4]) + system

    def widened(self, x: float, y: float) -> "Box":
        return Box(self.west - x, self.east + x, self.south - y, self.north + y, self.crs)

    def meets(self, other: "Box") -> bool:
        in_x = self.west <= other.east and other.west <= self.east
        return in_x and self.south <= other.north and other.south <= self.north

    def turned(self, degrees: float) -> "Box":
        return self._replace(west=self.west + degrees, east=self.east + degrees)

    def within(self, crs: str) -> "Box":
        """The box around this one in another system."""
        if not differ(self.crs, crs):
            return self._replace(crs=crs or self.crs)
        x, y = np.meshgrid(self.west + (self.east - self.west) * _SIDE, self.south + (self.north - self.south) * _SIDE)
        try:
            points = ground.moved(np.column_stack([x.ravel(), y.ravel()]), self.crs, crs)
        except InputError:  # It reaches past that system's edge, as a continent does past a UTM zone.
            return Box(-1e12, 1e12, -1e12, 1e12, crs)
        if ground.is_geographic(crs):
            points = near(points, points[len(points) // 2, 0])
        return box_of(points, crs)


def box_of(points: np.ndarray, crs: str) -> Box:
    (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    return Box(west, east, south, north, crs)


def differ(first: str, second: str) -> bool:
    """Whether coordinates must be projected from one system to the other."""
    return (
        first != second and ground.is_on_earth(first) and ground.is_on_earth(second) and not ground.same(first, second)
    )


def near(points: np.ndarray, longitude: float) -> np.ndarray:
    """With their longitudes within half a turn of this one."""
    return points - np.outer(np.round((points[:, 0] - longitude) / 360), (360, 0))


def turns(layer: Box, target: Box) -> list[int]:
    """What to add to the layer's x to make it meet the target, since longitudes may run from 0 or from -180."""
    around = target.within(layer.crs)
    possible = _TURNS if ground.is_geographic(around.crs) else (0,)
    return [turn for turn in possible if layer.turned(turn).meets(around)]


def systems(layer: Box, target: Box, whose: str, hints: Hints) -> list[str]:
    """Notes on how the layer's system relates to the target's. Where only one lies on the earth, it serves both."""
    if differ(layer.crs, target.crs):
        return [f"It was projected from {ground.name_of(layer.crs)}."]
    if not layer.crs:
        return [f"It names no coordinate system, and is taken to be in that of {whose}."] if target.crs else []
    if not target.crs:
        agree = not ground.is_geographic(layer.crs) or max(map(abs, target[:4])) <= 360.5
    else:
        agree = ground.unit_of(layer.crs) == ground.unit_of(target.crs)
    if not agree:
        raise elsewhere(layer, target, whose, hints)
    return [] if target.crs else [f"Its coordinates are taken for those of {whose}, which names no system."]


def elsewhere(layer: Box, target: Box, whose: str, hints: Hints) -> InputError:
    remedy = f"Check the file, or give its true coordinate system, as in {hints.option('crs', 'EPSG:4326')}."
    if ground.is_on_earth(layer.crs) and not ground.is_on_earth(target.crs):
        remedy = (
            f"Give the coordinate system of {whose}, as in --crs EPSG:32618, "
            f"or {hints.option('crs', 'meters')} if both are on one plane."
        )
    return InputError(f"no part of it lies on {whose}. It has data at {layer}, but {whose} covers {target}. {remedy}")


def box_of_shapes(shapes: Any, crs: str) -> Box:
    import shapely

    return box_of(shapely.total_bounds(shapes).reshape(2, 2), crs)
