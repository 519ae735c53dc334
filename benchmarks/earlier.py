"""Runs beside those of an earlier revision, each version in a process of its own.

The revision is that of the last release, or the one in the environment's ECOTONE_EARLIER.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.figure import Figure
from benchmarks.timing import FULL, Runner, beside, one_core

_RELEASE = "472fa9d"
_ROOT = Path(__file__).parents[1]
_WORKER = """
import json, sys, time, ecotone
for line in sys.stdin:
    options, start = json.loads(line), time.perf_counter()
    result = ecotone.run(options.pop("target"), threads=1, **options)
    print(json.dumps([time.perf_counter() - start, result["cover"][:, -1, 1].mean().item()]), flush=True)
"""
_CASES: dict[str, dict[str, Any]] = {
    "levins, 256²": {"target": "levins", "size": 256, "time": 1000, **FULL},
    "levins, 1024²": {"target": "levins", "size": 1024, "time": 100, **FULL},
    "levins near its threshold": {"target": "levins", "size": 512, "time": 1000, "parameters": {"colonization": 1.66}},
    "levins with a layer": {"target": "levins", "size": 512, "time": 100, "layers": {"mortality": "fractal:0.5"}},
    "arid-vegetation": {"target": "arid-vegetation", "size": 256, "time": 1000},
    "grass-forest": {"target": "grass-forest", "size": 256, "time": 100},
    "forest-fire": {"target": "forest-fire", "time": 1000},
    "synchronous levins": {"target": "levins", "size": 1024, "time": 100, "engine": "synchronous", "dt": 0.1},
    "competition, in leaps": {"target": "competition", "size": 16, "time": 4},
    "competition, singly": {
        "target": "competition",
        "size": 16,
        "time": 1,
        "parameters": {"capacity": 5},
        "engine": "exact",
    },
    "frailejon": {"target": "frailejon", "size": 64, "time": 30},
    "2,000 tiny runs": {"target": "levins", "size": 4, "time": 1, "replicates": 2000, "frames": 0},
}


def measure(rounds: int) -> Iterator[Figure]:
    revision = os.environ.get("ECOTONE_EARLIER", _RELEASE)
    with tempfile.TemporaryDirectory() as folder, one_core():
        archive = subprocess.run(["git", "archive", revision], cwd=_ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        with _worker(_ROOT) as now, _worker(Path(folder)) as then:
            for name, options in _CASES.items():
                (earlier := _runner(then, options))(0)
                yield beside(name, _runner(now, options), earlier, rounds, None, f"x {revision}", at_least=0.95)


@contextmanager
def _worker(root: Path) -> Iterator[subprocess.Popen[str]]:
    pipe, environment = subprocess.PIPE, os.environ | {"PYTHONPATH": str(root)}
    with subprocess.Popen(
        [sys.executable, "-c", _WORKER], stdin=pipe, stdout=pipe, cwd=root, env=environment, text=True
    ) as process:
        yield process


def _runner(worker: subprocess.Popen[str], options: dict[str, Any]) -> Runner:
    def run(seed: int) -> tuple[float, float]:
        assert worker.stdin and worker.stdout
        print(json.dumps(options | {"seed": seed}), file=worker.stdin, flush=True)
        seconds, cover = json.loads(worker.stdout.readline())
        return seconds, cover

    return run
