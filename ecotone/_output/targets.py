"""Which files a command writes."""

import glob
import itertools
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.errors import InputError
from ecotone._scenario.idle import warn
from ecotone._scenario.options import Options
from ecotone._scenario.origins import Source
from ecotone._scenario.request import Request, stored
from ecotone._store import atomic

FIGURES = (".png", ".pdf", ".svg")
OF_STUDIES = (".nc", ".csv", *FIGURES)
OF_NETWORKS = (".csv", ".graphml", *FIGURES)
OF_RUNS = (".nc", ".csv", ".tif", ".tiff", *FIGURES, ".gif", ".mp4", ".html")


def chosen(request: Request, suffixes: Collection[str], *, owns: bool) -> list[Path]:
    """The caller's `out`, or else those of the scenario file's that the command can write. All are checked.

    A file serves many commands, and none may replace another's work unasked. So an output that only the file names
    replaces nothing, unless the command `owns` the file's outputs and can write them all.
    """
    paths = request.given.out
    if "out" not in request.given.model_fields_set:
        named = request.stored.out
        # An ending that no command knows is a mistake, which the owner reports.
        others = {*OF_RUNS, *OF_NETWORKS} - {*suffixes}
        paths = [
            each for each in named if each.suffix.lower() in suffixes or (owns and each.suffix.lower() not in others)
        ]
        if not owns or paths != named:
            for path in filter(Path.exists, paths):
                warn(f"{path} is kept, since another command may have written it. To replace it, give it as out.")
            paths = [each for each in paths if not each.exists()]
    for path in paths:
        atomic.check_target(path, suffixes, _inputs(request.sources, path))
    return paths


def check_beside(paths: Iterable[Path], suffixes: Collection[str], read: Collection[Any]) -> None:
    """For a command that has no scenario. It has `read` files, arrays or results, whose own inputs count too."""
    for path in paths:
        atomic.check_target(path, suffixes, _inputs((each for item in read for each in _sources_of(item)), path))


def saved(paths: list[Path], save: Callable[[Path], None]) -> list[Path]:
    """Save work that cannot be resumed, and tell where. A file that was opened meanwhile gives way to another name."""
    written = []
    for path in paths:
        try:
            save(path)
            written.append(path)
        except atomic.InUse:
            names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(1))
            save(spare := next(name for name in names if not name.exists()))
            warn(f"{path} is open in another program and stays as it was. The new one is {spare}.")
            written.append(spare)
    return written


def _inputs(sources: Iterable[Source], output: Path) -> Iterator[Path]:
    """The files that `output` must not be. They are looked for only if it exists, since that may mean reading it."""
    for source in sources:
        for file in [source] if isinstance(source, Path) else source.files(output):
            if os.path.isfile(file):  # noqa: PTH113  Path.is_file raises on a varied value that is too long for a name.
                yield file
                # A link could lead to what lies beside it, such as its .prj or .dbf.
                beside = file.parent.glob(f"{glob.escape(file.stem)}.*")
                yield from (each for each in beside if each.suffix.lower() not in (*OF_RUNS, *OF_NETWORKS))


def _sources_of(item: Any) -> Iterator[Source]:
    import xarray as xr

    from ecotone._readers import results

    with suppress(InputError):  # The command itself says what is wrong with it.
        if isinstance(item, xr.Dataset):
            file = Path(item.encoding["source"]) if "source" in item.encoding else None
            yield from stored(*results.stored_scenario(item), Options(), file).sources
        elif isinstance(item, str | os.PathLike):
            yield (file := Path(item).expanduser())
            if file.suffix.lower() == ".nc":
                with results.load(file) as result:
                    held = results.stored_scenario(result)
                yield from stored(*held, Options(), file).sources
