"""The formats that GDAL reads."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from abm.errors import InputError, blame, quote, unknown
from ecotone._machine import require_memory
from ecotone._readers.grids import bands, colors, formats, sandbox
from ecotone._readers.grids.files import Files
from ecotone._readers.grids.grid import DAMAGED, WARPED, Grid, refuse_sheet
from ecotone._readers.hints import NONE, Hints

COLORS = "colors"  # As the band: take the first three for red, green and blue.
_IDENTITY = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_HEADERS = {"EHdr": ".hdr", "RST": ".rdc", "SAGA": ".sgrd", "RRASTER": ".gri"}


class _Cells:
    """A band, masked by the file's alpha band or mask."""

    def __init__(self, source: Any, band: int, files: Files, *, is_masked: bool) -> None:
        self._source, self._band, self._files, self._is_masked = source, band, files, is_masked
        self.shape, self.dtype = source.shape, np.dtype(source.dtypes[band - 1].removesuffix("_int16"))

    def __getitem__(self, slices: tuple[slice, slice]) -> np.ndarray:
        window = Window.from_slices(*slices, *self.shape)
        values: np.ndarray = self._source.read(self._band, window=window)
        shown = self._shown(window, values) if self._is_masked else None
        return values if shown is None else np.ma.MaskedArray(values, shown == 0)

    def _shown(self, window: Window, values: np.ndarray) -> Any:
        source, sidecar = self._source, self._files.sidecar(".msk")
        if sidecar and formats.of(formats.start_of(sidecar), "", None) == formats.GEOTIFF:
            with blame(sidecar.name), sandbox.opened("mask.tif", "GTiff", {"mask.tif": sidecar}) as mask:
                if mask.shape == self.shape:
                    return mask.read(min(self._band, mask.count), window=window)
        if source.colorinterp[-1].name == "alpha":
            if self._band == source.count:
                return None
            alpha = source.read(source.count, window=window)
            if source.count == 2 or source.driver != "GTiff":
                return alpha
            # GDAL calls the last of any four bands of bytes alpha. A real one is on or off, and hides a plain fill.
            hidden = values[alpha == 0]
            is_real = alpha.any() and np.isin(alpha, (0, 255)).all() and (hidden == hidden[:1]).all()
            return alpha if is_real else None
        is_own = list(source.mask_flag_enums[self._band - 1]) in ([MaskFlags.per_dataset], [])
        return source.read_masks(self._band, window=window) if is_own else None


@contextmanager
def opened(files: Files, form: formats.Format, hints: Hints) -> Iterator[Grid]:
    if (needed := _HEADERS.get(form.driver)) and not files.sidecar(needed):
        raise InputError(f"it cannot be read without {files.named.stem}{needed}. Put that file beside it.")
    table, wanted = _table(files, hints) if form == formats.GEOPACKAGE else ("", hints.band)
    if not table:
        refuse_sheet(hints)
    name, contents = sandbox.contents_of(files)
    if table:  # The driver goes by the ending.
        name, contents = "map.gpkg", {"map.gpkg": files.cells}
    options = {"TABLE": table, "BAND_COUNT": "AUTO"} if table else {}
    with sandbox.opened(name, form.driver, contents, **options) as source:
        _check(source, files, form)
        grid = _band(source, files, form, wanted, table, hints)
        yield replace(grid, band=", ".join(filter(None, (f"table {quote(table)}", grid.band)))) if table else grid


def _table(files: Files, hints: Hints) -> tuple[str, bands.Wanted]:
    if not (names := formats.tables(files.cells, "tiles", "2d-gridded-coverage")):
        raise InputError("it holds no raster, or is damaged. Shapes can be a network, a layer or an event's place.")
    given = [name for name in names if name.casefold() in map(str.casefold, hints.sheets)]
    if hints.sheets and not given and not hints.shares_sheets:
        raise unknown("table", hints.sheets[0], names)
    if len(given or names) == 1 and hints.band == COLORS:
        return (given or names)[0], COLORS
    return bands.choose_stack(given or names, hints.band, hints, "table")


def _check(source: Any, files: Files, form: formats.Format) -> None:
    if not source.count:
        raise InputError("it holds several rasters, or none. Export the one to use as a GeoTIFF.")
    if source.gcps[0] or any((_transform(source) or ())[2::2]):
        raise InputError(WARPED)
    if form.offset is not None:  # GDAL would fill what is missing with zeros.
        envi = source.tags(ns="ENVI")
        size = source.width * source.height * source.count * np.dtype(source.dtypes[0]).itemsize
        is_packed = envi.get("file_compression") == "1" or "NBITS" in source.tags(1, ns="IMAGE_STRUCTURE")
        if files.cells.stat().st_size < size + int(envi.get("header_offset", form.offset)) and not is_packed:
            raise InputError(DAMAGED)


def _band(source: Any, files: Files, form: formats.Format, wanted: bands.Wanted, table: str, hints: Hints) -> Grid:
    roles = [each.name for each in source.colorinterp]
    names = [_name(source, at) for at in range(source.count)]
    is_lossy = form.driver == "JPEG" or source.tags(ns="IMAGE_STRUCTURE").get("COMPRESSION", "").endswith("JPEG")
    is_colored = roles[:3] == ["red", "green", "blue"] and source.count <= 4 and source.dtypes[0].startswith("uint")
    in_colors = is_colored and (wanted == COLORS or (wanted is None and (form.is_picture or _is_gray(source))))
    try:
        is_single = in_colors or (wanted is None and roles[1:] == ["alpha"])
        index = 0 if is_single else bands.choose(names, wanted, hints, table)
    except InputError as error:
        advice = f" If it is an image whose colors are classes, give {hints.option('band', COLORS)}."
        raise InputError(f"{error}{advice if is_colored else ''}") from None
    marks = source.nodatavals[index]
    grid = Grid(
        form.name,
        _Cells(source, index + 1, files, is_masked=hints.nodata != NONE),
        _transform(source),
        source.crs.to_wkt() if source.crs else "",
        () if marks is None else (marks,),
        source.scales[index],
        source.offsets[index],
        source.units[index] or source.tags(index + 1).get("GRIB_UNIT", "").strip("[]"),
        "" if is_single else bands.described(names, index),
        ("JPEG compression alters values, so classes may be wrong, above all at their edges.",) if is_lossy else (),
        has_white=form.is_picture or in_colors,
    )
    if in_colors or (form.is_picture and wanted is None):
        return _picture(source, grid, in_colors=in_colors, hints=hints)
    return grid


def _transform(source: Any) -> tuple[float, ...] | None:
    """Where there is none, some drivers leave arbitrary numbers, and only the warning tells."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NotGeoreferencedWarning)
        transform = tuple(source.read_transform())
    if caught or transform == _IDENTITY:
        return _IDENTITY if source.crs else None
    return transform


def _name(source: Any, index: int) -> str:
    tags = source.tags(index + 1)
    return str(tags.get("GRIB_COMMENT") or source.descriptions[index] or "")


def _is_gray(source: Any) -> bool:
    """A stack of three bands of bytes is called red, green and blue too. It does not matter if they are alike."""
    if not _is_alike(source.read([1, 2, 3], window=Window(0, source.height // 2, source.width, 1))):
        return False
    _require_room(source)
    return _is_alike(source.read([1, 2, 3]))


def _is_alike(channels: np.ndarray) -> bool:
    return bool((channels[1:] == channels[0]).all())


def _require_room(source: Any) -> None:
    what = f"an image of {source.width:,} x {source.height:,} cells"
    require_memory(24 * source.width * source.height, what, "Crop or coarsen it.")


def _picture(source: Any, grid: Grid, *, in_colors: bool, hints: Hints) -> Grid:
    """It is read whole, so that its classes are the same for any window."""
    _require_room(source)
    cells = grid.cells[:, :]
    hidden = np.ma.getmaskarray(cells)
    legend: dict[int, str] = {}
    if in_colors:
        channels = source.read([1, 2, 3])
        if not ((channels[1:] == channels[0]) | hidden).all():
            if grid.nodata and hints.nodata is None:
                hidden |= (channels == np.reshape(source.nodatavals[:3], (3, 1, 1))).all(axis=0)
            (cells, legend), grid = colors.classes(channels, ~hidden, hints), replace(grid, nodata=())
    elif source.colorinterp[0].name == "palette":
        palette = source.colormap(1)
        if hints.nodata != NONE:
            hidden |= np.isin(np.ma.getdata(cells), [each for each, color in palette.items() if not color[3]])
        used = _used(cells, hidden)
        legend = {each: "#{:02x}{:02x}{:02x}".format(*palette[each]) for each in used if each in palette}
    if source.driver == "JPEG" and not legend and len(shades := _used(cells, hidden)) > 2:
        raise InputError(
            f"it has {len(shades)} shades of gray, and JPEG compression makes up shades at the edges of classes. "
            f"Export the map as a PNG or GeoTIFF, or read the shades as they are with {hints.option('band', 1)}."
        )
    notes = (*grid.notes, colors.note(legend)) if legend else grid.notes
    return replace(grid, cells=np.ma.MaskedArray(cells, hidden), colors=legend, notes=notes)


def _used(cells: np.ndarray, hidden: np.ndarray) -> list[int]:
    return list(map(int, np.flatnonzero(np.bincount(np.ma.getdata(cells)[~hidden]))))
