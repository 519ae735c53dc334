"""The maps to be measured, whether they come from a result or from rasters."""

import math
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from abm import values
from abm.errors import InputError, blame, quote, unknown
from abm.model import UNSUITABLE
from abm.space import NO_DATA
from ecotone._readers import overlay, rasters, results
from ecotone._readers.grids import colors
from ecotone._readers.hints import Hints
from ecotone._readers.raster import Georeference, Raster
from ecotone._readers.text import read_bytes
from ecotone._result import reading
from ecotone._scenario import landscape
from ecotone._scenario.options import paths

_MAX_CLASSES = 255


@dataclass(frozen=True, eq=False)
class Maps:
    """`stack` is [replicate, frame, y, x], and has the states after the frames if it holds counts or amounts."""

    name: str
    stack: np.ndarray
    codes: Mapping[str, float]  # Each state's value in the maps, or its place in the stack.
    valid: np.ndarray
    replicates: np.ndarray
    times: np.ndarray
    georeference: Georeference | None
    chosen: Sequence[str]  # The states to measure if none are named.
    lattice: str = "square"
    wraps: tuple[bool, bool] = (False, False)
    burn_in: float = -math.inf
    origin: np.ndarray | None = None  # The front or patch that the run started from.
    counted: bool = False  # Whether the amounts are whole things, of which two can share a cell.
    covers: frozenset[str] = frozenset()  # Among such amounts, the states of the cells themselves, which are 1 or 0.
    notes: Sequence[str] = ()  # What was taken from the files.

    @property
    def categorical(self) -> bool:
        return self.stack.ndim == 4

    def members(self, group: str) -> set[str]:
        """The states that a name such as `sapling+tree` unites."""
        names = [group] if group in self.codes else [name.strip() for name in group.split("+")]
        if wrong := [name for name in names if name not in self.codes]:
            raise unknown("state", wrong[0], self.codes)
        if 0 < len(self.covers.intersection(names)) < len(set(names)):
            raise InputError(f"{quote(group)} adds individuals to a state of the cells. Measure them apart.")
        return set(names)

    def amounts(self, replicate: int, frame: int, states: set[str]) -> np.ndarray:
        """How much of the states each cell holds or, if they are those of cells, whether it is in one."""
        shown = self.stack[replicate, frame]
        if self.categorical:
            return np.logical_or.reduce([shown == self.codes[state] for state in states]) & self.valid
        found = np.where(self.valid, shown[[int(self.codes[state]) for state in sorted(states)]].sum(axis=0), 0)
        return found > 0 if states <= self.covers else found


def files_of(source: Any) -> list[Path]:
    return paths([each for each in _items(source) if _is_path(each)])


def read(source: Any, times: Sequence[float] | None, hints: Hints, *, amounts: bool, needs_unit: bool) -> Maps:
    """With `amounts`, a raster holds a quantity and not classes. `needs_unit` is as for `rasters.read`."""
    is_stack = hints.band is not None and isinstance(source, np.ndarray)
    items, files = [source] if is_stack else _items(source), files_of(source)
    if not any(isinstance(each, xr.Dataset) for each in items) and not any(map(_is_result, files)):
        return _from_rasters([_raster(each, hints, needs_unit=needs_unit) for each in items], times, amounts)
    if hints.band or hints.nodata is not None or hints.crs or hints.sheets:
        raise InputError("band, nodata, crs and sheet say how to read a raster, but this is a result. Leave them out.")
    if len(items) > 1:
        raise InputError("only rasters make a series. Measure one result at a time.")
    if times is not None:
        raise InputError("times is for a series of rasters. A result has its own.")
    if not files:
        return _from_result(results.decoded(items[0]))
    with blame(files[0]):
        return _from_result(results.load(files[0]))


def _is_result(path: Path) -> bool:
    """One that is damaged counts, so that it is told of as a result."""
    with blame(path):
        return path.suffix.lower() == ".nc" and read_bytes(path, 4) == b"\x89HDF" and not results.is_foreign(path)


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _items(source: Any) -> list[Any]:
    """A list of files or of maps is a series. A list of rows is one map."""
    if isinstance(source, xr.DataArray):
        raise InputError("a variable alone does not say what its lattice is. Give the whole result, or its .values.")
    if isinstance(source, np.ndarray):
        return list(source) if source.ndim == 3 and len(source) else [source]
    if isinstance(source, list | tuple) and source:
        first = source[0]
        if _is_path(first) or isinstance(first, xr.Dataset) or _array(first).ndim == 2:
            return list(source)
    return [source]


def _array(item: Any) -> np.ndarray:
    try:
        return np.asanyarray(item)
    except ValueError:
        raise InputError("the rows of a map must all have one length.") from None


def _raster(item: Any, hints: Hints, *, needs_unit: bool) -> Raster:
    if _is_path(item):
        return rasters.read(paths(item)[0], hints, needs_unit=needs_unit)
    if not values.is_list(item):
        raise InputError(f"expected a result, a raster's file or an array, but got {quote(item)}.")
    return rasters.of_array("the map", _array(item), hints)


def _require_alike(raster: Raster, first: Raster) -> None:
    """The rasters of a series are never resampled, since that would change their patches."""
    remedy = "The rasters of a series must share one grid."
    if raster.shape != first.shape:
        one, other = ("{1} x {0}".format(*each.shape) for each in (raster, first))
        raise InputError(f"{raster.name} is {one} cells but {first.name} is {other}. {remedy}")
    if not colors.agree(raster.colors, first.colors):
        raise InputError(f"{raster.name} and {first.name} number their colors differently. Save them with one palette.")
    if not (raster.georeference and first.georeference):
        return
    extents = raster.georeference.extent(raster.shape), first.georeference.extent(first.shape)
    if not np.allclose(*extents, rtol=0, atol=abs(first.georeference.transform[1]) / 100):
        one, other = ("x {:.10g} to {:.10g}, y {:.10g} to {:.10g}".format(*extent) for extent in extents)
        raise InputError(f"{raster.name} covers {one} but {first.name} covers {other}. {remedy}")
    if overlay.differ(raster.georeference.crs, first.georeference.crs):
        raise InputError(f"{raster.name} and {first.name} have different coordinate systems. {remedy}")


def _from_rasters(series: list[Raster], times: Sequence[float] | None, amounts: bool) -> Maps:
    first = series[0]
    for raster in series[1:]:
        _require_alike(raster, first)
    moments = np.arange(len(series), dtype=float) if times is None else np.array(times, float)
    if len(moments) != len(series) or (np.diff(moments) <= 0).any():
        raise InputError(f"times: expected one for each raster ({len(series)}), in rising order.")
    valid = np.logical_and.reduce([raster.valid for raster in series])
    stack = np.stack([raster.values for raster in series])[None]
    name = Path(first.name).name + (f" to {Path(series[-1].name).name}" if len(series) > 1 else "")
    if amounts:
        stack, codes = stack[:, :, None].astype(float), {"value": 0}
    else:
        classes = np.unique(stack[..., valid])
        if len(classes) > _MAX_CLASSES or (classes != np.round(classes)).any():
            raise InputError(
                f"{name} holds {'fractions' if len(classes) <= _MAX_CLASSES else f'{len(classes):,} values'}, "
                "so it is no map of classes. To measure a quantity, give above: the value that a patch's cells exceed."
            )
        codes = {str(int(each)): each for each in classes}
    notes = [f"Read {Path(each.name).name}: {' '.join(each.notes)}" for each in series if each.notes]
    return Maps(name, stack, codes, valid, np.arange(1), moments, first.georeference, list(codes), notes=notes)


def _from_result(result: xr.Dataset) -> Maps:
    if "ecotone_format" not in result.attrs:
        raise InputError("expected a result of run or compare, or a selection from one with sel or isel.")
    if not reading.is_on_grid(result):
        raise InputError("the measures are for lattices, and this result is of a network. Use analyze for that.")
    counted, variable = reading.has_map_for_each_state(result), reading.frames(result)
    if variable is None:
        raise InputError("the result holds no maps of a lattice. Run it again with frames of 1 or more.")
    dimensions = ["replicate", "frame", "state", "y", "x"] if counted else ["replicate", "frame", "y", "x"]
    if lost := [each for each in dimensions if each not in variable.dims and each not in result.coords]:
        raise InputError(f"the maps have lost their dimension {lost[0]}. Select from a lattice's result with slices.")
    stack = variable.variable.set_dims(dimensions).values  # type: ignore[no-untyped-call]
    if not stack.size:
        raise InputError("the selection holds no maps. Widen it.")

    def along(name: str) -> np.ndarray:
        return np.atleast_1d(result[name].values)

    if (np.diff(along("frame")) <= 0).any():
        raise InputError("the selected frames are out of order. Sort them by time.")
    states = [str(state) for state in along("state")]
    scenario = tomllib.loads(result.attrs["scenario"])
    shape = stack.shape[-2:]
    size = result.attrs.get("size") or scenario.get("size")
    full = tuple(map(int, size.split("x")[::-1])) if size else shape
    lattice, periodic = result.attrs["lattice"], scenario.get("boundary") == "periodic"
    if "spatial_ref" not in result.coords and "x" in result.coords:
        _require_window(along("y"), along("x"), full[0] if lattice == "hexagonal" else None)
    elif lattice == "hexagonal" and shape[0] != full[0]:
        raise InputError("the rows of these hexagons cannot be placed once some are left out. Keep all of y.")
    start = scenario.get("start", "random")
    return Maps(
        result.attrs["model"],
        stack,
        {state: index for index, state in enumerate(states)} if counted else reading.codes(result),
        stack[0, 0, 0] >= 0 if counted else stack[0, 0] != NO_DATA,
        along("replicate"),
        along("frame").astype(float),
        reading.georeference(result.assign_coords(x=along("x"), y=along("y")) if "x" in result.coords else result),
        [state for state in states if state != UNSUITABLE] or states,
        lattice,
        (periodic and shape[0] == full[0], periodic and shape[1] == full[1]),
        float(result.attrs["burn_in"]),
        ~landscape.beyond_start(start, shape) if start != "random" and shape == full else None,
        counted=counted,
        covers=frozenset(reading.cover_states(result)),
        notes=reading.notes_of(result),
    )


def _require_window(y: np.ndarray, x: np.ndarray, hexagon_rows: int | None) -> None:
    if (np.diff(x) != 1).any() or (np.diff(y) != -1).any():
        raise InputError("the selected cells are not a window of the map. Select x and y with plain slices.")
    if hexagon_rows and int(hexagon_rows - y[0]) % 2:
        raise InputError("a window of hexagons must begin at an even row. Move it by one.")
