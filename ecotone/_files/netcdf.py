"""Datasets to and from NetCDF, with their frames one at a time."""

import io
import math
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from abm.errors import InputError, blame
from ecotone import _result
from ecotone._files.frames import SMALL
from ecotone._files.text import read_bytes

_CHUNK = 2**22  # Bytes.
_COMPRESSED = {"x", "node", "link", "plant", _result.INPUT_BYTES}


def write(dataset: xr.Dataset, path: Path) -> None:
    streamed = [name for name, each in dataset.data_vars.items() if _is_long(each)]
    rest = dataset.drop_vars(streamed)
    encoding: dict[Any, Any] = {
        name: {"zlib": True, "complevel": 1}
        for name, each in rest.data_vars.items()
        if _COMPRESSED & {*each.dims} and each.dtype.kind in "biuf" and each.size
    }
    encoding |= {name: {"_FillValue": None} for name, values in rest.coords.items() if values.dtype == float}
    # HDF5 cannot recover from a full disk, so it writes to memory, or to a file that keeps its failures to itself.
    path.write_bytes(rest.to_netcdf(engine="h5netcdf", encoding=encoding))
    if streamed:
        with _Forgiving(path, "r+") as file:
            with h5netcdf.File(file, "a") as target:
                for name in streamed:
                    _stream(dataset[name], target, file)
            if file.failure:
                raise file.failure


def read(source: Path) -> xr.Dataset:
    """Many frames stay on disk until they are asked for."""
    with blame(source):
        read_bytes(source, 1)
        try:
            result = xr.open_dataset(source, engine="h5netcdf")
            for each in result.variables.values():
                if not _is_long(each):
                    each.load()
            if not any(map(_is_long, result.variables.values())):
                result.close()
        except (OSError, ValueError, KeyError, RuntimeError):
            raise InputError("it is damaged, cut short, or not a NetCDF file.") from None
        if "ecotone_format" not in result.attrs:
            raise InputError("it is not a result of Ecotone.")
        if (version := result.attrs["ecotone_format"]) > _result.FORMAT:
            raise InputError(f"it has format {version}, from a later Ecotone. Upgrade to read it.")
    return result


def _is_long(variable: Any) -> bool:
    return variable.dims[:2] == ("replicate", "frame") and variable.ndim > 2 and variable.nbytes > SMALL


class _Forgiving(io.FileIO):
    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return memoryview(data).nbytes

    def truncate(self, size: int | None = None) -> int:
        return size or 0 if self.failure else super().truncate(size)


def _stream(variable: xr.DataArray, target: Any, file: _Forgiving) -> None:
    for dimension, size in variable.sizes.items():
        if dimension not in target.dimensions:
            target.dimensions[dimension] = size
    chunks: list[int] = []
    room = _CHUNK // variable.dtype.itemsize
    for side in variable.shape[:1:-1]:
        chunks.append(max(1, min(side, room // math.prod(chunks))))
    stored = target.create_variable(
        variable.name,
        variable.dims,
        variable.dtype,
        chunks=(1, 1, *chunks[::-1]),
        compression="gzip",
        compression_opts=1,
    )
    stored.attrs.update(variable.attrs)
    for place in np.ndindex(variable.shape[:2]):
        if not file.failure:
            stored[place] = variable.variable[place].values
