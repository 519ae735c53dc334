"""What a release stored still opens. Never make these files anew: add a folder for a new version."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ecotone
from abm.simulation import Simulation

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


def test_a_checkpoint_of_format_1_is_finished(folder, monkeypatch):
    shutil.copytree(FIRST / "unfinished.nc.partial", "unfinished.nc.partial")
    restore, restored = Simulation.restore, []
    monkeypatch.setattr(Simulation, "restore", lambda *arguments: restored.append(restore(*arguments)))
    resumed, whole = ecotone.resume("unfinished.nc"), ecotone.load(FIRST / "result.nc")
    assert len(restored) == 1
    assert np.array_equal(resumed["cells"], whole["cells"])
    assert np.array_equal(resumed["cover"], whole["cover"])


def test_unfinished_work_of_a_later_format_gets_a_message(folder):
    manifest = shutil.copytree(FIRST / "unfinished.nc.partial", Path("a.nc.partial")) / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(ecotone.InputError, match="later Ecotone"):
        ecotone.resume("a.nc")
