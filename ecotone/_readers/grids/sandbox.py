"""A folder that shows GDAL one raster's files, and no others.

Left to itself, GDAL opens a raster's .ovr, .msk and .aux files, and any overview that its metadata name, with
whichever driver fits. Here it sees only the sidecars that are mere descriptions.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import CRSError, RasterioError

from abm.errors import InputError, blame
from ecotone._readers import ground
from ecotone._readers.grids.files import Files
from ecotone._readers.grids.grid import DAMAGED
from ecotone._readers.text import read_text

Contents = dict[str, Path | bytes]  # By name.
_TEXTS = (".hdr", ".prj", ".rdc", ".ref", ".sgrd", ".tab", ".wld")
_MORE_CELLS = (".gri", ".ige")
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_SETTINGS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    # Or else an image that is cut short is filled up in silence.
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "YES",
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",
}


@contextmanager
def opened(name: str, driver: str, contents: Contents, **options: str) -> Iterator[Any]:
    """The dataset of that name among the contents."""
    with tempfile.TemporaryDirectory(prefix="ecotone-", ignore_cleanup_errors=True) as folder:
        path, settings = Path(folder, name), _SETTINGS | {"GDAL_DISABLE_READDIR_ON_OPEN": "NO"}
        for each, content in contents.items():
            if isinstance(content, bytes):
                Path(folder, each).write_bytes(content)
            elif _links(Path(folder, each), content):
                continue
            elif len(contents) > 1 or driver != "GTiff":
                _copy(content, Path(folder, each))
            else:  # It may be huge. GDAL is told instead that nothing lies beside it.
                path, settings = content.resolve(), _SETTINGS | _ALONE
        with ground.quietly(), rasterio.Env(**settings):
            try:
                with rasterio.open(path, driver=driver, **options) as source:
                    if any(key.upper() == "OVERVIEW_FILE" for key in source.tags(ns="OVERVIEWS")):
                        raise InputError("it names another file as its overview. Export it anew, without overviews.")
                    yield source
            except (RasterioError, CPLE_BaseError, CRSError, UnicodeDecodeError):
                raise InputError(DAMAGED) from None


def _links(link: Path, target: Path) -> bool:
    """Windows lets few users make a symbolic link, and makes a hard one only within a drive."""
    # To delete a hard link, Windows would have to take the read-only flag off the user's file.
    for make in (link.symlink_to, link.hardlink_to) if os.access(target, os.W_OK) else (link.symlink_to,):
        with suppress(OSError, NotImplementedError):
            make(target.resolve())
            if link.exists():  # Wine reports a symbolic link without making one.
                return True
    return False


def _copy(source: Path, target: Path) -> None:
    try:
        shutil.copyfile(source, target)
    except OSError as error:
        raise InputError(f"it cannot be copied to {target.parent.parent} to be read: {error.strerror}.") from None


def contents_of(files: Files) -> tuple[str, Contents]:
    """The raster's name in the folder, and what the folder holds."""
    stem = re.sub(r"[^A-Za-z0-9]", "_", files.named.stem[:40])  # An SRTM tile's name is its place.
    ending = files.ending if re.fullmatch(r"\.[a-z0-9]+", files.ending) else ".dat"
    contents: Contents = {}
    for each in (*_TEXTS, f".{ending[1]}{ending[-1]}w", f"{ending}w"):
        if sidecar := files.sidecar(each):
            with suppress(InputError):  # It may be another program's file of that name.
                contents[stem + each] = read_text(sidecar, 10**7).encode()
    contents |= {stem + each: sidecar for each in _MORE_CELLS if (sidecar := files.sidecar(each))}
    if sidecar := files.sidecar(f"{files.named.suffix}.aux.xml"):
        contents[f"{stem}{ending}.aux.xml"] = _without_overviews(sidecar)
    return stem + ending, contents | {stem + ending: files.cells}


def _without_overviews(sidecar: Path) -> bytes:
    with blame(sidecar.name):
        try:
            root = ElementTree.fromstring(read_text(sidecar, 10**8).strip() or "<PAMDataset/>")
        except ElementTree.ParseError:
            raise InputError("it is damaged. Mend or remove it.") from None
    root[:] = [each for each in root if each.get("domain", "").upper() != "OVERVIEWS"]
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=False))
