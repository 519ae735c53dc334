"""Which files a command writes."""

from collections.abc import Collection
from pathlib import Path

from ecotone._scenario.idle import warn
from ecotone._scenario.request import Request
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
        atomic.check_target(path, suffixes, request.files)
    return paths
