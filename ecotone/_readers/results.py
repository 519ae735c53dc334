"""Stored results, sweeps and convergence studies, from NetCDF."""

import os
from pathlib import Path
from typing import Any

import xarray as xr

from abm.errors import InputError, blame
from ecotone._readers.text import read_bytes
from ecotone._store.frames import SMALL

FORMAT = 1


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a result, a sweep or a convergence study from its NetCDF file. Many frames are read only when used."""
    source = Path(path).expanduser()
    with blame(source):
        read_bytes(source, 1)
        try:
            result = xr.open_dataset(source, engine="h5netcdf")
            for each in result.variables.values():
                if not is_long(each):
                    each.load()
            if not any(map(is_long, result.variables.values())):
                result.close()
        except (OSError, ValueError, KeyError, RuntimeError):
            raise InputError("it is damaged, cut short, or not a NetCDF file.") from None
        if "ecotone_format" not in result.attrs:
            raise InputError("it is not a result of Ecotone.")
        if (version := result.attrs["ecotone_format"]) > FORMAT:
            raise InputError(f"it has format {version}, from a later Ecotone. Upgrade to read it.")
    return result


def is_long(variable: Any) -> bool:
    """Whether it holds so many frames that they are read and written one at a time."""
    return variable.dims[:2] == ("replicate", "frame") and variable.ndim > 2 and variable.nbytes > SMALL


def stored_scenario(result: xr.Dataset) -> tuple[str, bytes]:
    if "scenario" not in result.attrs:
        raise InputError("it holds no scenario to run.")
    return result.attrs["scenario"], result["inputs"].values.tobytes() if "inputs" in result else b""
