"""Runs through the public API, timed as whole calls with set-up and result."""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ecotone
from benchmarks.figure import Figure

FULL = {"initial": {"occupied": 1}}

Runner = Callable[[int], tuple[float, float]]  # From a seed to the seconds and the last cover.


def ours(target: Any = "levins", state: int = 1, **options: Any) -> Runner:
    def run(seed: int) -> tuple[float, float]:
        start = time.perf_counter()
        result = ecotone.run(target, seed=seed, **{"threads": 1} | options)
        return time.perf_counter() - start, result["cover"][:, -1, state].mean().item()

    return run


def compiled(name: str, folder: Path) -> Path:
    """The program of a peer in C."""
    source = Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-O3", "-march=native", source, "-o", folder / name], check=True)
    return folder / name


def in_c(program: Path, *arguments: float) -> Runner:
    def run(seed: int) -> tuple[float, float]:
        found = json.loads(subprocess.check_output([program, *map(str, arguments), str(seed)]))
        return found["seconds"], found.get("occupied", found.get("cover"))

    return run


def beside(
    name: str,
    one: Runner,
    peer: Runner,
    rounds: int,
    within: float | None,
    unit: str,
    factor: float = 1,
    **target: float,
) -> Figure:
    """The peer's time over ours, in turns. Their mean covers must agree `within` so much for one run each."""
    one(0)  # Compiles or loads the kernels.
    pairs = [(one(seed), peer(seed)) for seed in range(1, rounds + 1)]
    covers = [statistics.mean(each[side][1] for each in pairs) for side in (0, 1)]
    if within and abs(covers[0] - covers[1]) > within / rounds**0.5:
        raise RuntimeError(f"{name}: Ecotone reaches a cover of {covers[0]:.4f}, but its peer {covers[1]:.4f}")
    remark = "covers {:.4f} and {:.4f}".format(*covers)
    return Figure(name, [factor * theirs[0] / mine[0] for mine, theirs in pairs], unit, remark=remark, **target)


@contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_getaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
