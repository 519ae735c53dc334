"""The layout of a result, which is also its stored format."""

import json
import platform
from typing import Any

import numba
import numpy as np
import xarray as xr

import ecotone
from abm.model import UNSUITABLE
from abm.space import NO_DATA, UNSUITABLE_CODE
from ecotone._outcome import Outcome
from ecotone._raster import Georeference
from ecotone._scenario.setup import Setup

FORMAT = 1


def assemble(outcome: Outcome) -> xr.Dataset:
    setup, ensemble, states = outcome.setup, outcome.ensemble, outcome.states
    scenario, schedule, shown = setup.scenario, setup.scenario.schedule, slice(len(states))
    result = xr.Dataset(
        {
            "cover": _variable("replicate time state", ensemble.cover[..., shown], "share of the landscape"),
            "mean_cover": _variable("replicate state", ensemble.means[:, shown], "time average after burn-in"),
            "stderr": _variable("state", ensemble.errors[shown], "standard error of the replicates' mean_cover"),
            "end_time": _variable("replicate", outcome.end_times, "when the run ended"),
            "end_reason": _variable("replicate", outcome.end_reasons, "time, or absorbed if nothing could happen"),
        },
        coords={
            "replicate": np.arange(len(ensemble.cover)),
            "time": schedule.sample_times,
            "state": np.array(states, object),
        },
        attrs={
            "ecotone_format": FORMAT,
            "model": scenario.model.name,
            "scenario": setup.text(),
            "seed": scenario.seed,
            "burn_in": schedule.burn_in,
            "lattice": "ring" if setup.space.ring else "hexagonal" if setup.space.hexagonal else "square",
            "neighborhoods": setup.neighborhoods,
            "versions": json.dumps(_versions()),
        },
    )
    if predicted := outcome.mean_field:
        result["mean_field"] = _variable("time state", predicted.series[:, shown], "cover in the mean field")
        result["mean_field_mean"] = _variable("state", predicted.mean[shown], "its time average after burn-in")
    maps = {f"layer_{name}": _variable("y x", layer.values, name) for name, layer in setup.space.layers.items()}
    if schedule.frames:
        maps["cells"] = _variable("replicate frame y x", ensemble.maps, "state of each cell")
        maps["cells"].attrs["flag_values"] = np.array([*codes(result).values(), NO_DATA], np.uint8)
        maps["cells"].attrs["flag_meanings"] = " ".join([*states, "no_data"])
        result.coords["frame"] = _variable("frame", schedule.frame_times, "time of the map")
    return result.assign(maps).assign_coords(_place(setup, maps)) if maps else result


def codes(result: xr.Dataset) -> dict[str, int]:
    """Each state's number in the maps."""
    return {
        state: UNSUITABLE_CODE if state == UNSUITABLE else code for code, state in enumerate(result["state"].values)
    }


def georeference(result: xr.Dataset) -> Georeference | None:
    if "spatial_ref" not in result.coords:
        return None
    attributes = result["spatial_ref"].attrs
    return Georeference(tuple(map(float, attributes["GeoTransform"].split())), attributes.get("crs_wkt", ""))


def _variable(dimensions: str, values: np.ndarray, meaning: str) -> xr.Variable:
    return xr.Variable(dimensions.split(), values, {"long_name": meaning})


def _place(setup: Setup, maps: dict[str, xr.Variable]) -> dict[str, Any]:
    """The coordinates of cell centers, and a raster's georeference in the form that GDAL and QGIS read."""
    where, shape = setup.georeference, setup.space.shape
    if where is None:
        y, x = Georeference((0, 1, 0, shape[0], 0, -1)).centers(shape) if min(shape) > 1 else (None, None)
        return {} if y is None else {"y": y, "x": x}  # Those of a long ring would outweigh its map.
    for variable in maps.values():
        variable.attrs["grid_mapping"] = "spatial_ref"
    y, x = where.centers(shape)
    attributes = {"GeoTransform": " ".join(map(repr, where.transform))}
    attributes |= {"crs_wkt": where.crs, "spatial_ref": where.crs} if where.crs else {}
    return {"y": ("y", y, {"axis": "Y"}), "x": ("x", x, {"axis": "X"}), "spatial_ref": ((), 0, attributes)}


def _versions() -> dict[str, str]:
    libraries = {library.__name__: library.__version__ for library in (ecotone, np, numba, xr)}
    return libraries | {"python": platform.python_version()}
