"""Datasets to NetCDF, with their frames one at a time."""

import io
import math
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from ecotone._output import cf
from ecotone._readers.results import decoded, is_long
from ecotone._result.variables import INPUT_BYTES

_CHUNK = 2**22  # Bytes.
_COMPRESSED = {"x", "node", "link", "plant", "moth", INPUT_BYTES}


def write(dataset: xr.Dataset, path: Path) -> None:
    dataset = cf.encoded(decoded(dataset))
    streamed = [name for name, each in dataset.data_vars.items() if is_long(each)]
    rest = dataset.drop_vars(streamed)
    encoding: dict[Any, Any] = {
        name: {"zlib": True, "complevel": 1} | _fill_of(each)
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


def _fill_of(variable: xr.DataArray) -> dict[str, Any]:
    fill = np.nan if variable.dtype.kind == "f" else variable.encoding.get("_FillValue")
    return {} if fill is None else {"_FillValue": variable.dtype.type(fill)}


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
        fillvalue=_fill_of(variable).get("_FillValue"),
    )
    stored.attrs.update(variable.attrs)
    for place in np.ndindex(variable.shape[:2]):
        if not file.failure:
            stored[place] = variable.variable[place].values
