"""Results to and from files."""

import csv
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from abm.errors import InputError
from ecotone._output import agents, netcdf, studies, targets
from ecotone._output.figures.palette import colors_by_code
from ecotone._result import reading
from ecotone._store import atomic

_MAX_BANDS = 65_535


def save(result: xr.Dataset, path: str | os.PathLike[str], *, map: str = "cells") -> None:
    """Write a result in the format that the name's ending chooses.

    `.nc` holds all of it, `.csv` the series, `.tif` each replicate's last map, and `.png`, `.pdf` or
    `.svg` its figure. `.gif` and `.mp4` are its animation, and `.html` a report.
    A name that ends in `.plants.csv` gets the table of living plants, and one in `.moths.csv` that of moths.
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
    if (table := agents.named_by(target)) and f"{table}_age" not in result:
        raise InputError(f"{target}: the result has no table of {table}s, as release 0.1.0 kept none. Run it again.")
    with atomic.replacing(target) as draft:
        if table:
            agents.write(result, table, draft)
        else:
            _WRITERS[target.suffix.lower()](result, draft, map)


def check_output(path: Path, frames: int, replicates: int, shown: str, *, raster: bool, plants: bool) -> None:
    """Refuse a format for which the result lacks something: frames, a `raster`, or tables of `plants` and moths."""
    if path.suffix.lower() in (".gif", ".mp4") and frames < 2:
        raise InputError(f"{path}: an animation needs two frames or more. Set frames, such as 100.")
    if (table := agents.named_by(path)) and not plants:
        raise InputError(
            f"{path}: only frailejon and paramo have a table of {table}s, and only if a frame is kept. Use .csv."
        )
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
    drivers = reading.drivers(result)
    header += [f"driver.{name}" for name in drivers]
    # Only with a byte-order mark does Excel read accents right; plain names need none.
    with path.open("w", newline="", encoding="utf-8" if "".join(header).isascii() else "utf-8-sig") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for at, (replicate, cover) in enumerate(zip(result["replicate"].values, result["cover"].values, strict=True)):
            columns = [result["time"], cover, beside, *(each.values[at] for each in drivers.values())]
            writer.writerows([replicate, *row] for row in np.column_stack(columns).tolist())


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
