"""Measure the spatial pattern of a result or a raster."""

import math
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Unpack

import numpy as np
import xarray as xr
from pydantic import BeforeValidator

from abm import values
from abm.errors import InputError, blame, quote
from abm.measures import correlation, fronts, patches
from abm.measures.tiling import Tiling
from abm.space import BOUNDARIES
from ecotone._machine import require_memory
from ecotone._output import measures as files
from ecotone._output import targets
from ecotone._readers import ground
from ecotone._readers.hints import Hints
from ecotone._scenario.commands import MeasureOptions
from ecotone._scenario.options import Band, Crs, NoData, Sheets, Table, one_of, paths
from ecotone._studies.measure import maps as sources
from ecotone._studies.measure.maps import Maps

_DEFAULT_RINGS = 30
_BYTES = 100  # For each cell, at the peak of the work. Hexagons take twice as many.
_MEANINGS = {
    "cover": "share of the landscape",
    "density": "mean amount in a cell",
    "patches": "number of patches",
    "mean_patch": "cells in the average patch",
    "largest_patch": "cells in the largest patch",
    "edge_length": "length of the border with other cells of the landscape",
    "morans_i": "Moran's I between cells that share a side",
    "spans_x": "whether a patch joins west and east",
    "spans_y": "whether a patch joins north and south",
    "wraps_x": "whether a patch goes around from west to east",
    "wraps_y": "whether a patch goes around from north to south",
    "pair_correlation": "pairs at this distance, over those of a shuffled map",
    "front_speed": "ground gained in a unit of time",
}


def _cell_size(value: Any) -> tuple[float, float]:
    sides = value.lower().split("x") if isinstance(value, str) else values.items(value)
    if len(sides) not in (1, 2):
        raise InputError(f"expected a side such as 30, or width x height such as 30x20, but got {quote(value)}.")
    return values.number(sides[-1], 1e-12, 1e12), values.number(sides[0], 1e-12, 1e12)


_Name = Annotated[str, BeforeValidator(lambda name: str(name).strip())]
_Number = Annotated[float, BeforeValidator(values.number)]


class _Options(Table):
    noun: ClassVar[str] = "option"

    state: Annotated[tuple[_Name, ...], BeforeValidator(values.items)] = ()
    around: _Name | None = None
    above: _Number | None = None
    neighborhood: Annotated[str, BeforeValidator(one_of("neighborhood", "moore", "von-neumann", "hex"))] | None = None
    boundary: Annotated[str, BeforeValidator(one_of("boundary", *BOUNDARIES))] | None = None
    cell_size: Annotated[tuple[float, float], BeforeValidator(_cell_size)] | None = None
    distance: Annotated[float, BeforeValidator(values.positive)] | None = None
    burn_in: _Number | None = None
    times: Annotated[list[_Number], BeforeValidator(values.items)] | None = None
    front: _Name | None = None
    band: Band | None = None
    nodata: NoData | None = None
    crs: Crs | None = None
    sheet: Sheets | None = None
    out: Annotated[tuple[Path, ...], BeforeValidator(paths)] = ()


def measure(
    source: Any, *, progress: Callable[[float], None] | None = None, **options: Unpack[MeasureOptions]
) -> xr.Dataset:
    """Measure patches, edges, spanning, Moran's I, pair correlation and front speed, for each state or class.

    `source` is a result, its file, a raster's file, an array, or a list of rasters or arrays in order of time.
    The options are those of the command line: `state`, `around`, `above`, `neighborhood`, `boundary`, `cell_size`,
    `distance`, `burn_in`, `times`, `front`, `band`, `nodata`, `crs`, `sheet` and `out`. Each measure NAME is a mean
    over maps, and comes with `NAME_stderr` and `NAME_by_map`. A mistake raises `InputError`.

        measure(run("levins", seed=1))["pair_correlation"].sel(state="occupied")
    """
    given = _Options.check(options)
    targets.check_beside(given.out, targets.OF_STUDIES, sources.files_of(source) or [source])
    named = [int(each) for each in re.findall(r"-?\d+", " ".join([*given.state, given.around or ""]))]
    hints = Hints(band=given.band, nodata=given.nodata, classes=named, crs=given.crs, sheets=given.sheet or ())
    maps = sources.read(source, given.times, hints, amounts=given.above is not None, needs_unit=not given.cell_size)
    if given.above is not None and maps.categorical:
        raise InputError("above is for counts and quantities, but each of these cells holds one state. Leave it out.")
    with blame("state"):
        groups = {name: maps.members(name) for name in given.state or maps.chosen}
    with blame(maps.name):
        tiling, unit = _tiling(maps, given)
    rule = _rule(maps, given)
    origin = _origin(maps, given)
    frames = _frames(maps, given.burn_in)
    measured = _patterns(maps, frames, groups, tiling, given, progress)
    if origin is not None:
        measured = measured.merge(_fronts(maps, groups, fronts.Fronts(origin, tiling), given.above or 0))
    measured.attrs = {
        "source": maps.name,
        "width": tiling.valid.shape[1],
        "height": tiling.valid.shape[0],
        "cells": int(tiling.valid.sum()),
        "neighborhood": rule,
        "periodic": " ".join(axis for axis, wraps in zip("xy", tiling.wraps[::-1], strict=True) if wraps),
        "unit": unit,
        "cell_area": tiling.cell_area,
        **({"around": given.around} if given.around else {}),
        **({"notes": "\n".join(maps.notes)} if maps.notes else {}),
    }
    for path in given.out:
        files.save(measured, path)
    return measured


def _tiling(maps: Maps, given: _Options) -> tuple[Tiling, str]:
    """With the unit of its lengths."""
    hexagonal = maps.lattice == "hexagonal" or given.neighborhood == "hex"
    cell, unit, where = (1.0, 1.0), "cells", maps.georeference
    if given.cell_size:
        cell, unit = given.cell_size, "map units"
        if hexagonal and cell[0] != cell[1]:
            raise InputError("hexagons have one size, the distance between their centers. Give cell-size one number.")
    elif where and not hexagonal:
        found = ground.cell(where, maps.valid.shape)
        cell, unit = (found.height, found.width), "m" if found.is_in_meters else "map units"
    down, across = (given.boundary == "periodic",) * 2 if given.boundary else maps.wraps
    height, width = maps.valid.shape  # No cell is its own neighbor, so one row wraps as a ring does.
    return Tiling(maps.valid, (down and height > 1, across and width > 1), hexagonal, cell), unit


def _rule(maps: Maps, given: _Options) -> str:
    """The neighborhood that joins cells into patches."""
    if maps.lattice == "hexagonal" and given.neighborhood not in (None, "hex"):
        raise InputError(f"{given.neighborhood} needs square cells, but these are hexagons. Leave out neighborhood.")
    if maps.lattice == "ring" and given.neighborhood == "hex":
        raise InputError("a ring has no hexagons. Leave out neighborhood.")
    return given.neighborhood or ("hex" if maps.lattice == "hexagonal" else "moore")


def _frames(maps: Maps, burn_in: float | None) -> np.ndarray:
    """Those from the burn-in on, or the last of a selection that ends before the run's own burn-in."""
    if burn_in is not None and burn_in > maps.times[-1]:
        raise InputError(f"burn-in is {burn_in:g}, but the last map is of time {maps.times[-1]:g}. Lower it.")
    start = min(maps.burn_in, maps.times[-1]) if burn_in is None else burn_in
    return np.flatnonzero((maps.times >= start) | np.isclose(maps.times, start, rtol=1e-12, atol=0))


def _present(amounts: np.ndarray, above: float) -> np.ndarray:
    return amounts if amounts.dtype == bool else amounts > above


def _origin(maps: Maps, given: _Options) -> np.ndarray | None:
    """The cells that a front sets out from, if there is one to follow."""
    origin = maps.origin if len(maps.times) > 1 else None
    if given.front:
        with blame("front"):
            if len(maps.times) < 2:
                raise InputError("a speed needs two maps or more. Keep more frames, or give a series of rasters.")
            first = (maps.amounts(each, 0, maps.members(given.front)) for each in range(len(maps.replicates)))
            origin = np.logical_or.reduce([_present(amounts, given.above or 0) for amounts in first])
    if origin is None or len(np.unique(origin[maps.valid])) == 2:
        return origin
    if given.front:
        raise InputError(f"front: {quote(given.front)} is everywhere or nowhere at first, so it has no front.")
    return None


def _patterns(
    maps: Maps,
    frames: np.ndarray,
    groups: dict[str, set[str]],
    tiling: Tiling,
    given: _Options,
    progress: Callable[[float], None] | None,
) -> xr.Dataset:
    with blame("around"):
        focus = maps.members(given.around) if given.around else None
    most = correlation.farthest(tiling)
    count = int(min(given.distance / tiling.step + 1e-6, most)) if given.distance else min(_DEFAULT_RINGS, most)
    if not count:
        raise InputError(f"distance is {given.distance:g}, but neighbors are {tiling.step:g} apart. Raise it.")
    shape = len(maps.replicates), len(frames), len(groups)
    padded = math.prod(side + min(count, side - 1) for side in tiling.valid.shape)
    needed = _BYTES * padded * (1 + tiling.hexagonal) + 32 * math.prod(shape) * (count + len(_MEANINGS))
    require_memory(needed, f"measuring {maps.name}", "Crop the map, or lower the distance.")
    rings = correlation.Rings(tiling, count)
    found: dict[str, np.ndarray] = {}
    sizes: list[Counter[int]] = [Counter() for _ in groups]
    for done, index in enumerate(np.ndindex(shape)):
        at, states = (index[0], frames[index[1]]), list(groups.values())[index[2]]
        amounts = maps.amounts(*at, states)
        numbers, cells = _one_map(amounts, tiling, given, categorical=maps.categorical)
        sizes[index[2]].update(dict(np.column_stack(np.unique(cells, return_counts=True)).tolist()))
        others = maps.amounts(*at, focus) if focus else amounts
        pairs = rings.correlation(amounts, others) if amounts.min() >= 0 else np.full(count, np.nan)
        if maps.counted and states | (focus or states) <= maps.covers:  # A cell makes no pair with itself.
            pairs = np.append(np.nan, pairs)
        elif maps.counted:
            shared = maps.amounts(*at, states & (focus or states)).sum()
            pairs = np.append(correlation.crowding(amounts, others, shared, tiling), pairs)
        for name, value in (numbers | {"pair_correlation": pairs}).items():
            if name not in found:
                found[name] = np.empty(shape + np.shape(value))
            found[name][index] = value
        if progress:
            progress((done + 1) / math.prod(shape))
    seen = sorted(set().union(*sizes))
    measured = xr.Dataset(
        coords={
            "replicate": maps.replicates,
            "frame": maps.times[frames],
            "state": np.array(list(groups), object),
            "distance": tiling.step * np.arange(0 if maps.counted else 1, count + 1),
            "patch_size": np.array(seen, np.int64),
        }
    )
    for name, each in found.items():
        dimensions = ("replicate", "frame", "state", "distance")[: each.ndim]
        measured = measured.assign(_summary(name, dimensions[2:], _mean(each, 1)))
        measured[f"{name}_by_map"] = dimensions, each
    tally = np.array([[counter[size] for size in seen] for counter in sizes]) / math.prod(shape[:2])
    measured["patch_count"] = ("state", "patch_size"), tally, {"long_name": "patches of this many cells, in a map"}
    return measured


def _one_map(
    amounts: np.ndarray, tiling: Tiling, given: _Options, *, categorical: bool
) -> tuple[dict[str, Any], np.ndarray]:
    """The measures that are single numbers, and the size of each patch."""
    present, area = _present(amounts, given.above or 0), np.count_nonzero(tiling.valid)
    found = patches.find(present, tiling, corners=given.neighborhood != "von-neumann")
    numbers = {
        "cover": found.sizes.sum() / area,
        **({} if categorical else {"density": amounts.sum(dtype=float) / area}),
        "patches": len(found.sizes),
        "mean_patch": found.sizes.mean() if len(found.sizes) else math.nan,
        "largest_patch": found.sizes.max(initial=0),
        "edge_length": patches.edge_length(present, tiling),
        "morans_i": correlation.morans_i(amounts, tiling),
    }
    axes = {name: axis for name, axis in (("x", 1), ("y", 0)) if present.shape[axis] > 1}
    numbers |= {f"spans_{name}": found.spans[axis] for name, axis in axes.items()}
    numbers |= {f"wraps_{name}": found.wraps[axis] for name, axis in axes.items() if tiling.wraps[axis]}
    return numbers, found.sizes


def _fronts(maps: Maps, groups: dict[str, set[str]], followed: fronts.Fronts, above: float) -> xr.Dataset:
    positions = np.empty((len(maps.replicates), len(maps.times), len(groups)))
    speeds = np.empty_like(positions[:, 0])
    for replicate in range(len(maps.replicates)):
        for index, states in enumerate(groups.values()):
            series = (_present(maps.amounts(replicate, frame, states), above) for frame in range(len(maps.times)))
            positions[replicate, :, index], speeds[replicate, index] = followed.follow(series, maps.times)
    tracks = {
        "front_speed_by_replicate": (("replicate", "state"), speeds),
        "front_position": (("replicate", "time", "state"), positions, {"long_name": "distance from where it began"}),
    }
    return xr.Dataset(_summary("front_speed", ("state",), speeds) | tracks, {"time": maps.times})


def _mean(samples: np.ndarray, axis: int) -> np.ndarray:
    """Over the samples that have a value."""
    count = np.isfinite(samples).sum(axis)
    return np.nansum(samples, axis) / np.where(count, count, np.nan)


def _summary(name: str, dimensions: tuple[str, ...], replicates: np.ndarray) -> dict[str, Any]:
    """Frames of one run are not independent, so only replicates give an error."""
    mean, count = _mean(replicates, 0), np.isfinite(replicates).sum(0)
    error = np.sqrt(_mean((replicates - mean) ** 2, 0) / np.where(count > 1, count - 1, np.nan))
    return {name: (dimensions, mean, {"long_name": _MEANINGS[name]}), f"{name}_stderr": (dimensions, error)}
