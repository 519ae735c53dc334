"""The variables of a result. xarray loads only once one is made, since a run that saves nothing needs none."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecotone._readers.raster import Georeference

if TYPE_CHECKING:
    import xarray as xr

INPUT_BYTES = "input_byte"
Variables = dict[str, "xr.Variable"]  # One that is named for its own dimension is a coordinate.


def variable(dimensions: str, values: Any, meaning: str, **attributes: Any) -> "xr.Variable":
    import xarray as xr

    return xr.Variable(dimensions.split(), values, {"long_name": meaning, **attributes})


def coordinate(name: str, labels: Sequence[str] | np.ndarray) -> Variables:
    import xarray as xr

    return {name: xr.Variable(name, labels if isinstance(labels, np.ndarray) else np.array(labels, object))}


def packed_inputs(packed: bytes) -> Variables:
    meaning = "the scenario's rasters, rainfall and network, packed, to run it again"
    return {"inputs": variable(INPUT_BYTES, np.frombuffer(packed, np.uint8), meaning)} if packed else {}


def on_grid(variables: Variables, shape: tuple[int, int], where: Georeference | None) -> "xr.Dataset":
    """With the coordinates of the cells' centers, and a raster's georeference in the form that GDAL and QGIS read."""
    import xarray as xr

    maps = [each for each in variables.values() if "x" in each.dims]
    if not maps or (where is None and min(shape) == 1):  # The coordinates of a long ring would outweigh its map.
        return xr.Dataset(variables)
    if where is None:
        y, x = Georeference((0, 1, 0, shape[0], 0, -1)).centers(shape)
        return xr.Dataset(variables, {"y": y, "x": x})
    for each in maps:
        each.attrs["grid_mapping"] = "spatial_ref"
    y, x = where.centers(shape)
    attributes = {"GeoTransform": " ".join(map(repr, where.transform))}
    if where.crs:
        attributes |= {"crs_wkt": where.crs, "spatial_ref": where.crs}
    coordinates = {
        "y": ("y", y, {"axis": "Y", "standard_name": "projection_y_coordinate"}),
        "x": ("x", x, {"axis": "X", "standard_name": "projection_x_coordinate"}),
        "spatial_ref": ((), 0, attributes),
    }
    return xr.Dataset(variables, coordinates)
