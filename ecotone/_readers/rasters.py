"""GeoTIFF and ESRI ASCII files, through rasterio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from abm.errors import InputError, blame
from ecotone._machine import free_memory, require_memory
from ecotone._readers import ascii_grid
from ecotone._readers.grids.formats import is_raster as is_raster
from ecotone._readers.hints import NO_HINTS, Hints
from ecotone._readers.raster import Georeference, Raster, from_array
from ecotone._readers.text import read_bytes, read_text

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(
    path: Path,
    hints: Hints = NO_HINTS,
    *,
    within: tuple[float, float, float, float, str] | None = None,
    assumed_crs: str = "",
) -> Raster:
    """With `within` (west, east, south, north and their system), cells far outside that box may be left out.

    A raster that names no system is taken to be in `assumed_crs`.
    """
    with blame(path), quietly():
        try:
            # The driver is named so that no file can point GDAL at other files or at the network.
            if read_bytes(path, 4) in _TIFF_MARKS:
                with rasterio.open(path.resolve(), driver="GTiff") as source:
                    return _load(path, source, source.crs)
            plain = ascii_grid.plain_form(read_text(path, free_memory() // 12))
            with rasterio.MemoryFile(plain, ext="asc") as file, file.open("AAIGrid", DATATYPE="Float64") as source:
                return _load(path, source, _projection_beside(path))
        except RasterioError:
            raise InputError("the raster is damaged or cut short. Copy or export it again.") from None


def same_crs(first: str, second: str) -> bool:
    """ESRI's and EPSG's descriptions of one system differ in their names and order of axes."""
    with quietly():
        one, other = CRS.from_wkt(first), CRS.from_wkt(second)
        return bool(one == other or (one.to_dict() and one.to_dict() == other.to_dict()))


def unit_of(crs: str) -> str:
    with quietly():
        system = CRS.from_wkt(crs)
        return "degrees" if system.is_geographic else {"metre": "m"}.get(system.linear_units, system.linear_units)


@contextmanager
def quietly() -> Iterator[None]:
    with rasterio.Env(), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield


def _load(path: Path, source: Any, crs: Any) -> Raster:
    if source.count - (source.colorinterp[-1].name == "alpha") != 1:
        raise InputError(f"it has {source.count} bands. Export the one to use, as with gdal_translate -b 1.")
    if source.transform.b or source.transform.d or source.gcps[0]:
        raise InputError("its grid is rotated or warped. Resample it to north up, as with gdalwarp.")
    needed = source.width * source.height * (np.dtype(source.dtypes[0]).itemsize + 5)
    require_memory(needed, f"a raster of {source.width:,} x {source.height:,} cells", "Crop or coarsen it.")
    values = source.read(1, masked=True)
    if (source.scales[0], source.offsets[0]) != (1, 0):
        values = values * float(source.scales[0]) + source.offsets[0]
    if source.transform.is_identity and not crs:
        return from_array(str(path), values)
    where = Georeference(source.transform.to_gdal(), crs.to_wkt() if crs else "")
    return from_array(str(path), where.orient(values), where)


def _projection_beside(path: Path) -> Any:
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.is_file():
            with blame(sidecar):
                return _projection(read_text(sidecar, 10**6).strip())
    return None


def _projection(text: str) -> Any:
    try:
        return CRS.from_wkt(text) if text else None
    except CRSError:
        pass
    # The older keyword form of a .prj file is read only by the grid's own driver.
    grid = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"
    folder = f"projection-{id(text)}"
    with (
        rasterio.MemoryFile(text.encode(), dirname=folder, filename="grid.prj"),
        rasterio.MemoryFile(grid, dirname=folder, filename="grid.asc") as file,
        file.open("AAIGrid") as source,
    ):
        if not source.crs:
            raise InputError("it does not describe a coordinate system. Mend or remove it.")
        return source.crs
