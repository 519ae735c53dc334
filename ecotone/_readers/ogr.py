"""Shapefiles and GeoPackages, through pyogrio.

GDAL picks its driver by a file's content, and reads some names as addresses or archives. So it is only ever given a
copy under a plain name, of a file that has been seen to be what its ending says.
"""

import shutil
import sqlite3
import struct
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from abm.errors import InputError, listing, quote, unknown
from ecotone._machine import require_memory
from ecotone._readers.features import Records
from ecotone._readers.hints import Hints
from ecotone._readers.text import read_bytes, read_text

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_MARK = struct.pack(">i", 9994)
_SQLITE_MARK = b"SQLite format 3\0"
_DAMAGED = "it is damaged or cut short. Copy or export it again."
_SMALLER = "Export the part that is needed."


def is_shapefile(path: Path) -> bool:
    if path.suffix.lower() != ".zip":
        return path.suffix.lower() in _PARTS[:3]
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(_shapefiles_in(archive))
    except (OSError, zipfile.BadZipFile):
        return False


def is_geopackage(path: Path) -> bool:
    """One that holds nothing but rasters is not counted."""
    if path.suffix.lower() != ".gpkg":
        return False
    try:
        kinds = set(_contents(path.resolve(), "immutable=1").values())
    except sqlite3.Error:
        return True
    return "features" in kinds or kinds.isdisjoint(("tiles", "2d-gridded-coverage"))


def tables_of(path: Path) -> list[str]:
    """The names of a GeoPackage's tables, of shapes or of rasters."""
    try:
        return list(_contents(path.resolve(), "immutable=1"))
    except sqlite3.Error:
        raise InputError(_DAMAGED) from None


def parts_of(path: Path) -> list[Path]:
    """The files that make up a shapefile, in any letter case. Any other file stands alone."""
    if path.suffix.lower() not in _PARTS[:3]:
        return [path]
    beside = (path.with_suffix(spelled) for ending in _PARTS for spelled in (ending.upper(), ending.title(), ending))
    return list({each.suffix.lower(): each for each in (*beside, path) if each.is_file()}.values())


def shapefile(path: Path) -> Records:
    read_bytes(path, 1)
    with _scratch() as folder:
        main = folder / "shapes.shp"
        if path.suffix.lower() == ".zip":
            _unzip(path, main)
        else:
            for part in parts_of(path):
                shutil.copyfile(part, main.with_suffix(part.suffix.lower()))
        if not main.exists():
            raise InputError("it is a part of a shapefile, but the .shp file is not beside it. Copy all the parts.")
        count, notes = _index(main), []
        if main.with_suffix(".dbf").exists():
            _check_attributes(main.with_suffix(".dbf"), count)
        else:
            notes.append("It has no .dbf file beside it, and so no attributes.")
        projection = main.with_suffix(".prj")
        stated = read_text(projection, 10**6).strip() if projection.exists() else ""
        if stated:
            projection.write_text(stated, "utf-8")
        records = _records(main, None)
    return replace(records, crs=records.crs or stated, notes=tuple(notes))


def geopackage(path: Path, hints: Hints) -> Records:
    if read_bytes(path, len(_SQLITE_MARK)) != _SQLITE_MARK:
        raise InputError("it is no GeoPackage, whatever its ending. Export it again as one.")
    with _scratch() as folder:
        copy = Path(shutil.copyfile(path, folder / "shapes.gpkg"))
        if (edits := path.with_name(f"{path.name}-wal")).is_file():  # They wait there while a GIS has the file open.
            shutil.copyfile(edits, folder / "shapes.gpkg-wal")
        tables = [name for name, kind in _contents(copy, "mode=rw").items() if kind == "features"]
        table = _chosen(tables, hints)
        records = _records(copy, table)
    return replace(records, notes=(f"Its table {quote(table)} was read.",)) if len(tables) > 1 else records


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ecotone-", ignore_cleanup_errors=True) as folder:
        try:
            yield Path(folder)
        except (sqlite3.Error, struct.error, zipfile.BadZipFile, zlib.error, EOFError, UnicodeError):
            raise InputError(_DAMAGED) from None
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror}.") from None


def _shapefiles_in(archive: zipfile.ZipFile) -> list[str]:
    """macOS adds a hidden file for each."""
    names = [name for name in archive.namelist() if name.lower().endswith(".shp")]
    return [name for name in names if not PurePosixPath(name).name.startswith("._")]


def _unzip(path: Path, main: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if len(found := _shapefiles_in(archive)) != 1:
            raise InputError(f"it holds {len(found)} shapefiles: {listing(found)}. Unpack it, and give one.")
        members = {each.filename.lower(): each for each in archive.infolist()}
        parts = {ending: part for ending in _PARTS if (part := members.get(found[0][:-4].lower() + ending))}
        require_memory(4 * sum(part.file_size for part in parts.values()), "its shapefile", _SMALLER)
        for ending, part in parts.items():
            try:
                main.with_suffix(ending).write_bytes(archive.read(part))
            except (RuntimeError, NotImplementedError):
                raise InputError("it is locked by a password, or packed in a rare way. Unpack it.") from None


def _index(main: Path) -> int:
    """Check the .shp file, write its index if that is missing, and count its shapes. Sizes are in words of 2 bytes."""
    require_memory(4 * main.stat().st_size, "it", _SMALLER)
    data, index = main.read_bytes(), main.with_suffix(".shx")
    if not data.startswith(_SHAPEFILE_MARK):
        raise InputError("it is no shapefile, whatever its ending. Export it again as one.")
    if (end := struct.unpack_from(">I", data, 24)[0]) * 2 > len(data):
        raise InputError(_DAMAGED)
    if not index.exists():
        entries, start = [], 50
        while start < end:
            length = struct.unpack_from(">I", data, 2 * start + 4)[0]
            entries.append(struct.pack(">II", start, length))
            start += 4 + length
        index.write_bytes(data[:24] + struct.pack(">I", 50 + 4 * len(entries)) + data[28:100] + b"".join(entries))
    elif struct.unpack_from(">I", read_bytes(index, 100), 24)[0] * 2 > index.stat().st_size:
        raise InputError("its .shx file is damaged or cut short. Remove it, or copy it again.")
    return (index.stat().st_size - 100) // 8


def _check_attributes(path: Path, shapes: int) -> None:
    """Also say that they are in UTF-8, if they are and no .cpg file tells."""
    data = path.read_bytes()
    rows, start, width = struct.unpack_from("<IHH", data, 4)
    if start + rows * width > len(data):
        raise InputError("its .dbf file is damaged or cut short. Copy or export it again.")
    if rows != shapes:
        raise InputError(f"it has {shapes:,} shapes, but its .dbf file has {rows:,} rows. Export it again.")
    text = data[start:]
    if not (path.with_suffix(".cpg").exists() or text.isascii()) and "\ufffd" not in text.decode(errors="replace"):
        path.with_suffix(".cpg").write_bytes(b"UTF-8")


def _contents(path: Path, access: str) -> dict[str, str]:
    """The kind of each of a GeoPackage's tables. There are none if any table could lead to another file."""
    with closing(sqlite3.connect(f"{path.as_uri()}?{access}", uri=True)) as database:
        virtual = "SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0"
        if any(not _is_an_index(sql) for (sql,) in database.execute(virtual)):
            return {}
        return dict(database.execute("SELECT table_name, data_type FROM gpkg_contents"))


def _is_an_index(sql: str) -> bool:
    words = sql.lower().replace("(", " ").split()
    return words.count("using") == 1 and words[words.index("using") + 1].startswith(("rtree", "fts"))


def _chosen(tables: list[str], hints: Hints) -> str:
    if not tables:
        raise InputError("it holds no table of shapes that can be read by itself. Export it again, with its geometry.")
    named = [name for name in tables if name in hints.sheets]
    named = named or [name for name in tables if name.lower() in map(str.lower, hints.sheets)]
    if hints.sheets and not (named or hints.shares_sheets):
        raise unknown("table", hints.sheets[0], tables)
    if len(named or tables) == 1:
        return (named or tables)[0]
    example = quote(tables[0]) if " " in tables[0] else tables[0]
    raise InputError(f"it has the tables {listing(tables)}. Choose one, as with {hints.option('sheet', example)}.")


def _records(path: Path, table: str | None) -> Records:
    import shapely

    try:
        from pyogrio import errors, raw
    except ModuleNotFoundError:
        raise InputError("it needs pyogrio, which pip cannot install on macOS 11. Export it as GeoJSON.") from None

    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        warnings.simplefilter("ignore")  # GDAL's remarks on heights, measures and the order of rings.
        try:
            about, _, binary, columns = raw.read(path, layer=table, force_2d=True, datetime_as_string=True)
        except errors.CRSError:
            raise InputError("its coordinate system cannot be read. Export it again, or remove its .prj.") from None
        except (errors.DataSourceError, errors.DataLayerError, ValueError):
            raise InputError(_DAMAGED) from None
        if binary is None:
            raise InputError("it holds no shapes. Export it again, with its geometry.")
        shapes = shapely.from_wkb(binary, on_invalid="ignore")
    if len(lost := np.flatnonzero(shapely.is_missing(shapes) & binary.astype(bool))):
        raise InputError(f"the geometry of feature {lost[0] + 1} is damaged. Repair it, as with QGIS's Fix Geometries.")
    crs = about["crs"] or ""
    is_undefined = "undefined" in crs[:40].lower()  # A GeoPackage's way to name none.
    return Records(shapes, dict(zip(about["fields"], columns, strict=True)), "" if is_undefined else crs)
