"""The peak memory of a dense run, less that of a tiny one, for each cell."""

import subprocess
import sys
from collections.abc import Iterator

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


def _peak(side: int) -> int:
    return peak(f"ecotone.run('levins', size={side}, time=0.2, seed=1)")


def peak(call: str) -> int:
    """The most bytes that a process holds which makes the call."""
    # A child inherits its parent's peak as its own starting one, so a small shell stands between.
    return int(subprocess.check_output(["sh", "-c", '"$@"; exit', "sh", sys.executable, "-c", _SCRIPT.format(call)]))
