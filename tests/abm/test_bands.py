"""One exact run on several threads gives the very result of one thread."""

import numpy as np
import pytest

import ecotone
from abm.compiled.channels import Channels
from abm.exact import bands, waiting
from tests.abm.test_master_equation import LINEAR, NONLINEAR, TWO_KERNELS
from tests.abm.test_two_cells_and_time import HUNT
from tests.building import declare, starting_from

HALF = {"initial": {"b": 0.5}}
MAP = np.random.default_rng(1).choice([0, 0, 0, 1, 1, 254, 255], size=(90, 41))
STRIPES = {"mortality": {"source": "stripes:8", "speed": 0.7, "low": 0.5}}
CASES = {
    **{
        f"{name}-{neighborhood}-{boundary}": {
            "target": declare(*model[0], k=1),
            "neighborhood": neighborhood,
            "boundary": boundary,
            **HALF,
        }
        for name, model in (("linear", LINEAR), ("nonlinear", NONLINEAR))
        for neighborhood in ("von-neumann", "moore", "hex", "radius:2.5")
        for boundary in ("periodic", "absorbing", "reflecting")
    },
    "two-kernels": {
        "target": declare(*TWO_KERNELS[0], states="abc", k=1, wide="moore"),
        "initial": {"b": 0.3, "c": 0.3},
    },
    "two-cells": {
        "target": declare(*HUNT[0], states="abc", k=1),
        "initial": {"b": 0.4, "c": 0.1},
        "time": 4,
        "burn_in": 3.9,
    },
    "dimers": {"target": declare("a,a>b,b: 1", "b,b>a,a: count(a) / 3"), "boundary": "reflecting"},
    "weights": {"target": "levins", "neighborhood": "gaussian:0.7", "size": (70, 150)},
    "ring": {"target": declare(*NONLINEAR[0], k=1), "size": 3000, "dimensions": 1, **HALF},
    "no-neighbors": {"target": declare("a>b: 0.37", "b>a: 1")},
    "no-data": {"target": declare(*LINEAR[0], k=1), **starting_from(MAP), "size": None},
    "moving-layer": {"target": "levins", "layers": STRIPES},
    "many-states": {"target": "hierarchy", "parameters": {"colonization": np.linspace(0.2, 3, 30)}},
    "fire": {"target": "savanna-forest", "parameters": {"fire.regime": "spread", "fire.interval": 3}},
    "absorbed": {"target": declare("a>b: 4 * near(b)"), **HALF},
}


@pytest.fixture
def waited(monkeypatch):
    """Share every round, even of a small lattice. The list gets the number of attempts that waited in each."""
    numbers, release = [], waiting.release

    def noted(grid, cells, seams):
        numbers.append(seams.marks[:, waiting.WAITING].sum())
        release(grid, cells, seams)

    monkeypatch.setattr(waiting, "release", noted)
    monkeypatch.setattr(bands, "_LEAST_CELLS", 1)
    monkeypatch.setattr(bands, "_LEAST_MARGINS", 4)
    monkeypatch.setattr(bands.Bands, "_worth_sharing", lambda _, attempts: attempts > 0)
    return numbers


def run(threads, **options):
    common = {"size": (41, 90), "time": 30, "burn_in": 29.9, "samples": 5, "frames": 3, "seed": 1}
    return ecotone.run(**common | options, threads=threads)


@pytest.mark.parametrize("name", CASES)
def test_threads_do_not_change_the_result(name, waited, monkeypatch):
    alone = run(1, **CASES[name])
    assert not waited
    assert run(2, **CASES[name]).identical(alone)
    monkeypatch.setattr("abm.exact.stepper._WORTH_REFINING", 0)
    assert run(5, **CASES[name]).identical(alone)
    assert waited
    assert sum(waited) or name == "no-neighbors"


def test_an_attempt_that_held_too_few_cells_would_be_found_out(waited, monkeypatch):
    options, made = CASES["nonlinear-moore-periodic"], bands.Seams
    monkeypatch.setattr(bands, "Seams", lambda *parts: made(*parts)._replace(wide=False))
    assert not run(2, **options).equals(run(1, **options))


def test_more_attempts_may_wait_than_there_is_room_for_at_first(waited):
    options = {"target": "levins", "size": (3000, 32), "time": 4, "burn_in": 3.99}
    assert run(3, **options).identical(run(1, **options))
    assert max(waited) > 3 * 2 * bands.BATCH


@pytest.mark.parametrize("options", [{"target": "arid-vegetation"}, {"target": "levins", "neighborhood": "radius:9"}])
def test_cover_and_far_steps_keep_a_run_on_one_thread(options, waited):
    assert run(2, **options).identical(run(1, **options))
    assert not waited


def test_a_rate_that_breaks_its_bounds_in_a_band_is_reported(waited, monkeypatch):
    limits = Channels.limits
    monkeypatch.setattr(Channels, "limits", lambda *arguments: 0.5 * limits(*arguments))
    with pytest.raises(ecotone.InputError, match="during the run"):
        run(2, **CASES["nonlinear-moore-periodic"])
    assert waited


def test_the_clock_may_choose_for_each_round(monkeypatch):
    shared, share = [], bands.Bands._share
    monkeypatch.setattr(bands, "_LEAST_SECONDS", 0)
    monkeypatch.setattr(bands.Bands, "_share", lambda *arguments: shared.append(1) or share(*arguments))
    options = {"target": "levins", "size": 600}
    assert run(2, **options).identical(run(1, **options))
    assert shared
