"""The peak memory of whole processes."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figure import Figure

SIDE = 8192
_SCRIPT = """
import resource, sys, ecotone
{}
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def measure(rounds: int) -> Iterator[Figure]:
    _peak(16)  # Compiling takes more memory than running.
    sizes = [(_peak(SIDE) - _peak(16)) / SIDE**2 for _ in range(min(rounds, 3))]
    yield Figure(f"memory at {SIDE}²", sizes, "bytes a cell", at_most=2)
    yield Figure("memory at 32,768², start-up included", [_peak(32_768) / 1e9], "GB", at_most=2.5)
    with tempfile.TemporaryDirectory() as folder:
        peaks = {}
        for frames in (100, 800):
            result, film = (str(Path(folder, f"{frames}.{kind}")) for kind in ("nc", "mp4"))
            running = peak(f"ecotone.run('levins', size=512, time=8, frames={frames}, out={result!r})")
            peaks[frames] = running, peak(f"ecotone.animate({result!r}, out={film!r}, width=400)")
    for name, few, many in zip(("a run", "an animation"), *peaks.values(), strict=True):
        yield Figure(f"memory of {name} at 512², 800 frames over 100", [many / few], "x", at_most=1.1)


def _peak(side: int) -> int:
    return peak(f"ecotone.run('levins', size={side}, time=0.2, seed=1)")


def peak(call: str) -> int:
    """The most bytes that a process holds which makes the call."""
    # A child inherits its parent's peak as its own starting one, so a small shell stands between.
    return int(subprocess.check_output(["sh", "-c", '"$@"; exit', "sh", sys.executable, "-c", _SCRIPT.format(call)]))
