"""The layout of a result, which is also its stored format."""

import json
import platform
from typing import Any

import numba
import numpy as np
import xarray as xr

import ecotone
from abm.ensemble import Ensemble
from abm.errors import InputError, unknown
from abm.fire.record import BurnRecord
from abm.model import BURNED, UNSUITABLE
from abm.space import NO_DATA, UNSUITABLE_CODE
from ecotone._outcome import Outcome
from ecotone._raster import Georeference
from ecotone._scenario import inputs
from ecotone._scenario.options import MAPS
from ecotone._scenario.setup import BaseSetup

FORMAT = 1
INPUT_BYTES = "input_byte"
_DIMENSIONS = {
    "cover": "replicate time state",
    "mean_field": "time state",
    "pair": "time state",
    "outcome": "replicate",
    "cells": "replicate frame y x",
    "counts": "replicate frame state y x",
    "mean_field_map": "state y x",
    "burn_probability": "y x",
    "burn_count": "replicate y x",
    "time_since_fire": "replicate frame y x",
}


def assemble(outcome: Outcome) -> xr.Dataset:
    setup, ensemble, states = outcome.setup, outcome.ensemble, outcome.states
    scenario, schedule, shown = setup.scenario, setup.scenario.schedule, slice(len(states))
    of_cells = isinstance(ensemble, Ensemble)
    amount = "share of the landscape" if of_cells else "density"
    result = xr.Dataset(
        {
            "cover": variable("replicate time state", ensemble.cover[..., shown], amount),
            "mean_cover": variable("replicate state", ensemble.means[:, shown], "time average after burn-in"),
            "stderr": variable("state", ensemble.errors[shown], "standard error of the replicates' mean_cover"),
            "end_time": variable("replicate", outcome.end_times, "when the run ended"),
            "end_reason": variable("replicate", outcome.end_reasons, "time, or absorbed if nothing could happen"),
        },
        coords={
            "replicate": np.arange(len(ensemble.cover)),
            "time": schedule.sample_times,
            "state": np.array(states, object),
        },
        attrs={
            **provenance(scenario.model.name, setup.text(outcome.dt), scenario.seed),
            "burn_in": schedule.burn_in,
            "lattice": "ring" if setup.space.ring else "hexagonal" if setup.space.hexagonal else "square",
            "size": f"{setup.space.shape[1]}x{setup.space.shape[0]}",
            "neighborhoods": setup.neighborhoods,
        },
    )
    for name, predicted in (("mean_field", outcome.mean_field), ("pair", outcome.pair)):
        if predicted:
            meaning = "cover in the " + ("pair approximation" if name == "pair" else "mean field")
            result[name] = variable("time state", predicted.series[:, shown], meaning)
            result[f"{name}_mean"] = variable("state", predicted.mean[shown], "its time average after burn-in")
            result[name].attrs |= {"comment": predicted.caveat} if predicted.caveat else {}
    if verdict := outcome.verdict:
        result["outcome"] = variable("replicate", verdict.labels, "alike for replicates that end alike; 0 is commonest")
        result.attrs |= {"verdict": verdict.word, "tolerance": scenario.options.tolerance}
        result.attrs["findings"] = "\n".join(verdict.sentences)
    own = {
        f"layer_{name}": variable("y x", layer.values, name)
        for name, layer in setup.space.layers.items()
        if name != BURNED
    }
    if isinstance(ensemble, Ensemble):
        own |= _of_cells(ensemble, setup, states)
    else:
        from ecotone._individuals import result as individuals

        own |= individuals.variables(outcome)
        result.attrs |= individuals.attributes(outcome)
    if schedule.frames:
        result.coords["frame"] = variable("frame", schedule.frame_times, "time of the map")
    own |= inputs_variable(inputs.pack(scenario.options.given()))
    if setup.space.network:
        return _on_nodes(result, own, outcome)
    maps = {name: each for name, each in own.items() if "x" in each.dims}
    place = _place(setup, maps) if maps else {}
    return result.assign(own).assign_coords(place)


def inputs_variable(packed: bytes) -> dict[str, xr.Variable]:
    meaning = "the scenario's rasters, rainfall and network, packed, to run it again"
    return {"inputs": variable(INPUT_BYTES, np.frombuffer(packed, np.uint8), meaning)} if packed else {}


def stored_scenario(result: xr.Dataset) -> tuple[str, bytes]:
    if "scenario" not in result.attrs:
        raise InputError("it holds no scenario to run.")
    return result.attrs["scenario"], result["inputs"].values.tobytes() if "inputs" in result else b""


def _on_nodes(result: xr.Dataset, own: dict[str, xr.Variable], outcome: Outcome) -> xr.Dataset:
    """The one row of each map is the nodes."""
    if outcome.mean_field and (chances := outcome.mean_field.last_maps) is not None:
        chances = np.concatenate([chances, 1 - chances.sum(axis=0, keepdims=True)])[: len(outcome.states)]
        own["mean_field_map"] = variable("state y x", chances, "each node's chance of the state at the end")
    nodes = xr.Dataset(own).isel(y=0, missing_dims="ignore")
    result = result.assign(nodes.rename(x="node") if "x" in nodes.dims else nodes)
    return result.assign(outcome.setup.nodes()).assign_attrs(lattice="network")  # type: ignore[attr-defined]


def _of_cells(ensemble: Ensemble, setup: BaseSetup, states: list[str]) -> dict[str, xr.Variable]:
    found = _fire_table(ensemble.burns) | _fire_maps(ensemble.burns, setup) if ensemble.burns else {}
    if setup.scenario.options.frames:
        found["cells"] = variable("replicate frame y x", ensemble.maps.array, "state of each cell")
        numbers = (UNSUITABLE_CODE if state == UNSUITABLE else code for code, state in enumerate(states))
        found["cells"].attrs["flag_values"] = np.array([*numbers, NO_DATA], np.uint8)
        found["cells"].attrs["flag_meanings"] = " ".join([*states, "no_data"])
    return found


def _fire_table(burns: BurnRecord) -> dict[str, xr.Variable]:
    replicates = np.repeat(np.arange(len(burns.logs)), list(map(len, burns.logs)))
    table = np.vstack([replicates, np.concatenate(burns.logs).T])
    meanings = {
        "replicate": "the replicate that it burned in",
        "time": "when it burned",
        "size": "cells that it burned",
        "row": "row where it began; -1 if it was uniform",
        "column": "column where it began; -1 if it was uniform",
    }
    return {
        f"fire_{name}": variable("fire", column if name == "time" else column.astype(np.int64), meaning)
        for (name, meaning), column in zip(meanings.items(), table, strict=True)
    }


def _fire_maps(burns: BurnRecord, setup: BaseSetup) -> dict[str, xr.Variable]:
    chance = (burns.burned / len(burns.logs)).astype(np.float32)
    if setup.space.ground is not None:
        chance[setup.space.ground == NO_DATA] = np.nan
    maps = {"burn_probability": variable("y x", chance, "share of the replicates in which the cell burned")}
    if len(burns.counts):
        maps["burn_count"] = variable("replicate y x", burns.counts, "fires that burned the cell")
        maps["time_since_fire"] = variable("replicate frame y x", burns.ages.array, "time since the last of them")
    return maps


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
    restored = {}
    for name, dimensions in _DIMENSIONS.items():
        if name in result:
            held = result[name].variable
            dimensions = dimensions.replace("y x", "node") if result.attrs["lattice"] == "network" else dimensions
            if held.dims == tuple(dimensions.split()):
                continue
            if lost := [each for each in dimensions.split() if each not in held.dims and each not in result.coords]:
                raise InputError(
                    f"{name} has lost its dimension {lost[0]}. Select from the result, and do not reduce it."
                )
            restored[name] = held.set_dims(dimensions.split())  # type: ignore[no-untyped-call]
    single = [
        name
        for name in ("replicate", "time", "state", "frame", "y", "x", "node")
        if name in result.coords and not result[name].ndim
    ]
    return (
        result.drop_vars([*restored, *single])
        .assign_coords({name: [result[name].item()] for name in single})
        .assign(restored)
    )


def codes(result: xr.Dataset) -> dict[str, int]:
    """Each state's number in the maps, whichever states have been selected since."""
    if "cells" not in result:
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


def variable(dimensions: str, values: Any, meaning: str) -> xr.Variable:
    return xr.Variable(dimensions.split(), values, {"long_name": meaning})


def _place(setup: BaseSetup, maps: dict[str, xr.Variable]) -> dict[str, Any]:
    """The coordinates of cell centers, and a raster's georeference in the form that GDAL and QGIS read."""
    where, shape = setup.georeference, setup.space.shape
    if where is None:
        y, x = Georeference((0, 1, 0, shape[0], 0, -1)).centers(shape) if min(shape) > 1 else (None, None)
        return {} if y is None else {"y": y, "x": x}  # Those of a long ring would outweigh its map.
    for each in maps.values():
        each.attrs["grid_mapping"] = "spatial_ref"
    y, x = where.centers(shape)
    attributes = {"GeoTransform": " ".join(map(repr, where.transform))}
    attributes |= {"crs_wkt": where.crs, "spatial_ref": where.crs} if where.crs else {}
    return {
        "y": ("y", y, {"axis": "Y", "standard_name": "projection_y_coordinate"}),
        "x": ("x", x, {"axis": "X", "standard_name": "projection_x_coordinate"}),
        "spatial_ref": ((), 0, attributes),
    }


def provenance(model: str, scenario: str, seed: int) -> dict[str, Any]:
    versions = {library.__name__: library.__version__ for library in (ecotone, np, numba, xr)}
    versions["python"] = platform.python_version()
    return {
        "ecotone_format": FORMAT,
        "model": model,
        "scenario": scenario,
        "seed": seed,
        "versions": json.dumps(versions),
    }
