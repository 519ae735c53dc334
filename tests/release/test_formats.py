"""What a release stored still opens. Never make these files anew: add a folder for a new version."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ecotone
from abm.cells.simulation import Simulation

FIRST = Path(__file__).parents[1] / "fixtures" / "format-1"


def test_a_scenario_of_format_1_runs():
    result = ecotone.run(FIRST / "scenario.toml")
    assert result["cells"].shape == (2, 3, 12, 12)
    assert result["fire_time"].values.tolist() == [7, 14, 21, 28, 35] * 2


def test_a_result_of_format_1_opens_whole_and_runs_again(folder):
    result = ecotone.load(FIRST / "result.nc")
    assert result["state"].values.tolist() == ["empty", "species_1", "species_2", "unsuitable"]
    assert np.array_equal((result["cells"][:, -1] == 2).mean(["y", "x"]), result["cover"][:, -1, 2])
    assert {"mean_field", "pair", "burn_count", "time_since_fire", "outcome"} <= set(result)
    ecotone.save(result, "report.html")
    again = ecotone.compare(FIRST / "result.nc")
    assert np.allclose(again["mean_field"], result["mean_field"])
    assert np.array_equal(again["cells"] == 254, result["cells"] == 254)


@pytest.fixture
def restored(monkeypatch):
    """The time and the counts of each replicate that is restored."""
    restore, found = Simulation.restore, []

    def noted(simulation, saved):
        restore(simulation, saved)
        found.append((simulation.stepper.time, simulation.lattice.counts.copy()))

    monkeypatch.setattr(Simulation, "restore", noted)
    return found


def test_a_checkpoint_of_format_1_keeps_its_work_and_is_finished(folder, restored):
    """From there on, the course may differ from that of the version that wrote it."""
    shutil.copytree(FIRST / "unfinished.nc.partial", "unfinished.nc.partial")
    resumed, whole = ecotone.resume("unfinished.nc"), ecotone.load(FIRST / "result.nc")
    ((time, _),) = restored
    assert time > 10
    assert np.array_equal(resumed["cells"][0], whole["cells"][0])
    assert np.array_equal(resumed["cover"][0], whole["cover"][0])
    assert np.array_equal(*(each["cover"].sel(time=slice(time)) for each in (resumed, whole)))
    assert np.array_equal(resumed["fire_time"], whole["fire_time"])
    assert np.array_equal((resumed["cells"][:, -1] == 2).mean(["y", "x"]), resumed["cover"][:, -1, 2])


def test_a_checkpoint_of_format_1_with_a_list_of_cells_goes_on_by_the_right_law(folder, restored):
    """Its cells die at the rate 1, and colonize at 1e-9."""
    shutil.copytree(FIRST / "listed.nc.partial", "listed.nc.partial")
    result = ecotone.resume("listed.nc")
    ((time, counts),) = restored
    alive, chance = (result["cells"] == 1).sum().item(), np.exp(time - result["time"][-1].item())
    assert alive == round(result["cover"][0, -1, 1].item() * 200**2)
    right, wrong = (stats.binomtest(alive, counts[1], each).pvalue for each in (chance, chance**1.25))
    assert wrong < 1e-4 < right


def test_unfinished_work_of_a_later_format_gets_a_message(folder):
    manifest = shutil.copytree(FIRST / "unfinished.nc.partial", Path("a.nc.partial")) / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(ecotone.InputError, match="later Ecotone"):
        ecotone.resume("a.nc")
