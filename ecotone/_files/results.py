"""Results to and from files."""

import csv
import os
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from abm.errors import InputError, blame
from ecotone import _result
from ecotone._figures.palette import colors_by_code
from ecotone._files import atomic, studies
from ecotone._files.text import read_bytes

_MAX_BANDS = 65_535


def save(result: xr.Dataset, path: str | os.PathLike[str], *, map: str = "cells") -> None:
    """Write a result in the format that the name's ending chooses.

    `.nc` holds all of it, `.csv` the series, `.tif` each replicate's last map, and `.png`, `.pdf` or
    `.svg` its figure. A name that ends in `.plants.csv` gets the table of living plants.
    An existing file is replaced only once the new one is complete. `map`
    chooses what a GeoTIFF or a figure shows: `cells`, `burn_probability`, `burn_count` or `time_since_fire`.
    """
    target = Path(path).expanduser()
    if "study" in getattr(result, "attrs", ()):
        studies.save(result, target)
        return
    if target.suffix.lower() != ".nc":
        result = _result.whole(result)
    check_output(target, result.sizes.get("frame", 0), result.sizes.get("replicate", 1), map, "plant_age" in result)
    with atomic.replacing(target) as draft:
        (_write_plants if _lists_plants(target) else _WRITERS[target.suffix.lower()])(result, draft, map)


def check_output(
    path: Path, frames: int, replicates: int, shown: str, has_plants: bool, inputs: Iterable[Path] = ()
) -> None:
    atomic.check_target(path, _WRITERS, inputs)
    if _lists_plants(path) and not has_plants:
        raise InputError(f"{path}: only frailejon has a table of plants, and only if a frame is kept. Use .csv.")
    if _WRITERS[path.suffix.lower()] is _write_geotiff and shown != "burn_probability":
        if not frames:
            raise InputError(f"{path}: a GeoTIFF holds the last map, but frames is 0. Keep at least one frame.")
        if replicates > _MAX_BANDS:
            raise InputError(f"{path}: a GeoTIFF holds at most {_MAX_BANDS:,} replicates. Save to .nc.")


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a result from its NetCDF file."""
    source = Path(path).expanduser()
    with blame(source):
        read_bytes(source, 1)
        try:
            result = xr.load_dataset(source, engine="h5netcdf")
        except (OSError, ValueError, KeyError, RuntimeError):
            raise InputError("it is damaged, cut short, or not a NetCDF file.") from None
        if "ecotone_format" not in result.attrs:
            raise InputError("it is not a result of Ecotone.")
        if (version := result.attrs["ecotone_format"]) > _result.FORMAT:
            raise InputError(f"it has format {version}, from a later Ecotone. Upgrade to read it.")
    return result


def _write_netcdf(result: xr.Dataset, path: Path, _shown: str) -> None:
    maps = [name for name, variable in result.data_vars.items() if {"x", "plant"} & {*variable.dims}]
    encoding = {name: {"zlib": True, "complevel": 1} for name in maps}
    encoding |= {name: {"_FillValue": None} for name, values in result.coords.items() if values.dtype == float}  # type: ignore[dict-item]
    # HDF5 cannot recover from a full disk, so it writes to memory and Python writes the file.
    path.write_bytes(result.to_netcdf(engine="h5netcdf", encoding=encoding))


def _write_csv(result: xr.Dataset, path: Path, _shown: str) -> None:
    header = ["replicate", "time", *result["state"].values]
    beside = np.empty((result.sizes["time"], 0))
    if "mean_field" in result:
        header += [f"mean_field.{state}" for state in result["state"].values]
        beside = result["mean_field"].values
    # Only with a byte-order mark does Excel read accents right; plain names need none.
    with path.open("w", newline="", encoding="utf-8" if "".join(header).isascii() else "utf-8-sig") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for replicate, cover in zip(result["replicate"].values, result["cover"].values, strict=True):
            writer.writerows([replicate, *row] for row in np.column_stack([result["time"], cover, beside]).tolist())


def _lists_plants(path: Path) -> bool:
    return path.name.lower().endswith(".plants.csv")


def _write_plants(result: xr.Dataset, path: Path, _shown: str) -> None:
    stages = np.array(result["plant_stage"].attrs["flag_meanings"].split())
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["row", "column", "stage", "age", "height"])
        for first in range(0, result.sizes["plant"], 10**5):
            row, column, stage, age, height = (
                result[f"plant_{name}"].values[first : first + 10**5]
                for name in ("row", "column", "stage", "age", "height")
            )
            columns = row, column, stages[stage], age, height.astype(float).round(2)
            writer.writerows(zip(*(each.tolist() for each in columns), strict=True))


def _write_geotiff(result: xr.Dataset, path: Path, shown: str) -> None:
    from ecotone._files import rasters

    codes = _result.codes(result)
    band = "counts" in result  # Then a state's number is that of its band in the first replicate.
    tags = {**result.attrs, "states": ", ".join(f"{code + band} {state}" for state, code in codes.items())}
    rasters.write(path, _result.last_maps(result, shown), _result.georeference(result), colors_by_code(codes), tags)


def _figure_writer(kind: str) -> Callable[[xr.Dataset, Path, str], None]:
    def write(result: xr.Dataset, path: Path, shown: str) -> None:
        from ecotone._figures import figures

        figures.write(result, path, kind, shown)

    return write


_WRITERS: dict[str, Callable[[xr.Dataset, Path, str], None]] = {
    ".nc": _write_netcdf,
    ".csv": _write_csv,
    ".tif": _write_geotiff,
    ".tiff": _write_geotiff,
    **{f".{kind}": _figure_writer(kind) for kind in ("png", "pdf", "svg")},
}
