"""What a file costs to read, beside one of a tenth its size."""

import datetime
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyogrio import raw

from benchmarks.figure import Figure
from ecotone._scenario.request import read
from tests.building import write_tiff
from tests.workbooks import write_xlsx

Writer = Callable[[Path, int], dict[str, Any]]  # It saves a file of a size in a folder, and gives the options for it.
_RANDOM = np.random.default_rng(1)


def measure(rounds: int) -> Iterator[Figure]:
    for name, (write, usual) in _CASES.items():
        with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
            options = write(Path(small), usual), write(Path(large), 10 * usual)
            _seconds(options[0])  # Its libraries load.
            ratios = [_seconds(options[1]) / _seconds(options[0]) for _ in range(rounds)]
        yield Figure(f"reading {name}, {10 * usual:,} over {usual:,}", ratios, "x", at_most=15)


def _seconds(options: dict[str, Any]) -> float:
    start = time.process_time()
    read("run", "frailejon" if "rainfall" in options else "levins", options).opened()
    return time.process_time() - start


def _classes(cells: int) -> np.ndarray:
    return _RANDOM.integers(1, 9, (round(cells**0.5),) * 2, np.uint8)


def _geotiff(folder: Path, cells: int) -> dict[str, Any]:
    return {"landscape": write_tiff(folder / "map.tif", _classes(cells), compress="deflate")}


def _ascii_grid(folder: Path, cells: int) -> dict[str, Any]:
    values = _classes(cells)
    header = f"ncols {len(values)}\nnrows {len(values)}\nxllcorner 0\nyllcorner 0\ncellsize 30"
    np.savetxt(folder / "map.asc", values, "%d", header=header, comments="")
    return {"landscape": folder / "map.asc"}


def _matrix(folder: Path, cells: int) -> dict[str, Any]:
    np.savetxt(folder / "map.csv", _classes(cells), "%d", ",")
    return {"landscape": folder / "map.csv"}


def _coarser_layer(folder: Path, cells: int) -> dict[str, Any]:
    values = _RANDOM.random((round(cells**0.5) // 2 + 1,) * 2)
    layer = write_tiff(folder / "layer.tif", values, (500, 60, 0, 9000, 0, -60))
    return _geotiff(folder, cells) | {"layers": {"mortality": layer}}


def _patch_rows(count: int) -> list[list[Any]]:
    numbers = (_RANDOM.random((count, 3)) * (1e5, 1e5, 1) + (5e5, 5e5, 0.1)).round(3).tolist()
    return [["id", "x", "y", "area_ha"], *([f"p{at}", *each] for at, each in enumerate(numbers))]


def _table(path: Path, rows: list[list[Any]]) -> Path:
    path.write_text("".join(f"{','.join(map(str, row))}\n" for row in rows), "utf-8")
    return path


def _patches(folder: Path, count: int) -> dict[str, Any]:
    return {"network": _table(folder / "patches.csv", _patch_rows(count))}


def _workbook(folder: Path, count: int) -> dict[str, Any]:
    return {"network": write_xlsx(folder / "patches.xlsx", {"Patches": _patch_rows(count)})}


def _links(folder: Path, count: int) -> dict[str, Any]:
    rows = [[at // 4, at // 4 + 1 + at % 4, round(_RANDOM.random(), 4)] for at in range(count)]
    return {"network": _table(folder / "links.csv", [["from", "to", "weight"], *rows])}


def _shapefile(folder: Path, count: int) -> dict[str, Any]:
    discs = shapely.buffer(shapely.points(5e5 + 1e5 * _RANDOM.random((count, 2))), 50)
    path = folder / "patches.shp"
    raw.write(str(path), shapely.to_wkb(discs), [np.arange(count)], ["id"], crs="EPSG:32618", geometry_type="Polygon")
    return {"network": path}


def _rain(folder: Path, days: int) -> dict[str, Any]:
    first = datetime.date(1801, 1, 1)
    rows = [[first + datetime.timedelta(day), round(_RANDOM.exponential(4), 1)] for day in range(days)]
    return {"rainfall": _table(folder / "rain.csv", [["date", "rain_mm"], *rows])}


_CASES: dict[str, tuple[Writer, int]] = {
    "a GeoTIFF's cells": (_geotiff, 4_000_000),
    "an ASCII grid's cells": (_ascii_grid, 250_000),
    "a matrix's cells": (_matrix, 250_000),
    "a layer onto a finer grid's cells": (_coarser_layer, 500_000),
    "a table's patches": (_patches, 10_000),
    "a workbook's patches": (_workbook, 5_000),
    "a table's links": (_links, 10_000),
    "a shapefile's polygons": (_shapefile, 3_000),
    "days of rain": (_rain, 7_000),
}
