"""What a result holds. Whatever draws, saves or measures one asks here, and not which kind of model made it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from abm.errors import InputError, unknown
from abm.model import UNSUITABLE
from ecotone._readers.raster import Georeference
from ecotone._readers.results import decoded
from ecotone._result.course import DRIVER
from ecotone._scenario.options import MAPS

_DIMENSIONS = {
    "cover": "replicate time state",
    "mean_cover": "replicate state",
    "stderr": "state",
    "interval": "state bound",
    "mean_field_mean": "state",
    "pair_mean": "state",
    "mean_field": "time state",
    "pair": "time state",
    "outcome": "replicate",
    "cells": "replicate frame y x",
    "counts": "replicate frame state y x",
    "mean_field_map": "state y x",
    "burn_probability": "y x",
    "burn_count": "replicate y x",
    "time_since_fire": "replicate frame y x",
    "height_structure": "replicate height_class",
    "event_count": "replicate event",
    **{f"event_{name}": "event" for name in ("kind", "condition", "first", "every", "due")},
}


class Quantity(NamedTuple):
    """What the series measure. Shares of the landscape have a first state that is bare ground, and none is above 1."""

    name: str
    label: str
    is_share: bool


def quantity(result: xr.Dataset) -> Quantity:
    if "capacity" not in result.attrs:
        return Quantity("cover", "cover (share of the landscape)", is_share=True)
    if cover_states(result):
        return Quantity("cover and density", "cover and density", is_share=False)
    if area := result.attrs.get("plot_area"):
        return Quantity("density", f"individuals in {area:g} ha", is_share=False)
    return Quantity("density", "individuals in a plot" if "cell_size" in result.attrs else "density", is_share=False)


def cover_states(result: xr.Dataset) -> list[str]:
    """The states of the cells, if the result joins cells and individuals. Otherwise there are none."""
    return [*result.attrs["cover_states"].split(), UNSUITABLE] if "cover_states" in result.attrs else []


def halves(result: xr.Dataset) -> list[xr.Dataset]:
    """Its cells and its individuals, each as a result of that sort alone, unless none of its states is selected.

    Both keep the fires and the layers. A result of one sort is its own only half.
    """
    if not (covers := cover_states(result)):
        return [result]
    is_cover = np.isin(result["state"].values, covers)
    cells = result.drop_vars(["counts", "height_structure"], errors="ignore").isel(state=is_cover)
    individuals = result.drop_vars("cells", errors="ignore").isel(state=~is_cover)
    shared = {name: value for name, value in result.attrs.items() if name != "cover_states"}
    cells.attrs = {name: value for name, value in shared.items() if name not in ("capacity", "unit", "states")}
    individuals.attrs = shared | {"states": " ".join(each for each in declared_states(result) if each not in covers)}
    return [each for each in (cells, individuals) if each.sizes["state"]]


def fires(result: xr.Dataset) -> xr.Dataset | None:
    """The rows of the table of fires that are of the selected replicates and times, if the run had a fire regime."""
    if "fire_time" not in result:
        return None
    table, times = result[["fire_replicate", "fire_time", "fire_size"]], result["time"].values
    within = (table["fire_time"].values >= times.min()) & (table["fire_time"].values <= times.max())
    return table.isel(fire=within & np.isin(table["fire_replicate"].values, result["replicate"].values))


def drivers(result: xr.Dataset) -> dict[str, xr.DataArray]:
    return {name.removeprefix(DRIVER): result[name] for name in map(str, result) if name.startswith(DRIVER)}


def event_times(result: xr.Dataset) -> dict[str, np.ndarray]:
    """By kind, within the selected times. Those of an event with a condition are known only where it always held."""
    found: dict[str, np.ndarray] = {}
    for at in range(result.sizes.get("event", 0)):
        kind, condition, first, every, due = (
            result[f"event_{name}"].values[at] for name in ("kind", "condition", "first", "every", "due")
        )
        times = first + np.nan_to_num(every) * np.arange(due)
        times = times[(result["time"].values.min() <= times) & (times <= result["time"].values.max() * (1 + 1e-12))]
        if len(times) and (not condition or (result["event_count"].values[:, at] == due).any()):
            found[str(kind)] = np.union1d(found.get(kind, times), times)
    return found


def frames(result: xr.Dataset) -> xr.DataArray | None:
    """The maps that were kept. They hold each cell's code or, if they have the dimension `state`, its counts."""
    return next((result[name] for name in ("counts", "cells") if name in result), None)


def has_map_for_each_state(result: xr.Dataset) -> bool:
    return "counts" in result


def is_on_grid(result: xr.Dataset) -> bool:
    return result.attrs.get("lattice") != "network"


def extent(result: xr.Dataset) -> str:
    return f"{result.attrs['size']} cells" if is_on_grid(result) else f"{result.sizes.get('node', 0)} patches"


def declared_states(result: xr.Dataset) -> list[str]:
    """All of them, whichever have been selected since."""
    return result.attrs["states"].split() if "states" in result.attrs else list(codes(result))


def last_maps(result: xr.Dataset, name: str) -> np.ndarray:
    """A map at the end of the run: one for each replicate, or one for all. No-data is 255 in `cells`, and else NaN.

    For individuals, `cells` gives the counts: each replicate's states in turn.
    """
    if name == "cells" and "counts" in result:
        counts = result["counts"][:, -1].values
        return np.where(counts < 0, np.nan, counts).reshape(-1, *counts.shape[-2:])
    if name not in MAPS or name not in result:
        raise unknown("map", name, [each for each in MAPS if each in result])
    found = result[name][:, -1].values if "frame" in result[name].dims else result[name].values
    if name == "cells":
        return found
    return (
        np.where(np.isnan(result["burn_probability"].values), np.float32(np.nan), found)
        .astype(np.float32)
        .reshape(-1, *result["burn_probability"].shape)
    )


def whole(result: xr.Dataset) -> xr.Dataset:
    """A result with the dimensions back that a selection has dropped."""
    if (
        "ecotone_format" not in getattr(result, "attrs", ())
        or not isinstance(result, xr.Dataset)
        or "cover" not in result
    ):
        raise InputError("expected a result of run or compare, or a selection from one with sel or isel.")
    result, restored = decoded(result), {}
    for name, dimensions in (_DIMENSIONS | {DRIVER + each: "replicate time" for each in drivers(result)}).items():
        if name in result:
            selected = result[name].variable
            dimensions = dimensions if is_on_grid(result) else dimensions.replace("y x", "node")
            if selected.dims == tuple(dimensions.split()):
                continue
            if lost := [each for each in dimensions.split() if each not in selected.dims and each not in result.coords]:
                raise InputError(
                    f"{name} has lost its dimension {lost[0]}. Select from the result, and do not reduce it."
                )
            restored[name] = selected.set_dims(dimensions.split())  # type: ignore[no-untyped-call]
    single = [
        name
        for name in ("replicate", "time", "state", "bound", "frame", "y", "x", "node", "height_class", "event")
        if name in result.coords and not result[name].ndim
    ]
    return (
        result.drop_vars([*restored, *single])
        .assign_coords({name: [result[name].item()] for name in single})
        .assign(restored)
    )


def codes(result: xr.Dataset) -> dict[str, int]:
    """Each state's number in the maps, whichever states have been selected since."""
    if has_map_for_each_state(result) or "cells" not in result:
        return {state: code for code, state in enumerate(result["state"].values)}
    flags = result["cells"].attrs
    return dict(zip(flags["flag_meanings"].split()[:-1], flags["flag_values"].tolist(), strict=False))


def georeference(result: xr.Dataset) -> Georeference | None:
    """That of the maps as they are now, which may be a window of those that were made."""
    if "spatial_ref" not in result.coords:
        return None
    attributes = result["spatial_ref"].attrs
    transform = [float(number) for number in attributes["GeoTransform"].split()]
    for centers, start, size in ((result["x"].values, 0, 1), (result["y"].values[::-1], 3, 5)):
        cell = abs(transform[size])
        if not np.allclose(np.diff(centers), cell, rtol=1e-4):
            raise InputError("the selected cells are not a window of the map. Select x and y with plain slices.")
        first = centers[0] if transform[size] > 0 else centers[-1]
        transform[start] += round((first - transform[start]) / transform[size] - 0.5) * transform[size]
    return Georeference(tuple(transform), attributes.get("crs_wkt", ""))


def notes_of(result: xr.Dataset) -> list[str]:
    """What was taken from its inputs, and what the user should know of them."""
    return str(result.attrs.get("notes", "")).splitlines()
