"""The time of small commands, as whole processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from benchmarks.figure import Figure

_NEW_MODEL = """
[model]
states = ["bare", "shrub"]
transitions = [
    {{from = "bare", to = "shrub", rate = "0.1 + near(shrub) ** {power} * (1 - cover(shrub))"}},
    {{from = "shrub", to = "bare", rate = "0.2"}},
]
"""


def measure(rounds: int) -> Iterator[Figure]:
    small = ("--size", "32", "--time", "10")
    compiling = []
    for _ in range(min(rounds, 3)):
        with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
            compiling.append(seconds("run", "levins", *small) - seconds("run", "levins", *small))
    yield Figure("compiling, in a first run", compiling, "s", at_most=15)
    seconds("run", "levins", *small)
    yield Figure("ecotone --help", [seconds("--help") for _ in range(rounds)], "s", at_most=0.5)
    yield Figure("a small run", [seconds("run", "levins", *small) for _ in range(rounds)], "s", at_most=1.5)
    with tempfile.TemporaryDirectory() as folder:
        file, times = Path(folder, "new.toml"), []
        for power in range(2, rounds + 2):
            file.write_text(_NEW_MODEL.format(power=power))
            times.append(seconds("run", str(file), *small))
    yield Figure("a small run of a model never seen", times, "s", at_most=1.5)


def seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "ecotone", *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start
