"""What the CF conventions ask of a NetCDF file, so that a GIS finds the maps' place, units and no-data value.

Only the file has these additions. It lists them, and `_readers/results.py` takes them off again.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from abm.errors import InputError
from ecotone._readers.results import ADDED, FILLS, FORMAT_WITH_FILLS
from ecotone._result import reading

_Attributes = dict[str, dict[str, Any]]  # By variable. Those of the whole file are under "".

# Time is in the model's own unit, and a rate or a layer in the user's, so they get none.
_UNITS = {
    "1": "cover mean_cover final_cover mean_field mean_field_mean mean_field_final mean_field_map pair pair_mean "
    "pair_final lattice stderr counts burn_probability burn_count climate extinction_chance density morans_i "
    "pair_correlation",
    "cm": "plant_height moth_host_height",
    "hectare": "outbreak_area",
    "degrees_east": "node_longitude",
    "degrees_north": "node_latitude",
}
_LENGTHS_OF_MEASURES = "distance edge_length front_position"


def encoded(dataset: xr.Dataset) -> xr.Dataset:
    """A copy that shares the data. The `_FillValue` of a map of whole numbers is in its encoding."""
    dataset = dataset.copy()
    wanted: _Attributes = {"": {"Conventions": "CF-1.11"}} | _descriptions(dataset)
    if "lattice" in dataset.attrs:  # A sweep has no maps, though it may vary a parameter that is called x.
        for name, attributes in _places(dataset).items():
            wanted[name] |= attributes
        if _fill(dataset):
            wanted[""]["ecotone_format"] = FORMAT_WITH_FILLS
    before: _Attributes = {}
    for name, additions in wanted.items():
        if not additions:
            continue
        attributes = dataset[name].attrs if name else dataset.attrs
        before[name] = {key: attributes.get(key) for key in additions}
        for key, value in additions.items():
            attributes.pop(key, None)
            if value is not None:
                attributes[key] = value
    if "ecotone_format" in dataset.attrs:
        dataset.attrs[ADDED] = json.dumps(before, default=lambda number: number.tolist())
    return dataset


def _descriptions(dataset: xr.Dataset) -> _Attributes:
    """For every variable, the name and the units that it lacks."""
    units = {name: unit for unit, names in _UNITS.items() for name in names.split()}
    if "cell_area" in dataset.attrs and dataset.attrs.get("unit") == "m":
        units |= dict.fromkeys(_LENGTHS_OF_MEASURES.split(), "m")
    varied, found = dataset.attrs.get("varied", "").split(), {}
    for name in map(str, dataset.variables):
        attributes = {"long_name": name.replace("_", " ")}
        if name not in varied and (unit := units.get(name.removesuffix("_by_map").removesuffix("_stderr"))):
            attributes["units"] = unit
        if name in ("node_longitude", "node_latitude"):
            attributes["standard_name"] = name.removeprefix("node_")
        found[name] = {key: value for key, value in attributes.items() if key not in dataset.variables[name].attrs}
    return found


def _places(result: xr.Dataset) -> _Attributes:
    if not {"x", "y"} <= result.coords.keys():
        return {}
    from ecotone._output import projections

    crs = result["spatial_ref"].attrs.get("crs_wkt", "") if "spatial_ref" in result.coords else ""
    found: _Attributes = {name: projections.of_axis(name, crs) for name in "xy"}
    x = result["x"].values
    if found["x"].get("units") not in ("m", "degrees_east") and np.all((x > 180) & (x <= 540)):
        found["x"]["axis"] = None  # GDAL would take such an axis for longitudes, and move the map by 360.
    if "spatial_ref" in result.coords:
        found["spatial_ref"] = projections.grid_mapping(crs) | {"GeoTransform": _transform(result)}
    return found


def _transform(result: xr.Dataset) -> str | None:
    """That of the rows as they are stored, from the north, whichever way the input had them.

    A selection that is no window of the map has none, and its coordinates speak for it.
    """
    if not (result.sizes.get("x") and result.sizes.get("y")):
        return None
    try:
        where = reading.georeference(result)
    except InputError:
        return None
    if where is None:
        return None
    west, _, _, north = where.extent((result.sizes["y"], result.sizes["x"]))
    return " ".join(map(repr, (west, abs(where.transform[1]), 0.0, north, 0.0, -abs(where.transform[5]))))


def _fill(result: xr.Dataset) -> bool:
    """Mark the no-data of the maps of whole numbers, and say if there are any. Those of fractions have NaN.

    A bare lattice is left as it is, since xarray turns a map that has a `_FillValue` into floats.
    """
    names = [name for name in FILLS if name in result and result[name].dtype.kind in "iu"]
    if "spatial_ref" not in result.coords and not any(_has_no_data(result, name) for name in names):
        return False
    if "burn_count" in names and "burn_probability" in result:
        fill = result["burn_count"].dtype.type(FILLS["burn_count"].stored)
        result["burn_count"] = result["burn_count"].where(result["burn_probability"].notnull(), fill)
    for name in names:
        result[name].encoding["_FillValue"] = result[name].dtype.type(FILLS[name].stored)
    return bool(names)


def _has_no_data(result: xr.Dataset, name: str) -> bool:
    """The same cells have none in every map."""
    first = result[name].isel({"replicate": slice(1), "frame": slice(1)}, missing_dims="ignore")
    return bool(np.any(first.values == FILLS[name].stored))
