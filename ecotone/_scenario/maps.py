"""A scenario's landscape, and its layers and events' places brought onto that grid, or to a network's nodes."""

import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, blame
from abm.library import INDIVIDUALS, LIBRARY
from ecotone._readers import ground, ogr, rasterizing, rasters, regridding, sampling, vectors
from ecotone._readers.graph import Graph
from ecotone._readers.hints import Hints
from ecotone._readers.raster import Raster
from ecotone._readers.regridding import Grid
from ecotone._scenario import hints
from ecotone._scenario.loaded import Loaded
from ecotone._scenario.options import Options

_KEYS = {
    "a raster": ("band", "nodata", "crs", "sheet", "resampling"),
    "a raster on a network": ("band", "nodata", "crs", "sheet"),
    "shapes": ("nodata", "crs", "sheet", "column"),
    "an array": ("band", "nodata"),
    "a pattern": (),
    "a number of the nodes": (),
}
_MEASURED = re.compile(r"(?i)elev|altitud|height|slope|depth|dist(ance|$|_)|rain(fall|$|_)|precip|temp(er|$|_)|^dem$")


@dataclass(frozen=True, eq=False)
class Nodes:
    """Rows of x and y in `crs`."""

    points: np.ndarray
    crs: str

    @classmethod
    def of(cls, graph: Graph) -> "Nodes | None":
        if graph.places is None:
            return None
        if graph.degrees:
            return cls(graph.places, graph.crs if ground.is_geographic(graph.crs) else ground.system(ground.DEGREES))
        return cls(graph.places / (ground.meters_of_a_unit(graph.crs) if graph.crs else 1), graph.crs)

    @property
    def mark(self) -> str:
        return f"nodes {zlib.crc32(self.points.round(6).tobytes())}"

    def holds(self, raster: Raster) -> bool:
        if raster.fitted_to:
            return raster.fitted_to == self.mark
        return not raster.georeference or raster.shape == (1, len(self.points))


Target = Grid | Nodes | None


def landscape(source: Path | np.ndarray | Loaded, options: Options) -> Loaded:
    if isinstance(source, Loaded):
        return source
    said = hints.of_the_scenario(options)
    if not isinstance(source, Path):
        with blame("landscape"):
            return Loaded(None, rasters.of_array("the landscape", source, said))
    if vectors.is_vector(source) and source.exists():
        raise InputError(
            f"{source}: it holds shapes, and a landscape is a raster. Give them as --network to make each a patch, "
            "or as a layer on a raster landscape, or rasterize them in a GIS."
        )
    return Loaded.of(source, rasters.read(source, said, needs_unit=False))


def sources_of(options: Options) -> dict[str, Any]:
    """The files and arrays of its layers."""
    sources = {name: keys.get("source", "") for name, keys in options.layers.items()}
    return {name: source for name, source in sources.items() if not isinstance(source, str)}


def places_of(options: Options) -> dict[int, Path | Loaded]:
    """The files that say where its events act, by the event's index."""
    places = enumerate(event.get("layer", "") for event in options.events)
    return {index: source for index, source in places if not isinstance(source, str)}


def grid_of(land: Raster | None, options: Options, own: str | None = None) -> tuple[Grid | None, dict[str, Loaded]]:
    """That of the landscape, or else of the first raster layer that says where it lies, and the layers read for it.

    The search ends at the layer `own`, whose source is about to be another.
    """
    grid = Grid.of(land) if land else None
    read: dict[str, Loaded] = {}
    for name, source in sources_of(options).items():
        if name == own or (grid and grid.where):
            break
        if not _is_shapes(source):
            read[name] = layer(name, source, options, None)
            found = Grid.of(read[name].content)
            grid = found if not grid or (found.where and found.shape == grid.shape) else grid
    return grid, read


def layer(name: str, source: Path | np.ndarray | Loaded, options: Options, target: Target) -> Loaded:
    keys = options.layers.get(name, {})
    said = hints.of_a_layer(name, options)
    if _is_shapes(source):  # The scenario's band and no-data value are its rasters'.
        said = replace(said, band=keys.get("band"), nodata=keys.get("nodata"))
    with blame(f"layer {name}"):
        return _fitted(name, source, keys, said, target)


def place(source: Path | Loaded, options: Options, target: Target) -> Loaded:
    """An event's file has no keys of its own, so one that needs any must be a layer."""
    said = Hints(sheets=options.sheet, shares_sheets=True, prefix="--layer place.")
    try:
        return _fitted("place", source, {}, said, target)
    except InputError as error:
        if said.prefix not in str(error):
            raise
        raise InputError(f"{error} For that, give --layer place={source}, and the event layer=place.") from None


def check_keys(keys: Mapping[str, Any], kind: str) -> None:
    if idle := [key for key in keys if key in hints.OF_A_LAYERS_FILE and key not in _KEYS[kind]]:
        raise InputError(f"{idle[0]} has no meaning for {kind}. Leave it out.")


def _is_shapes(source: Any) -> bool:
    return isinstance(path := getattr(source, "origin", source), Path) and vectors.is_vector(path)


def _fitted(
    name: str, source: Path | np.ndarray | Loaded, keys: Mapping[str, Any], said: Hints, target: Target
) -> Loaded:
    if isinstance(source, Path):
        return Loaded.of(source, _read(name, source, keys, said, target), *ogr.parts_of(source))
    if not isinstance(source, Loaded):
        check_keys(keys, "an array")
        source = Loaded(None, rasters.of_array(f"the layer {name}", source, replace(said, crs=None)))
    raster, origin = source.content, source.origin
    if target is None or target.holds(raster):
        return source
    # A result holds only the part that its own run needed.
    if origin and (raster.fitted_to or isinstance(target, Nodes)) and _is_unchanged(source):
        return _fitted(name, origin, keys, said, target)
    if isinstance(target, Nodes) or (raster.fitted_to and not raster.georeference):
        raise InputError(f"it was stored for other nodes or cells, and {origin} is not here as it was. Give its file.")
    if raster.fitted_to:
        raster = replace(raster, notes=("Its file is not here as it was, so the result's copy was taken.",))
    with blame(origin):
        return replace(source, content=_regridded(name, raster, keys, said, target))


def _is_unchanged(source: Loaded) -> bool:
    files = [Path(each) for each in source.fingerprints]
    return bool(files) and all(source.was_read_from(file, file) for file in files)


def _read(name: str, path: Path, keys: Mapping[str, Any], said: Hints, target: Target) -> Raster:
    shapes = vectors.is_vector(path)
    check_keys(keys, "shapes" if shapes else "a raster on a network" if isinstance(target, Nodes) else "a raster")
    with blame(path):
        if shapes and "sheet" in keys and not ogr.is_geopackage(path):
            raise InputError("sheet picks a table of a GeoPackage, and has no meaning for this file. Leave it out.")
        if isinstance(target, Nodes):
            found = sampling.at_points(path, target.points, target.crs, said, keys.get("column"))
            return replace(found, fitted_to=target.mark)
        grid = target if target and target.where else None
        if shapes and not grid:
            raise InputError(
                "its shapes need a map to lie on. Give a landscape that says where it lies, such as a GeoTIFF, "
                "or a network with coordinates."
            )
        if not grid:
            raster = rasters.read(path, said, needs_unit=False)
        elif shapes:
            return replace(rasterizing.onto(grid, path, said, keys.get("column")), fitted_to="a grid")
        else:
            raster = rasters.read(path, said, within=grid.surroundings, assumed_crs=grid.box.crs, needs_unit=False)
        return raster if not target or target.holds(raster) else _regridded(name, raster, keys, said, target)


def _regridded(name: str, raster: Raster, keys: Mapping[str, Any], said: Hints, grid: Grid) -> Raster:
    classes = not _MEASURED.search(name) and regridding.are_classes(raster, is_rate=_is_a_parameter(name))
    return replace(regridding.onto(grid, raster, said, keys.get("resampling"), classes=classes), fitted_to="a grid")


def _is_a_parameter(name: str) -> bool:
    """Of any built-in model, since users' own models name their rates alike."""
    known = {each.name for entry in LIBRARY.values() for each in entry.declare({}).parameters}
    known |= {each.name for declare in INDIVIDUALS.values() for each in declare({}).parameters}
    return not known.isdisjoint((name, name.rstrip("_0123456789")))
