"""What can keep an installed Ecotone from starting: a user's file with the name of one of its packages, or no place to
keep compiled kernels.

It runs before `abm` is imported, and on every start, so it uses the standard library alone.
"""

import os
import sys
from importlib.machinery import PathFinder
from pathlib import Path

_INSTALLED_IN = Path(__file__).resolve().parents[1]
_PACKAGES = ("abm", "meanfield")


def check() -> None:
    if problem := hidden_package():
        if Path(sys.argv[0]).stem in ("ecotone", "-m"):  # Python says -m while it looks for the module to run.
            print(f"ecotone: {problem}", file=sys.stderr)
            sys.exit(2)
        raise ImportError(problem)
    if not any(_is_writable(folder) for folder in _places_for_kernels()):
        _keep_kernels_in_a_temporary_folder()


def hidden_package() -> str | None:
    """A message, if this process has imported something else in place of one of our packages, or a new one would."""
    for name in _PACKAGES:
        for spec in (getattr(sys.modules.get(name), "__spec__", None), PathFinder.find_spec(name)):
            if spec is None or spec.origin is None:  # A folder with no __init__.py gives way to a package.
                continue
            found = Path(spec.origin)
            if found.resolve() != (_INSTALLED_IN / name / "__init__.py").resolve():
                culprit = found.parent if spec.submodule_search_locations else found
                return (
                    f"{culprit} hides Ecotone's own package {name}. Rename it, for example to my_{culprit.name}, "
                    "and start Python again."
                )
    return None


def _places_for_kernels() -> list[Path]:
    """Those that numba tries."""
    if sys.platform == "win32":
        of_user = os.environ.get("LOCALAPPDATA", "~")
    elif sys.platform == "darwin":
        of_user = "~/Library/Caches"
    else:
        of_user = os.environ.get("XDG_CACHE_HOME", "~/.cache")
    places = [
        _INSTALLED_IN / "abm" / "__pycache__",
        Path(os.path.expanduser(of_user), "numba"),  # noqa: PTH111  Path.expanduser raises for a user with no home.
    ]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places.append(Path(chosen))
    return places


def _is_writable(folder: Path) -> bool:
    """Whether it can be written to, or else made."""
    for place in (folder, *folder.parents):
        if os.access(place, os.F_OK):
            return place.is_dir() and os.access(place, os.W_OK | os.X_OK)
    return False


def _keep_kernels_in_a_temporary_folder() -> None:
    """A sweep's workers inherit it. It is new each time, since numba runs what it finds there."""
    import atexit
    import logging
    import shutil
    import tempfile

    try:
        folder = tempfile.mkdtemp(prefix="ecotone-")
    except OSError:
        consequence = "no simulation can run"
    else:
        consequence = "each start compiles it again"
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = folder
        if numba := sys.modules.get("numba"):
            numba.config.reload_config()
    logging.getLogger("ecotone").warning(
        "ecotone: there is no writable folder to keep the compiled engine in, so %s. "
        "Set the environment variable NUMBA_CACHE_DIR to a folder of your own.",
        consequence,
    )
