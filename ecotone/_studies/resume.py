"""Finish a run or a sweep that was interrupted."""

import os
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from abm.errors import InputError, blame
from ecotone._scenario import idle
from ecotone._scenario.commands import COMMANDS, ResumeOptions
from ecotone._scenario.options import Options
from ecotone._scenario.request import stored
from ecotone._store.workspace import Workspace
from ecotone._studies.decide import Round
from ecotone._studies.outcome import Outcome, Progress
from ecotone._studies.run import simulate

if TYPE_CHECKING:
    import xarray as xr


def resume(
    path: str | os.PathLike[str], *, progress: Progress = None, **options: Unpack[ResumeOptions]
) -> "xr.Dataset":
    """Finish the run or sweep that was given this file as `out`. The result is that of an uninterrupted one.

    The options are `threads` and `checkpoint`, and for a sweep `workers` or `scheduler`.
    """
    found = finish(Path(path).expanduser(), options, progress)
    return found.dataset if isinstance(found, Outcome) else found


def finish(path: Path, entries: Mapping[str, Any], progress: Progress) -> "Outcome | xr.Dataset":
    """A finished NetCDF file is returned as it is."""
    given, unused = idle.parted(Options.check(entries), COMMANDS["resume"].takes)
    idle.complain(unused, "resume")
    if (workspace := Workspace.find(path)) is None:
        if path.suffix.lower() == ".nc" and path.exists():
            from ecotone._readers.results import load

            return load(path)
        raise InputError(f"{path}: there is no unfinished work for it, which would be in {path.name}.partial.")
    with closing(workspace):  # Also if it is refused, so that the same session can try again.
        return _go_on(workspace, given, progress)


def _go_on(workspace: Workspace, given: Options, progress: Progress) -> "Outcome | xr.Dataset":
    manifest = workspace.manifest
    for name in given.model_fields_set - set(COMMANDS[manifest["command"]].takes):
        idle.warn(f"{name} has no effect on the {manifest['command']} that is resumed.")
    with blame(workspace.folder):
        kept = dict(manifest["options"])
        source, this = kept.pop("source", None), Round(*kept.pop("round", ()))
        options = Options.check(kept | given.given() | {"out": workspace.outs})
        request = stored(manifest["scenario"], workspace.inputs, options, source and Path(source), workspace.folder)
    if manifest["command"] == "sweep":
        from ecotone._studies.sweep.sweep import complete

        return complete(request, progress, workspace).found
    return simulate(request, progress, compared=manifest["command"] == "compare", workspace=workspace, this=this)
