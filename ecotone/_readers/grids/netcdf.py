"""NetCDF and HDF5 files, by the CF conventions.

They go through xarray, since GDAL misplaces a grid whose x comes before its y, and follows HDF5's links to other files.
"""

import itertools
import math
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from abm.errors import InputError, quote
from ecotone._readers import ground
from ecotone._readers.grids import bands, formats
from ecotone._readers.grids.grid import DAMAGED, WARPED, X_NAMES, Y_NAMES, Grid, transform_of
from ecotone._readers.hints import NONE, Hints

_FAULTS = (OSError, ValueError, KeyError, RuntimeError, TypeError, IndexError)


class _Cells:
    """A map of a variable, masked outside its valid range."""

    def __init__(self, variable: xr.Variable, *, is_masked: bool) -> None:
        self._variable, self._is_masked = variable, is_masked
        self.shape, self.dtype = variable.shape, variable.dtype.newbyteorder("=")
        if str(variable.attrs.get("_Unsigned")).lower() == "true" and self.dtype.kind == "i":
            self.dtype = np.dtype(f"u{self.dtype.itemsize}")

    def __getitem__(self, slices: tuple[slice, slice]) -> np.ndarray:
        try:
            values = self._variable[slices].values.astype(self.dtype)
        except _FAULTS:
            raise InputError(DAMAGED) from None
        limits = self.numbers("valid_range") or [
            *(self.numbers("valid_min") or [-np.inf]),
            *(self.numbers("valid_max") or [np.inf]),
        ]
        if not self._is_masked or np.isinf(limits).all():
            return values
        return np.ma.MaskedArray(values, (values < limits[0]) | (values > limits[-1]))

    def numbers(self, key: str) -> list[float]:
        """An attribute that is in the cells' own terms."""
        found = np.ravel(self._variable.attrs.get(key, []))
        if found.dtype.kind == "i" and self.dtype.kind == "u":
            found = found.astype(self.dtype)
        # A range in unpacked values is against the conventions, but common.
        is_unpacked = key.startswith("valid") and found.dtype.kind == "f" and self.dtype.kind != "f"
        with suppress(ValueError):
            return [] if is_unpacked else [float(each) for each in found]
        return []


@contextmanager
def opened(path: Path, form: formats.Format, hints: Hints) -> Iterator[Grid]:
    with ExitStack() as stack:
        try:
            groups = _groups(path, form, stack)
        except InputError:
            raise
        except _FAULTS:
            raise InputError(DAMAGED) from None
        if "ecotone_format" in groups["/"].attrs:
            raise InputError("it is a result of Ecotone. Run it with --out FILE.tif to have its last map as a raster.")
        maps = {
            f"{name}/{each}".strip("/"): (group, str(each)) for name, group in groups.items() for each in _maps(group)
        }
        if not maps:
            raise InputError("none of its variables is a map, with rows and columns of numbers.")
        name, step = bands.choose_stack(list(maps), hints.band, hints, "variable")
        yield _grid(*maps[name], name, step, hints)


def _groups(path: Path, form: formats.Format, stack: ExitStack) -> dict[str, xr.Dataset]:
    if form == formats.NETCDF:
        # SciPy warns if a file is closed while anything refers to its map. The cells that are read are a copy.
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file")
        with path.open("rb") as file:
            source = file.read() if path.suffix == ".gz" else path.resolve()  # SciPy would unzip it.
        return {"/": stack.enter_context(xr.open_dataset(source, engine="scipy", decode_cf=False))}
    file = stack.enter_context(path.open("rb"))
    _refuse_links(file)
    as_stored: dict[str, Any] = dict.fromkeys(
        ("mask_and_scale", "decode_times", "decode_timedelta", "decode_coords"), False
    )
    groups = xr.open_groups(file, engine="h5netcdf", phony_dims="sort", **as_stored)
    return {name: stack.enter_context(group) for name, group in groups.items()}


def _refuse_links(file: Any) -> None:
    import h5py

    with h5py.File(file, "r") as root:

        def leads_out(name: str, link: Any) -> bool | None:
            item = root[name] if isinstance(link, h5py.HardLink) else None
            is_elsewhere = isinstance(item, h5py.Dataset) and (item.is_virtual or item.external)
            return bool(is_elsewhere or isinstance(link, h5py.ExternalLink)) or None

        if root.visititems_links(leads_out):
            raise InputError("it keeps data in other files, which are not followed. Export the map as a GeoTIFF.")


def _maps(group: xr.Dataset) -> list[Any]:
    """The variables that are no coordinates or bounds. If any lie on axes, only those."""
    keys = ("bounds", "coordinates", "climatology")
    helpers = {name for each in group.variables.values() for key in keys for name in _text(each, key).split()}
    found = [
        name
        for name, each in group.variables.items()
        if each.ndim > 1 and each.size and each.dtype.kind in "biuf" and name not in helpers
        if not _direction(name, each) and not str(name).endswith(("_bnds", "_bounds"))
    ]
    return [name for name in found if len(_axes(group, name)) == 2] or found


def _text(variable: xr.Variable, key: str) -> str:
    value = variable.attrs.get(key, "")
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def _direction(name: Any, variable: xr.Variable | None) -> str:
    """x or y for a coordinate, and else nothing."""
    said = [_text(variable, key).lower() for key in ("axis", "standard_name", "units")] if variable is not None else []
    for direction, names, side in (("x", X_NAMES, "east"), ("y", Y_NAMES, "north")):
        marks = {*names, f"projection_{direction}_coordinate", f"degrees_{side}", f"degree_{side}"}
        if marks.intersection([str(name).lower(), *said]):
            return direction
    return ""


def _axes(group: xr.Dataset, name: Any) -> dict[str, Any]:
    """The names of the coordinates that run along a variable's x and y."""
    variable, found = group.variables[name], {}
    for other, each in group.variables.items():
        if each.ndim == 1 and each.dims[0] in variable.dims and each.dtype.kind in "iuf":
            direction = _direction(other, each)
            if direction and (direction not in found or other in variable.dims):
                found[direction] = other
    return found


def _grid(group: xr.Dataset, name: str, full_name: str, step: bands.Wanted, hints: Hints) -> Grid:
    variable, axes = group.variables[name], _axes(group, name)
    plane = [group.variables[axes[each]].dims[0] for each in "yx" if each in axes]
    if len(set(plane)) < 2:  # Plain HDF5 does not name its dimensions, and gives those of one length the same.
        by_name = {_direction(each, None): each for each in variable.dims}
        plane = [by_name["y"], by_name["x"]] if {"x", "y"} <= by_name.keys() else list(variable.dims[-2:])
    others = [each for each in variable.dims if each not in plane]
    sizes = [variable.sizes[each] for each in others]
    if math.prod(sizes) > 10**6:
        raise InputError(f"{quote(name)} has more than the limit of 1,000,000 bands. Export the one to use.")
    labels = [_labels(group, each) for each in others if variable.sizes[each] > 1 or math.prod(sizes) == 1]
    steps = [" ".join(each).strip() for each in itertools.product(*labels)]
    index = bands.choose(steps, step, hints, full_name)
    chosen = variable.isel(dict(zip(others, map(int, np.unravel_index(index, sizes)), strict=True)) if sizes else {})
    cells = _Cells(chosen.transpose(*plane), is_masked=hints.nodata != NONE)
    grid = Grid(
        "HDF5" if "phony_dim" in str(plane[0]) else "NetCDF",
        cells,
        nodata=(*cells.numbers("_FillValue"), *cells.numbers("missing_value")),
        scale=_factor(variable, "scale_factor", 1),
        offset=_factor(variable, "add_offset", 0),
        unit=_text(variable, "units"),
        band=", ".join(filter(None, (f"variable {quote(full_name)}", bands.described(steps, index)))),
    )
    mappings = (_text(variable, "grid_mapping").partition(":")[0], "spatial_ref", "crs")
    mapping = next((group.variables[each] for each in mappings if each in group.variables), xr.Variable((), 0))
    if len(axes) == 2:
        return _on_axes(grid, group.variables[axes["x"]], group.variables[axes["y"]], str(axes["x"]), mapping)
    if len(transform := _text(mapping, "GeoTransform").split()) == 6 and not float(transform[2]):
        grid = replace(grid, transform=tuple(map(float, transform)), crs=_system(mapping))
    elif any(each.ndim == 2 and _direction(other, each) for other, each in group.variables.items()):
        raise InputError(WARPED)
    if "GDAL" in group.attrs and not grid.transform:  # It writes the last row first.
        return replace(grid, cells=_Cells(chosen.transpose(*plane)[::-1], is_masked=hints.nodata != NONE))
    return grid


def _factor(variable: xr.Variable, key: str, default: float) -> float:
    return float(str(np.ravel(variable.attrs.get(key, default))[0]))


def _labels(group: xr.Dataset, dimension: Any) -> list[str]:
    """A date, a level or a name for each step along it."""
    if dimension not in group.variables:
        return [""] * group.sizes[dimension]
    values = group.variables[dimension].values
    with suppress(*_FAULTS, OverflowError, ImportError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = xr.decode_cf(xr.Dataset(coords={dimension: group.variables[dimension]}))[dimension].values
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, "D" if (values == values.astype("M8[D]")).all() else "m"))
    return [
        each.decode(errors="replace") if isinstance(each, bytes) else str(each).removesuffix(".0") for each in values
    ]


def _on_axes(grid: Grid, x: xr.Variable, y: xr.Variable, x_name: str, mapping: xr.Variable) -> Grid:
    if _text(mapping, "grid_mapping_name").startswith("rotated"):
        raise InputError(WARPED)
    centers = [each.values * _factor(each, "scale_factor", 1) + _factor(each, "add_offset", 0) for each in (x, y)]
    transform, crs, unit = transform_of(*centers), _system(mapping), _text(x, "units").lower()
    if not crs and (unit.startswith("degree") or x_name.lower().startswith("lon")) and abs(centers[1]).max() <= 90.5:
        crs = ground.system(ground.DEGREES)
    elif (meters := ground.meters_in(unit)) and not (crs and ground.is_geographic(crs)):
        crs = crs or ground.system("km" if meters == 1000 else "meters")
        # The axes may be in kilometers where the system is in meters.
        if not math.isclose(factor := meters / ground.meters_of_a_unit(crs), 1, rel_tol=1e-4):
            transform = tuple(each * factor for each in transform)
    return replace(grid, transform=transform, crs=crs)


def _system(mapping: xr.Variable) -> str:
    for key in ("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "proj4", "proj4string", "proj4_params"):
        with suppress(InputError):
            if _text(mapping, key):
                return ground.system(_text(mapping, key))
    return _from_parameters(mapping) if "grid_mapping_name" in mapping.attrs else ""


def _from_parameters(mapping: xr.Variable) -> str:
    """GDAL knows CF's projections, and is shown a small file that holds nothing else."""
    import rasterio
    from rasterio.errors import RasterioError

    name = _text(mapping, "grid_mapping_name")
    if name == "latitude_longitude":
        return ground.system(ground.DEGREES)
    numbers = {key: value for key, value in mapping.attrs.items() if np.asarray(value).dtype.kind in "iuf"}
    axes = {each: (each, [0.0, 1.0], {"standard_name": f"projection_{each}_coordinate", "units": "m"}) for each in "xy"}
    variables: dict[str, Any] = {
        "cells": (("y", "x"), np.zeros((2, 2)), {"grid_mapping": "crs"}),
        "crs": ((), np.int32(0), numbers | {"grid_mapping_name": name}),
    }
    with tempfile.TemporaryDirectory() as folder, ground.quietly(), suppress(RasterioError, *_FAULTS):
        xr.Dataset(variables, axes).to_netcdf(path := Path(folder, "crs.nc"), engine="scipy")
        with rasterio.open(path, driver="netCDF") as source:
            return str(source.crs.to_wkt()) if source.crs else ""
    return ""
