"""What a release stored, of each kind, opens, runs again and resumes. `record.py` wrote the files: never renew them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from xarray.testing import assert_allclose, assert_equal

import ecotone
from ecotone._store.workspace import Workspace
from tests.release import surface
from tests.release.record import SCENARIOS

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-0.1.0"
STORED = [name for name in SCENARIOS if name not in ("paramo", "course", "nonlinear-counts")]  # These came later.
pytestmark = pytest.mark.usefixtures("folder")


def resumed(name):
    shutil.copytree(RELEASE / f"{name}-unfinished.nc.partial", f"{name}-unfinished.nc.partial")
    return ecotone.resume(f"{name}-unfinished.nc")


def assert_whole(result, stored):
    assert set(surface.variables("", stored)) <= set(surface.variables("", result))
    assert result["cover"].shape == stored["cover"].shape


@pytest.mark.parametrize("name", STORED)
def test_a_result_opens_and_runs_again(name):
    stored = ecotone.load(RELEASE / f"{name}.nc")
    ecotone.save(stored, "figure.png")
    again = ecotone.compare(RELEASE / f"{name}.nc")
    assert_whole(again, stored)
    assert again.attrs["scenario"] == stored.attrs["scenario"]
    assert_allclose(again["mean_field"], stored["mean_field"], rtol=1e-4)


@pytest.mark.parametrize("name", STORED)
def test_unfinished_work_keeps_what_was_done_and_is_finished(name, monkeypatch):
    """The first replicate was done, and the second has a checkpoint. From there, its course may be another."""
    checkpoint, taken = Workspace.checkpoint, {}
    monkeypatch.setattr(Workspace, "checkpoint", lambda self, at: taken.setdefault(at, checkpoint(self, at)))
    result, stored = resumed(name), ecotone.load(RELEASE / f"{name}.nc")
    assert list(taken) == [1]
    assert taken[1] is not None
    assert_whole(result, stored)
    maps = "counts" if "counts" in stored else "cells"
    assert_equal(result[["cover", maps]].isel(replicate=0), stored[["cover", maps]].isel(replicate=0))
    assert_equal(result["cover"][1, :4], stored["cover"][1, :4])
    assert_equal(result[maps][1, :2], stored[maps][1, :2])
    assert np.isfinite(result["cover"]).all()


@pytest.mark.parametrize("name", STORED)
def test_a_seed_gives_the_arrays_that_it_gave(name):
    """This is more than is promised. A change that means to draw other numbers says so, and takes its kinds out."""
    stored = ecotone.load(RELEASE / f"{name}.nc")
    if json.loads(stored.attrs["versions"])["numpy"] != np.__version__:
        pytest.skip("another NumPy may draw other numbers")
    stored = stored.drop_vars("inputs", errors="ignore")  # Packed anew, they have further keys.
    for result in (ecotone.compare(RELEASE / f"{name}.nc"), resumed(name)):
        assert_allclose(result[list(stored)], stored, rtol=1e-6)


def test_a_sweep_opens_runs_again_and_resumes():
    stored, shares = ecotone.load(RELEASE / "sweep.nc"), []
    ecotone.save(stored, "sweep.csv")
    shutil.copytree(RELEASE / "sweep-unfinished.nc.partial", "sweep-unfinished.nc.partial")
    finished = ecotone.resume("sweep-unfinished.nc", workers=1, progress=shares.append)
    assert 0.3 < min(shares) < 1
    for result in (finished, ecotone.sweep(RELEASE / "sweep.nc", workers=1)):
        assert set(surface.variables("", stored)) <= set(surface.variables("", result))
        assert_equal(result["seed"], stored["seed"])
        assert_allclose(result["mean_field_mean"], stored["mean_field_mean"])
        assert np.allclose(result["mean_cover"].sum("state"), 1)


def test_a_convergence_study_opens_and_its_scenario_runs():
    stored = ecotone.load(RELEASE / "convergence.nc")
    ecotone.save(stored, "convergence.png")
    assert stored["range"].values.tolist() == [1, 2]
    assert ecotone.run(RELEASE / "convergence.nc").sizes["replicate"] == 2
