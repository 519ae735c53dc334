"""Which format a raster's file has, told without GDAL.

GDAL is never left to choose a driver, since some open whatever file or address a file names. Only those listed here
are used.
"""

import gzip
import re
import sqlite3
import zipfile
import zlib
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import NamedTuple

from ecotone._readers.text import GZIP, ZIP, read_bytes

_START = 4096


class Format(NamedTuple):
    name: str
    driver: str = ""  # GDAL's, if GDAL reads it.
    is_picture: bool = False
    offset: int | None = None  # If its cells are bare bytes, where in the file they start.


NETCDF = Format("NetCDF")
HDF5 = Format("NetCDF or HDF5")
NUMPY = Format("NumPy array")
TEXT_GRID = Format("text grid")
POINTS = Format("XYZ grid")
REFERRING = Format("a format that can name other files or addresses")
GEOTIFF = Format("GeoTIFF", "GTiff")
ERDAS = Format("ERDAS Imagine", "HFA")
GEOPACKAGE = Format("GeoPackage", "GPKG")
_ENVI = Format("ENVI", "ENVI", offset=0)
_BY_START = {
    rb"II[*+]\0|MM\0[*+]": GEOTIFF,
    rb"EHFA_HEADER_TAG": ERDAS,
    rb"CDF[\x01\x02]": NETCDF,
    rb"CDF\x05": Format("NetCDF", "netCDF"),
    rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n": HDF5,
    rb"\x93NUMPY": NUMPY,
    rb"SQLite format 3\0": GEOPACKAGE,
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": Format("JPEG 2000", "JP2OpenJPEG"),
    rb".{0,100}GRIB...[\x01\x02]": Format("GRIB", "GRIB"),
    rb"RUU CROSS SYSTEM MAP": Format("PCRaster", "PCRaster", offset=256),
    rb"DSBB": Format("Surfer grid", "GSBG"),
    rb"DSRB": Format("Surfer grid", "GS7BG"),
    rb"binterr1": Format("Binary Terrain", "BT"),
    rb"HF2\0": Format("HF2", "HF2"),
    rb"HEAD(ER|74).{0,3}\0": Format("ERDAS LAN", "LAN", offset=128),
    rb"\x89PNG": Format("PNG", "PNG", is_picture=True),
    rb"\xff\xd8\xff": Format("JPEG", "JPEG", is_picture=True),
    rb"GIF8[79]a": Format("GIF", "GIF", is_picture=True),
    rb"BM.{4}\0{4}": Format("BMP", "BMP", is_picture=True),
    rb"RIFF.{4}WEBP": Format("WebP", "WEBP", is_picture=True),
}
_BY_ENDING = {
    ".asc": TEXT_GRID,
    ".xyz": POINTS,
    ".tif": GEOTIFF,
    ".tiff": GEOTIFF,
    ".hgt": Format("SRTM", "SRTMHGT"),
    ".grd": Format("R raster", "RRASTER"),
    ".rst": Format("Idrisi", "RST", offset=0),
    ".sdat": Format("SAGA", "SAGA", offset=0),
    ".lcp": Format("FARSITE landscape", "LCP"),
    ".dem": Format("USGS DEM", "USGSDEM"),
    ".gtx": Format("GTX", "GTX"),
    ".gxf": Format("GXF", "GXF"),
    ".rsw": Format("RMF", "RMF"),
    ".sigdem": Format("SIGDEM", "SIGDEM"),
    ".ter": Format("Terragen", "Terragen"),
    ".zmap": Format("ZMap", "ZMap"),
    ".tga": Format("Targa", "TGA", is_picture=True),
    **dict.fromkeys((".dt0", ".dt1", ".dt2"), Format("DTED", "DTED")),
    **dict.fromkeys((".bil", ".bip", ".bsq", ".flt"), Format("ESRI binary grid", "EHdr", offset=0)),
    **dict.fromkeys((".vrt", ".gti", ".mrf", ".ers", ".dim", ".lbl", ".cub", ".til", ".pix", ".mpr"), REFERRING),
}
# A user may give either file of a pair. These are the endings of the one that GDAL opens.
PARTNERS = {
    ".hdr": ("", ".bil", ".flt", ".bip", ".bsq", ".dat", ".img", ".bin", ".raw", ".envi"),
    ".rdc": (".rst",),
    ".sgrd": (".sdat",),
    ".gri": (".grd",),
}
ENDINGS = {*_BY_ENDING, ".img", ".nc", ".nc4", ".h5", ".jp2", ".grb", ".grb2", ".grib", ".grib2", ".map", ".npy"}
ENDINGS |= {".png", ".jpg", ".gif", ".bmp"}
_OF_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".shp", ".geojson", ".json", ".graphml", ".xml"}
_TEXT_GRID = re.compile(rb'(?im)^\W{0,4}(ncols[\s;,"\xa0\xc2]+\d|north:\s*[-+\d]|DSAA\s)')
_REFERS = re.compile(
    rb"(?i)<(VRTDataset|GDAL_WMT?S|WCS_GDAL|GDALTileIndexDataset|MRF_META|Dimap_Document)"
    rb"|<(Product_Observational|(WMT?_?M?S_)?Capabilities)"
    rb'|"stac_version"|PDS_VERSION_ID|IsisCube|DatasetHeader\s+Begin|^(DERIVED_SUBDATASET|vrt|WMS|WMTS|WCS|GTI):'
)


def of(start: bytes, ending: str, header: Path | None) -> Format | None:
    """From a file's first bytes, its ending, and the .hdr file of its name. None for tables and all else."""
    if found := next((each for mark, each in _BY_START.items() if re.match(mark, start, re.DOTALL)), None):
        return found
    if _REFERS.search(start):
        return REFERRING
    if _TEXT_GRID.search(start.replace(b"\0", b"").replace(b"\r", b"\n")) and ending not in PARTNERS:
        return TEXT_GRID
    if header and ending not in {*_OF_TABLES, ".asc", ".xyz", ".tif", ".tiff", ".grd", ".rst", ".sdat", ".hgt"}:
        return _ENVI if read_bytes(header, 4) == b"ENVI" else _BY_ENDING[".bil"]
    return _BY_ENDING.get(ending)


def start_of(path: Path) -> bytes:
    return read_bytes(path, _START)


def is_binary(path: Path) -> bool:
    """UTF-16 has zeros too, but no other control codes than those of plain text."""
    start = start_of(path)
    is_wide = start.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff"))
    return not is_wide and len(re.findall(rb"[\x01-\x08\x0e-\x19]|\0{4}", start)) > len(start) // 200


def is_raster(path: Path) -> bool:
    """A matrix in a text or a sheet is not one by this test, nor is a GeoPackage that has features."""
    if not path.is_file():
        return path.suffix.lower() in ENDINGS
    start, named = start_of(path), path
    if start.startswith(ZIP):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            endings = {PurePath(name).suffix.lower() for name in archive.namelist()}
            return bool(endings & ENDINGS) and not endings & {".shp", ".rels", ".rdf"} and path.suffix != ".ods"
        return False
    if start.startswith(GZIP):
        named = path.with_suffix("") if path.suffix.lower() == ".gz" else path
        with suppress(OSError, EOFError, zlib.error), gzip.open(path) as file:
            start = file.read(_START)
    found = of(start, named.suffix.lower(), beside(named, ".hdr") or beside(named, f"{named.suffix}.hdr"))
    if found == GEOPACKAGE:
        return bool(tables(path, "tiles", "2d-gridded-coverage")) and not tables(path, "features")
    return found is not None or named.suffix.lower() in PARTNERS


def beside(path: Path, ending: str) -> Path | None:
    """The file of the same stem that has this ending, in small letters or capitals."""
    names = (path.stem + each for each in (ending, ending.lower(), ending.upper()))
    with suppress(OSError):  # As for a name that is too long.
        return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)
    return None


def tables(path: Path, *kinds: str) -> list[str]:
    """Those of a GeoPackage that hold one of these kinds of data."""
    address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkg_contents' AND type = 'table'").fetchone():
            contents = database.execute("SELECT table_name, data_type FROM gpkg_contents")
            return [name for name, kind in contents if kind in kinds]
    return []
