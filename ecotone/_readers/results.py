"""Stored results, sweeps and convergence studies, from NetCDF."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from abm.errors import InputError, blame
from abm.space import NO_DATA
from ecotone._readers.text import read_bytes
from ecotone._store.frames import SMALL

FORMAT = 1
FORMAT_WITH_FILLS = 1.1  # Of such a file alone. Release 0.1.0 would read its maps as floats, and so must refuse it.
ADDED = "ecotone_before_cf"  # As JSON, by variable: each attribute that was set for CF, with its former value or null.


class Fill(NamedTuple):
    """How a map of whole numbers marks a cell that has no data."""

    dtype: type[np.integer]
    stored: int  # In a file.
    held: int  # In a result.


FILLS = {
    "cells": Fill(np.uint8, NO_DATA, NO_DATA),
    "counts": Fill(np.int64, -1, -1),
    "burn_count": Fill(np.uint32, 2**32 - 1, 0),
}


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a result, a sweep or a convergence study from its NetCDF file. Many frames are read only when used."""
    source = Path(path).expanduser()
    with blame(source):
        if is_foreign(source):
            raise InputError("it is not a result of Ecotone. If it is a map, give it as --landscape, or to measure.")
        try:
            result = xr.open_dataset(source, engine="h5netcdf", mask_and_scale=dict.fromkeys(FILLS, False))
            for each in result.variables.values():
                if not is_long(each):
                    each.load()
            if not any(map(is_long, result.variables.values())):
                result.close()
            _decode(result)
        except (OSError, ValueError, KeyError, RuntimeError):
            raise InputError("it is damaged, cut short, or not a NetCDF file.") from None
        if (version := result.attrs["ecotone_format"]) > FORMAT:
            raise InputError(f"it has format {version}, from a later Ecotone. Upgrade to read it.")
    return result


def is_foreign(path: Path) -> bool:
    """Whether it is a sound NetCDF file, but of another program."""
    import h5py

    if read_bytes(path, 3) == b"CDF":
        return True
    with suppress(OSError, KeyError, RuntimeError), path.open("rb") as file, h5py.File(file, "r") as root:
        return "ecotone_format" not in root.attrs
    return False


def decoded(dataset: xr.Dataset) -> xr.Dataset:
    """As `load` gives it, though xarray itself may have opened its file."""
    _decode(dataset := dataset.copy())
    return dataset


def _decode(result: xr.Dataset) -> None:
    """Take off what the file has for the CF conventions."""
    for name in FILLS.keys() & result.data_vars.keys():
        _unfill(result.variables[name], FILLS[name], is_of_a_file=ADDED in result.attrs)
    for name, before in json.loads(result.attrs.pop(ADDED, "{}")).items():
        if name and name not in result.variables:
            continue
        attributes = result.variables[name].attrs if name else result.attrs
        for key, value in before.items():
            if value is None:
                attributes.pop(key, None)
            else:
                attributes[key] = value
    for each in result.variables.values():
        if "grid_mapping" in each.encoding:  # Where decode_coords="all" puts it.
            each.attrs["grid_mapping"] = each.encoding.pop("grid_mapping")


def _unfill(maps: xr.Variable, fill: Fill, *, is_of_a_file: bool) -> None:
    """Give the cells that have no data their code back."""
    maps.encoding.pop("_FillValue", None)
    if maps.attrs.pop("_FillValue", None) == fill.stored and fill.stored != fill.held:
        maps.data = np.where(maps.values == fill.stored, fill.held, maps.values)
    elif is_of_a_file and maps.dtype.kind == "f":  # xarray has masked them.
        numbers = np.nan_to_num(maps.values, nan=fill.held)
        if np.array_equal(whole := numbers.astype(maps.encoding.get("dtype", fill.dtype)), numbers):  # Not a mean.
            maps.data = whole


def is_long(variable: Any) -> bool:
    """Whether it holds so many frames that they are read and written one at a time."""
    return variable.dims[:2] == ("replicate", "frame") and variable.ndim > 2 and variable.nbytes > SMALL


def stored_scenario(result: xr.Dataset) -> tuple[str, bytes]:
    if "scenario" not in result.attrs:
        raise InputError("it holds no scenario to run.")
    return result.attrs["scenario"], result["inputs"].values.tobytes() if "inputs" in result else b""
