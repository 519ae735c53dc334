"""`levins` through the public API beside `contact.c`, in turns, on one core.

Ecotone's time is that of the whole call, with set-up and result. The C program's is that of its event loop alone.
"""

import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import ecotone
from benchmarks.figure import Figure

CASES = ((256, 1000, 1.5), (1024, 100, 1.5), (4096, 10, 3.0))  # Side, time, and the speed to reach.


def measure(rounds: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, _one_core():
        peer = Path(folder, "contact")
        subprocess.run(["cc", "-O3", "-march=native", Path(__file__).with_name("contact.c"), "-o", peer], check=True)
        _ours(16, 1, 0)  # Compiles or loads the kernels.
        for side, duration, target in CASES:
            ratios, covers = [], []
            for seed in range(1, rounds + 1):
                seconds, cover = _ours(side, duration, seed)
                theirs = json.loads(subprocess.check_output([peer, str(side), "2", str(duration), str(seed)]))
                ratios.append(theirs["seconds"] / seconds)
                covers.append((cover, theirs["occupied"]))
            ours, peers = (statistics.mean(column) for column in zip(*covers, strict=True))
            if abs(ours - peers) > 8 / side / rounds**0.5:  # One run's cover varies by about 1.3 / side.
                raise RuntimeError(f"at {side}², Ecotone reaches a cover of {ours:.4f} but C reaches {peers:.4f}")
            remark = f"cover {ours:.4f}, in C {peers:.4f}"
            yield Figure(f"levins, {side}², {duration} time units", ratios, "x C", at_least=target, remark=remark)


def _ours(side: int, duration: float, seed: int) -> tuple[float, float]:
    start = time.perf_counter()
    result = ecotone.run("levins", size=side, time=duration, initial={"occupied": 1}, seed=seed, threads=1)
    return time.perf_counter() - start, result["cover"].sel(state="occupied")[0, -1].item()


@contextmanager
def _one_core() -> Iterator[None]:
    if not hasattr(os, "sched_getaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
