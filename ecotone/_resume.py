"""Finish a run or a sweep that was interrupted."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.errors import InputError, blame
from ecotone._files.workspace import Workspace
from ecotone._outcome import Outcome
from ecotone._run import Progress, simulate
from ecotone._scenario.options import Options
from ecotone._scenario.request import stored

if TYPE_CHECKING:
    import xarray as xr

_OPTIONS = ("threads", "checkpoint", "workers", "scheduler", "json_")


def resume(path: str | os.PathLike[str], *, progress: Progress = None, **options: Any) -> "xr.Dataset":
    """Finish the run or sweep that was given this file as `out`. The result is that of an uninterrupted one.

    The options are `threads` and `checkpoint`, and for a sweep `workers` or `scheduler`.
    """
    found = finish(Path(path).expanduser(), options, progress)
    return found.dataset if isinstance(found, Outcome) else found


def finish(path: Path, entries: dict[str, Any], progress: Progress) -> "Outcome | xr.Dataset":
    """A finished NetCDF file is returned as it is."""
    if idle := [name for name in Options.check(entries).given() if name not in _OPTIONS]:
        raise InputError(f"resume goes on with the work as it was begun, so it takes no {idle[0]}. Leave it out.")
    if (workspace := Workspace.find(path)) is None:
        if path.suffix.lower() == ".nc" and path.exists():
            from ecotone._files.results import load

            return load(path)
        raise InputError(f"{path}: there is no unfinished work for it, which would be in {path.name}.partial.")
    manifest = workspace.manifest
    with blame(workspace.folder):
        kept = dict(manifest["options"])
        source = kept.pop("source", None)
        given = Options.check(kept | entries | {"out": workspace.outs})
        request = stored(manifest["scenario"], workspace.inputs, given, source and Path(source))
    if manifest["command"] == "sweep":
        from ecotone._sweep.sweep import complete

        return complete(request, progress, workspace)
    return simulate(request, progress, compared=manifest["command"] == "compare", workspace=workspace)
