"""The files that make up one raster: its cells, unpacked if need be, and the sidecars of the same name."""

import gzip
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from abm.errors import InputError, listing, quote
from ecotone._machine import free_memory
from ecotone._readers.grids import formats
from ecotone._readers.text import GZIP, ZIP
from ecotone._readers.workbook import is_workbook


@dataclass(frozen=True)
class Files:
    cells: Path
    named: Path  # What the file of cells is called among its sidecars.

    @property
    def ending(self) -> str:
        return self.named.suffix.lower()

    def sidecar(self, ending: str) -> Path | None:
        """Either map.hdr or map.bil.hdr, for map.bil."""
        return formats.beside(self.named, self.named.suffix + ending) or formats.beside(self.named, ending)

    def format(self) -> formats.Format | None:
        return formats.of(formats.start_of(self.cells), self.ending, self.sidecar(".hdr"))


@contextmanager
def gathered(path: Path) -> Iterator[Files]:
    start = formats.start_of(path)
    if not (start.startswith(GZIP) or (start.startswith(ZIP) and not is_workbook(path))):
        yield Files(*[_partner(path)] * 2)
        return
    with tempfile.TemporaryDirectory(prefix="ecotone-", ignore_cleanup_errors=True) as name:
        try:
            files = _gunzipped(path, Path(name)) if start.startswith(GZIP) else _unzipped(path, Path(name))
        except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error):
            raise InputError("its packed data are damaged or cut short. Copy it again.") from None
        except (OSError, RuntimeError) as error:  # Such as a full disk, or a password.
            raise InputError(f"it cannot be unpacked here: {quote(error)}. Unpack it yourself.") from None
        yield files


def _partner(path: Path) -> Path:
    if (endings := formats.PARTNERS.get(path.suffix.lower())) is None:
        return path
    if found := next(filter(None, (formats.beside(path, each) for each in endings)), None):
        return found
    raise InputError(f"it is half of a raster, and no {next(filter(None, endings))} file of its name lies beside it.")


def _gunzipped(path: Path, folder: Path) -> Files:
    named = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    with gzip.open(path) as file:
        _copy(file, folder / "cells", _room(folder))  # type: ignore[arg-type]
    return Files(folder / "cells", named)


def _unzipped(path: Path, folder: Path) -> Files:
    """The archive's names never become paths: they might lead out of the folder."""
    with zipfile.ZipFile(path) as archive:
        members = [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
        rasters = [each for each in members if each.suffix.lower() in formats.ENDINGS]
        if len(rasters) != 1:
            held = (
                f"{len(rasters)} rasters: {listing((quote(each) for each in rasters), 6)}" if rasters else "no raster"
            )
            raise InputError(f"it is a ZIP archive with {held}. Unpack it, and give the file to read.")
        stem = str(rasters[0].with_suffix(""))
        name = "map" if rasters[0].suffix.lower() != ".hgt" else "".join(filter(str.isalnum, rasters[0].stem))
        room = _room(folder)
        for member in archive.namelist():
            ending = member.removeprefix(stem).lower()
            if member.startswith(f"{stem}.") and ending.replace(".", "").isalnum():
                with archive.open(member) as file:
                    room -= _copy(file, folder / f"{name}{ending}", room)
    return Files(*[folder / f"{name}{rasters[0].suffix.lower()}"] * 2)


def _room(folder: Path) -> int:
    return min(free_memory(), shutil.disk_usage(folder).free) // 2


def _copy(source: IO[bytes], target: Path, limit: int) -> int:
    with target.open("wb") as file:
        while part := source.read(2**20):
            if file.tell() + len(part) > limit:
                raise InputError(f"it unpacks to more than {limit / 1e6:,.0f} MB. Unpack it yourself.")
            file.write(part)
        return file.tell()
