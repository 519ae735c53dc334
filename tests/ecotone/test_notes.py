"""Every command says what it took from a file, and follows what the user says of one."""

import json
import shutil

import numpy as np
import pytest

import ecotone
from ecotone import InputError
from ecotone._scenario.request import read
from tests.building import FILES, FOREST_GAP, command, write_tiff

SMALL = "levins --landscape stack.tif --band 2 --time 2 --seed 1"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tiff("stack.tif", np.uint8([np.ones((4, 5)), np.tri(4, 5)]))


def told(text):
    return "Read the landscape from stack.tif" in text and "band 2" in text.lower()


@pytest.mark.parametrize(
    "line",
    [
        "run",
        "analyze",
        "converge --vary range=1,2 --replicates 2",
        pytest.param("compare", marks=pytest.mark.long),
        pytest.param("threshold --vary colonization=1:3 --effort 0.01", marks=pytest.mark.long),
        pytest.param("sweep --vary colonization=2,3 --workers 1", marks=pytest.mark.long),
    ],
)
def test_a_command_tells_what_it_read_in_words_and_in_json(line):
    name, _, rest = line.partition(" ")
    assert told(command(f"{name} {SMALL} {rest}").stdout)
    shown = json.loads(command(f"{name} {SMALL} {rest} --json").stdout)
    assert any(map(told, shown["caveats" if name in ("analyze", "threshold") else "notes"]))


def test_a_result_keeps_its_notes_and_repeats_them_without_the_file(tmp_path):
    ecotone.run("levins", landscape="stack.tif", band=2, time=1, out="run.nc")
    (tmp_path / "stack.tif").unlink()
    assert told(ecotone.load("run.nc").attrs["notes"])
    assert told(ecotone.run("run.nc").attrs["notes"])


@pytest.mark.parametrize(
    ("first", "again"),
    [
        ({"landscape": "stack.tif", "habitat": 1, "band": 2}, {"band": 1}),
        ({"layers": {"mortality": "stack.tif"}, "band": 2}, {"band": 1}),
        ({"layers": {"mortality": {"source": "stack.tif", "band": 2}}}, {"layers": {"mortality.band": 1}}),
    ],
)
def test_another_band_for_a_result_comes_from_the_file(first, again):
    ecotone.run("levins", time=1, out="run.nc", **first)
    result = ecotone.run("run.nc", **again)
    assert "band 1" in result.attrs["notes"].lower()
    assert "unsuitable" not in result["state"] and result.get("layer_mortality", np.ones(1)).all()


def test_a_value_that_is_named_as_a_class_is_not_guessed_to_be_no_data():
    write_tiff("map.tif", np.uint8([[1, 2, 255, 255]]))
    assert ecotone.measure("map.tif").attrs["cells"] == 2
    assert ecotone.measure("map.tif", state="1+255")["cover"].item() == 0.75
    result = ecotone.run("levins", landscape="map.tif", classes={255: "occupied"}, time=1)
    assert result["cover"].sel(state="occupied", time=0).item() == 0.5


def test_what_a_scenario_says_of_a_file_does_not_pass_to_another(tmp_path):
    shutil.copy(FILES / "cover.tif", ".")
    (tmp_path / "s.toml").write_text(
        'model = "levins"\nlandscape = "stack.tif"\nband = 2\nnodata = 1\ncrs = "km"\n'
        '[layers.mortality]\nsource = "stack.tif"\nband = 2\nhigh = 3\n'
    )
    assert read("run", "s.toml", {}).options.crs == "km"
    options = read("run", "s.toml", {"landscape": "cover.tif", "layers": {"mortality": "cover.tif"}}).options
    assert (options.band, options.nodata, options.crs) == (None, None, None)
    assert options.layers["mortality"].keys() == {"source", "high"}


@pytest.mark.parametrize("option", [{"band": 2}, {"nodata": 0}, {"crs": 4326}, {"sheet": "a"}, {"columns": {"x": "a"}}])
def test_an_option_for_a_file_is_refused_without_one(option):
    with pytest.raises(InputError, match="says how to read"):
        ecotone.run("levins", layers={"mortality": "random"}, **option)


def test_a_released_model_may_have_a_parameter_by_the_name_of_a_later_option(tmp_path):
    (tmp_path / "used.toml").write_text(FOREST_GAP.replace("windthrow", "band"))
    assert read("run", "used.toml", {}).options.parameters["band"] == 0.17
    (tmp_path / "unused.toml").write_text(FOREST_GAP.replace("[parameters]", "[parameters]\nnodata = 0"))
    with pytest.warns(UserWarning, match="no rate uses the parameter nodata"):
        read("run", "unused.toml", {})
