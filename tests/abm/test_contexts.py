"""A lookup that is refined by contexts gives the very run that the full rates do."""

import math

import networkx
import numpy as np
import pytest

import ecotone
from abm.exact import contexts, stepper, table
from tests.abm.test_master_equation import EVERY_FUNCTION, LAYERED, NONLINEAR
from tests.building import declare, starting_from

HALF = {"initial": {"b": 0.5}}
RANDOM = np.random.default_rng(1)
MAP, QUALITY = RANDOM.choice([0, 0, 0, 1, 1, 254, 255], size=(40, 50)), RANDOM.random((40, 50))
ON_QUALITY = {"target": declare(*LAYERED[0], k=1, layers=["quality"]), **HALF}
BOTH = declare("a>b: 9 * quality * near(b) ** 2", "b>a: 0.1 + risk", layers=["quality", "risk"])
CASES = {
    **{
        f"{neighborhood}-{boundary}": {
            "target": declare(*NONLINEAR[0], k=1),
            "neighborhood": neighborhood,
            "boundary": boundary,
            **HALF,
        }
        for neighborhood in ("von-neumann", "moore", "hex")
        for boundary in ("periodic", "absorbing", "reflecting")
    },
    "two-cells": {"target": declare("b,a>a,b: count(b) ** 2 / 4", "b,a>b,b: 1 + near(a) ** 2", "b,b>a,a: 1"), **HALF},
    "wider": {"target": declare("a>b: 3 * near(b) ** 2", "b>a: 0.4"), "neighborhood": "square:2", **HALF},
    "every-function": {"target": declare(*EVERY_FUNCTION[0], k=1), **HALF},
    "ring": {"target": declare(*NONLINEAR[0], k=1), "size": 2000, "dimensions": 1, **HALF},
    "sampled-and-counted": {"target": "grass-forest", "parameters": {"forest_death": [0.1, 0.9], "forest_birth": 1}},
    "two-neighborhoods": {
        "target": declare("a>b: 3 * near(b, wide) * near(a) ** 2", "b>a: near(a) * near(b, wide)", wide="moore"),
        **HALF,
    },
    "unsuitable": {
        "target": declare("a>b: 4 * near(b) ** 2", "b>a: 3 * near(unsuitable) ** 2"),
        **starting_from(MAP),
        "size": None,
    },
    "layer": {**ON_QUALITY, "layers": {"quality": QUALITY}},
    "classes": {**ON_QUALITY, "layers": {"quality": np.round(2 * QUALITY)}},
    "layer-with-gaps": {
        "target": ON_QUALITY["target"],
        **starting_from(MAP),
        "size": None,
        "layers": {"quality": np.where(MAP < 254, QUALITY, np.nan)},
    },
    "layers-and-counts": {"target": BOTH, "layers": {"quality": QUALITY, "risk": QUALITY[::-1] / 2}, **HALF},
    "one-layer-moves": {
        "target": BOTH,
        "layers": {"quality": QUALITY, "risk": {"source": "stripes:8", "speed": 0.7, "high": 0.5}},
        **HALF,
    },
    "listed-with-a-layer": {**ON_QUALITY, "layers": {"quality": QUALITY / 3}, "initial": {"b": 0.05}},
    "listed-with-counts": {"target": declare("a>b: 2 * near(b)", "b>a: 2 * near(a) ** 2"), "initial": {"b": 0.05}},
}


@pytest.fixture
def same(monkeypatch):
    """Whether a run is the same with contexts as without."""

    def compare(options):
        made, runs = [], []
        monkeypatch.setattr(table, "refine", lambda *parts: made.append(1) or contexts.refine(*parts))
        for worth in (math.inf, 0):
            assert not made
            monkeypatch.setattr(stepper, "_WORTH_REFINING", worth)
            runs.append(ecotone.run(**{"size": (50, 40), "time": 20, "frames": 3, "seed": 1} | options))
        assert made
        return runs[0].identical(runs[1])

    return compare


@pytest.mark.parametrize("name", CASES)
def test_contexts_do_not_change_the_result(name, same):
    assert same(CASES[name])


def test_nor_do_they_on_a_network(same):
    graph = networkx.random_regular_graph(4, 500, seed=1)
    assert same({**ON_QUALITY, "network": graph, "layers": {"quality": QUALITY.ravel()[:500]}, "size": None})


def test_nor_on_a_lattice_that_is_too_large_for_the_cache(same):
    layers = {"quality": "fractal:0.5", "risk": "stripes:8"}
    assert same({"target": BOTH, "layers": layers, "size": 800, "time": 0.1, "threads": 1, **HALF})


@pytest.mark.parametrize("name", ["layer", "moore-periodic"])
def test_bounds_that_are_a_hundredth_off_would_be_found_out(name, same, monkeypatch):
    refine = contexts.refine
    monkeypatch.setattr(contexts, "refine", lambda *parts: refine(*parts[:-1], 0.99 * parts[-1]))
    assert not same(CASES[name])
