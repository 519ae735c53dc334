"""Record the installed Ecotone as a release: `python -m tests.release.record FOLDER`, from the project's root.

It writes the public surface, and a result and unfinished work of each kind. A release's folder is written once.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import networkx as nx
import numpy as np

import ecotone
from ecotone._store.workspace import Workspace
from tests.release import surface

RANDOM_FIRES = {"fire.regime": "poisson", "fire.interval": 1.5, "fire.survival": 0.7}
MOVING = {"mortality": {"source": "stripes:4", "low": 0.3, "high": 0.9, "speed": 0.7}}
SCENARIOS = {
    "cells": ("levins", {"landscape": np.tri(10, 12, 8), "habitat": 1, "layers": MOVING, "time": 12}),
    "synchronous": ("arid-vegetation", {"size": 10, "time": 30, "engine": "synchronous"}),
    "fire": ("grass-savanna", {"size": 10, "time": 8, "parameters": {"fire.regime": "spread", "fire.interval": 0.5}}),
    "network": (
        "levins",
        {"network": nx.karate_club_graph(), "time": 9, "parameters": RANDOM_FIRES | {"mortality": 0.2}},
    ),
    "counts": (
        "refuge",
        {"preset": "pulse", "dimensions": 1, "size": 12, "time": 4, "parameters": RANDOM_FIRES | {"capacity": 8}},
    ),
    "leaps": ("competition", {"size": 3, "time": 3, "parameters": RANDOM_FIRES}),
    "plants": (
        "frailejon",
        {
            "size": 6,
            "time": 12,
            "parameters": RANDOM_FIRES | {"climate": "random", "plots": 1},
            "events": ["outbreak:time=4,every=3,count=5", "transplant:count=20", "refuge:time=2,radius=1"],
        },
    ),
    "course": (
        "succession",
        {
            "size": 8,
            "time": 20,
            "parameters": {"stirring": 0.05, "nursing": 2},
            "drivers": {
                "closure": {"source": "noise:4", "mean": 0.3, "sd": 0.02},
                "arrival": {"time": [0, 3], "values": [0.01, 0.1], "repeat": True},
            },
            "events": ["convert:every=3,from=shrub,to=grass,when=shrub > 0.3", "set:time=2,parameter=nursing,value=1"],
        },
    ),
    "nonlinear-counts": ("predator-prey", {"size": 3, "time": 4, "events": "add:time=1,to=prey,count=50"}),
    "paramo": ("paramo", {"size": 6, "time": 12, "parameters": {"fire.interval": 1.5, "plots": 1}}),
}
SHARED = {"replicates": 2, "frames": 4, "samples": 13, "seed": 1, "threads": 1}
SWEEP = {"vary": {"colonization": [2, 3, 4]}, "size": 8, "time": 5, "replicates": 2, "seed": 1, "workers": 1}


class Crash(BaseException):
    pass


def record_run(name, target, options):
    """The unfinished work has its first replicate done, and its second about half."""
    offer, offers = Workspace.offer, []
    with mock.patch.object(Workspace, "offer", lambda _self, replicate, _snapshot: offers.append(replicate)):
        ecotone.compare(target, out=f"{name}.nc", **options, **SHARED)
    left = offers.count(1) // 2 + 1

    def crash(self, replicate, snapshot):
        nonlocal left
        left -= replicate
        if not left:
            self._due[replicate] = 0
            offer(self, replicate, snapshot)
            raise Crash

    with mock.patch.object(Workspace, "offer", crash), suppress(Crash):
        ecotone.compare(target, out=f"{name}-unfinished.nc", **options, **SHARED)


def record_sweep():
    def crash(done):
        if done > 0.3:
            raise Crash

    ecotone.sweep("levins", solve=["lattice", "mean-field"], out="sweep.nc", **SWEEP)
    with suppress(Crash):
        ecotone.sweep("levins", solve=["lattice", "mean-field"], out="sweep-unfinished.nc", progress=crash, **SWEEP)


if __name__ == "__main__":
    (folder := Path(sys.argv[1]).resolve()).mkdir()
    (folder / "surface").mkdir()
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for part, lines in surface.PARTS.items():
            (folder / "surface" / f"{part}.txt").write_text("\n".join(sorted(set(lines()))) + "\n", "utf-8")
        os.chdir(folder)
    for name, (target, options) in SCENARIOS.items():
        record_run(name, target, options)
    record_sweep()
    ecotone.converge("levins", vary={"range": [1, 2]}, size=8, time=5, replicates=2, seed=1, out="convergence.nc")
