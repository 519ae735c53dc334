"""Results to and from files."""

import csv
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from abm.errors import InputError
from ecotone._output import netcdf, studies, targets
from ecotone._output.figures.palette import colors_by_code
from ecotone._result import reading
from ecotone._store import atomic

_MAX_BANDS = 65_535


def save(result: xr.Dataset, path: str | os.PathLike[str], *, map: str = "cells") -> None:
    """Write a result in the format that the name's ending chooses.

    `.nc` holds all of it, `.csv` the series, `.tif` each replicate's last map, and `.png`, `.pdf` or
    `.svg` its figure. `.gif` and `.mp4` are its animation, and `.html` a report.
    A name that ends in `.plants.csv` gets the table of living plants.
    An existing file is replaced only once the new one is complete. `map`
    chooses what a GeoTIFF or a figure shows: `cells`, `burn_probability`, `burn_count` or `time_since_fire`.
    """
    target = Path(path).expanduser()
    if "study" in getattr(result, "attrs", ()):
        studies.save(result, target)
        return
    if target.suffix.lower() != ".nc":
        result = reading.whole(result)
    atomic.check_target(target, targets.OF_RUNS)
    frames, replicates = result.sizes.get("frame", 0), result.sizes.get("replicate", 1)
    check_output(target, frames, replicates, map, raster=reading.is_on_grid(result), plants="plant_age" in result)
    with atomic.replacing(target) as draft:
        (_write_plants if _lists_plants(target) else _WRITERS[target.suffix.lower()])(result, draft, map)


def check_output(path: Path, frames: int, replicates: int, shown: str, *, raster: bool, plants: bool) -> None:
    """Refuse a format for which the result lacks something: frames, a `raster`, or a table of `plants`."""
    if path.suffix.lower() in (".gif", ".mp4") and frames < 2:
        raise InputError(f"{path}: an animation needs two frames or more. Set frames, such as 100.")
    if _lists_plants(path) and not plants:
        raise InputError(f"{path}: only frailejon has a table of plants, and only if a frame is kept. Use .csv.")
    if _WRITERS[path.suffix.lower()] is _write_geotiff and not raster:
        raise InputError(f"{path}: a network has no raster. Save to .nc.")
    if _WRITERS[path.suffix.lower()] is _write_geotiff and shown != "burn_probability":
        if not frames:
            raise InputError(f"{path}: a GeoTIFF holds the last map, but frames is 0. Keep at least one frame.")
        if replicates > _MAX_BANDS:
            raise InputError(f"{path}: a GeoTIFF holds at most {_MAX_BANDS:,} replicates. Save to .nc.")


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
    from ecotone._output import geotiff

    codes = reading.codes(result)
    # With a map for each state, its number is that of its band in the first replicate.
    band = int(reading.has_map_for_each_state(result))
    tags = {**result.attrs, "states": ", ".join(f"{code + band} {state}" for state, code in codes.items())}
    geotiff.write(path, reading.last_maps(result, shown), reading.georeference(result), colors_by_code(codes), tags)


def _figure_writer(kind: str) -> Callable[[xr.Dataset, Path, str], None]:
    def write(result: xr.Dataset, path: Path, shown: str) -> None:
        from ecotone._output.figures import figures

        figures.write(result, path, kind, shown)

    return write


def _video_writer(suffix: str) -> Callable[[xr.Dataset, Path, str], None]:
    def write(result: xr.Dataset, path: Path, _shown: str) -> None:
        from ecotone._output.animation import animate

        animate(result)._write(path, suffix)

    return write


def _write_report(result: xr.Dataset, path: Path, shown: str) -> None:
    from ecotone._output import report

    report.write(result, path, shown)


_WRITERS: dict[str, Callable[[xr.Dataset, Path, str], None]] = {
    ".nc": lambda result, path, _shown: netcdf.write(result, path),
    ".csv": _write_csv,
    ".tif": _write_geotiff,
    ".tiff": _write_geotiff,
    **{f".{kind}": _figure_writer(kind) for kind in ("png", "pdf", "svg")},
    **{suffix: _video_writer(suffix) for suffix in (".gif", ".mp4")},
    ".html": _write_report,
}
