"""What the files beside a raster say of it, where it does not say so itself."""

from dataclasses import replace

from rasterio.crs import CRS
from rasterio.errors import CRSError

from abm.errors import InputError, blame
from ecotone._readers import ground
from ecotone._readers.grids import formats, sandbox
from ecotone._readers.grids.files import Files
from ecotone._readers.grids.grid import Grid
from ecotone._readers.text import read_text

_ONE_CELL = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"


def placed(grid: Grid, files: Files) -> Grid:
    """With the system of a .prj, an .aux.xml or ERDAS's older .aux, and with the place that the last may give."""
    if not grid.crs and (aux := files.sidecar(".aux")) and formats.of(formats.start_of(aux), "", None) == formats.ERDAS:
        with blame(aux.name), sandbox.opened("map.img", "HFA", {"map.img": aux}) as source:
            if source.shape == grid.cells.shape:
                transform = grid.transform or (None if source.transform.is_identity else source.transform.to_gdal())
                grid = replace(grid, transform=transform, crs=source.crs.to_wkt() if source.crs else "")
    if grid.crs or not grid.transform:
        return grid
    if prj := files.sidecar(".prj"):
        with blame(prj):
            return replace(grid, crs=_projection(read_text(prj, 10**6).strip()))
    if files.sidecar(f"{files.named.suffix}.aux.xml"):
        name, contents = sandbox.contents_of(files)
        return replace(grid, crs=_system_of({"grid.asc.aux.xml": contents[f"{name}.aux.xml"]}))
    return grid


def _projection(text: str) -> str:
    try:
        with ground.quietly():
            return str(CRS.from_wkt(text).to_wkt()) if text else ""
    except CRSError:
        if found := _system_of({"grid.prj": text.encode()}):  # The older form, of keywords.
            return found
        raise InputError("it does not describe a coordinate system. Mend or remove it.") from None


def _system_of(sidecar: sandbox.Contents) -> str:
    """GDAL reads these only along with a grid."""
    with sandbox.opened("grid.asc", "AAIGrid", {"grid.asc": _ONE_CELL, **sidecar}) as source:
        return str(source.crs.to_wkt()) if source.crs else ""
