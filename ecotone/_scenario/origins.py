"""The files behind a scenario's inputs, so that no output replaces one and none is mistaken for another.

A result names them as they were given, from a folder that it does not know. So they are known by their content.
"""

import mmap
import os
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from abm import values
from abm.errors import InputError
from ecotone._readers.graph import Graph
from ecotone._readers.raster import Raster
from ecotone._readers.table import Table
from ecotone._scenario import inputs
from ecotone._scenario.loaded import Loaded, Place
from ecotone._scenario.options import Options


@dataclass(frozen=True, eq=False)
class Origin:
    """A file from which a stored input was read."""

    name: Path
    place: Place
    loaded: Loaded
    options: Options  # Those that it was read with.
    holder: Path | None  # The result, or the folder of unfinished work.

    def is_at(self, path: Path) -> bool:
        """Whether that file has its content."""
        if self.loaded.fingerprints:
            return self.loaded.was_read_from(self.name, path)
        # Release 0.1.0 kept only what it read.
        if not (os.path.isfile(path) and path.resolve().suffix.lower() == self.name.suffix.lower()):  # noqa: PTH113
            return False
        name = self.place[1] if self.place[0] == "vary" else ".".join(map(str, self.place[:2]))
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            return _is_alike(self.loaded.content, inputs.load(str(name), path, self.options).content)
        return False

    def namesakes(self) -> list[Path]:
        """The files of its name from this folder, and from the holder's and those above it."""
        found = [self.name]
        if self.holder:
            folder = self.holder.resolve().parent
            found += [*(each / self.name for each in (folder, *folder.parents)), folder / self.name.name]
        return [each for each in dict.fromkeys(found) if os.path.isfile(each)]  # noqa: PTH113  Path.is_file can raise.

    def find(self) -> Path | None:
        return next(filter(self.is_at, self.namesakes()), None)

    def files(self, output: Path) -> list[Path]:
        """Those that it may be, `output` included. If it has been edited since, that is any namesake of the user's."""
        found = self.find()
        is_namesake = output.resolve().name.casefold() == self.name.name.casefold()
        if (is_namesake or not found) and self.is_at(output):
            return [output]
        return [found] if found else [each for each in self.namesakes() if not _is_an_output(each)]


Source = Path | Origin


def named(options: Options) -> list[Path]:
    """Every file that the options would have read."""
    entries = options.given()
    varied = [
        Path(os.path.expanduser(each))  # noqa: PTH111  Path.expanduser raises on a name such as ~draft.
        for given in entries.pop("vary", {}).values()
        for each in values.items(given)
        if isinstance(each, str | os.PathLike)
    ]
    return [*_paths_in({name: each for name, each in entries.items() if name != "out"}), *varied]


def of_stored(held: Mapping[Place, Loaded], options: Options, holder: Path | None) -> list[Origin]:
    found = [Origin(each.origin, place, each, options, holder) for place, each in held.items() if each.origin]
    if options.nodes and (network := held.get(("network",))):
        found.append(Origin(options.nodes, ("nodes",), network, options, holder))
    return found


def to_read_anew(stored: Collection[Origin], stale: Collection[Place], given: Options) -> list[tuple[Place, Path]]:
    """The files of the `stale` inputs as they are named from here, unless the caller gives others."""
    places = {*stale, ("nodes",)} if ("network",) in stale else stale
    return [(each.place, _found(each)) for each in stored if each.place in places and not _is_given(each.place, given)]


def _found(origin: Origin) -> Path:
    if (path := origin.find()) is None:
        table, *keys = origin.place
        option = f"--{str(table).removesuffix('s')} {keys[0]}=FILE" if keys else f"--{table} FILE"
        others = origin.namesakes()
        cause = f"{_from_here(others[0])} is another file, or has changed" if others else "it is not here"
        raise InputError(f"to read {origin.name} in another way takes that file, but {cause}. Give it as {option}.")
    return path if path == origin.name else _from_here(path)


def _from_here(path: Path) -> Path:
    """It goes into the new result, which is to hold no absolute path that the user did not give."""
    try:
        return Path(os.path.relpath(path))
    except ValueError:  # It is on another drive.
        return path


def _is_given(place: Place, given: Options) -> bool:
    table, *keys = map(str, place)
    if table in ("layers", "drivers"):
        return "source" in getattr(given, table).get(keys[0], {})
    grounds = ("size", "landscape", "network") if table in ("landscape", "network", "nodes") else ()
    return not given.model_fields_set.isdisjoint((table, *grounds))


def _is_an_output(path: Path) -> bool:
    """Whether it is a series, a GeoTIFF or a NetCDF file that Ecotone wrote."""
    with (
        suppress(OSError, ValueError),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        return b"replicate,time," in content[:20] or content.find(b"ecotone_format") >= 0
    return False


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _paths_in(item)


def _is_alike(stored: Any, read: Any) -> bool:
    """In what any release reads alike."""
    if type(stored) is not type(read):
        return False
    if isinstance(stored, Raster):
        transforms = [each.georeference and each.georeference.transform for each in (stored, read)]
        is_on_one_grid = stored.shape == read.shape and transforms[0] == transforms[1]
        return is_on_one_grid and np.array_equal(stored.values[stored.valid], read.values[stored.valid])
    if isinstance(stored, Table):
        return [row.cells for row in stored.rows] == [row.cells for row in read.rows]
    if isinstance(stored, Graph):
        is_labeled_alike = stored.labels == read.labels and stored.numbers.keys() == read.numbers.keys()
        arrays = ([each.links, each.weights, each.places, *each.numbers.values()] for each in (stored, read))
        return is_labeled_alike and all(map(_is_equal, *arrays))
    if hasattr(stored, "totals") and stored.totals.shape == read.totals.shape:  # Rain, whose gaps may now be filled.
        return bool((np.isclose(stored.totals, read.totals) | np.isnan(stored.totals)).all())
    return False


def _is_equal(one: np.ndarray | None, other: np.ndarray | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other, equal_nan=True)
