"""No output replaces an input, and no other file is read in an input's place."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ecotone
from ecotone import InputError
from ecotone._output import targets
from ecotone._scenario import inputs, toml
from ecotone._scenario.loaded import Loaded
from ecotone._scenario.request import read
from tests.building import command, write_tiff

COVER = np.uint8([[1, 1, 2], [2, 1, 1]])
RAIN = "date,station,rain_mm\n" + "".join(
    f"2000-{month:02}-01,{name},{mm}\n" for name, mm in (("A", 10), ("B", 300)) for month in range(1, 13)
)
ROLES = {
    "cover.tif": {"landscape": "cover.tif"},
    "layer.tif": {"layers": {"mortality": "layer.tif"}},
    "driver.csv": {"drivers": {"mortality": "driver.csv"}},
    "links.csv": {"network": "links.csv"},
    "rain.csv": {"rainfall": "rain.csv", "station": "A"},
}


@pytest.fixture(autouse=True)
def project(folder, monkeypatch):
    for name in ("project/sub", "results", "elsewhere"):
        (folder / name).mkdir(parents=True)
    monkeypatch.chdir(folder / "project")
    write_tiff("cover.tif", COVER)
    write_tiff("layer.tif", COVER / 2)
    Path("driver.csv").write_text("time,mortality\n0,1\n5,2\n")
    Path("links.csv").write_text("from,to\na,b\nb,c\n")
    Path("nodes.csv").write_text("id,area\na,1\nb,2\nc,3\n")
    Path("rain.csv").write_text(RAIN)


def store(path, *, is_old=False, **options):
    """As much of a result as a run would start from. An old one is as release 0.1.0 stored it."""
    entries = read("run", "levins", options).opened().options.given()
    held = inputs.placed(entries, ()) if is_old else ()
    for (*way, last), each in list(held):
        (entries[way[0]][way[1]] if way else entries)[last] = Loaded(each.origin, each.content)
    packed = np.frombuffer(inputs.pack(entries), np.uint8)
    about = {"ecotone_format": 1, "scenario": toml.text("levins", entries)}
    xr.Dataset({"inputs": ("input_byte", packed)}, attrs=about).to_netcdf(path, engine="h5netcdf")


def is_refused(target, out, name="run", **options):
    try:
        targets.chosen(read(name, target, options | {"out": out}), targets.OF_RUNS, owns=True)
    except InputError as error:
        assert "also an input" in str(error)
        return True
    return False


def test_a_result_that_is_run_from_a_subfolder_keeps_its_landscape():
    before = Path("cover.tif").read_bytes()
    assert command("run levins --landscape cover.tif --time 1 --out r.nc").returncode == 0
    os.chdir("sub")
    assert "also an input" in command("run ../r.nc --out ../cover.tif").stderr
    assert Path("../cover.tif").read_bytes() == before
    assert command("run ../r.nc --out cover.tif").returncode == 0
    assert not is_refused("../r.nc", "cover.tif")
    Path("../cover.tif").unlink()
    assert not is_refused("../r.nc", "cover.tif")  # Nor is an earlier output taken for the input, edited.


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("name", ROLES)
def test_an_input_is_known_by_its_content_wherever_the_result_lies(name, is_old):
    store("../results/r.nc", is_old=is_old, **ROLES[name])
    os.chdir("../elsewhere")
    Path(name).write_text("an earlier output")
    assert is_refused("../results/r.nc", f"../project/{name}")
    shutil.move(f"../project/{name}", "../results")
    assert is_refused("../results/r.nc", f"../results/{name}")
    assert not is_refused("../results/r.nc", name)


def test_an_input_is_kept_though_it_was_edited_or_another_is_given_or_a_link_leads_to_it():
    store("sub/r.nc", landscape="cover.tif")
    shutil.copy("cover.tif", "copy.tif")
    assert not is_refused("sub/r.nc", "copy.tif")
    write_tiff("cover.tif", COVER + 1)
    Path("cover.prj").touch()
    os.chdir("../elsewhere")
    Path("soft.tif").symlink_to("../project/cover.tif")
    Path("hard.csv").hardlink_to("../project/cover.tif")
    Path("beside.csv").symlink_to("../project/cover.prj")
    for out in ("../project/cover.tif", "soft.tif", "hard.csv", "beside.csv"):
        assert is_refused("../project/sub/r.nc", out, size=8)


def test_every_file_that_a_scenario_names_is_kept_whether_or_not_the_command_reads_it():
    Path("shrubs.toml").write_text('model = "levins"\nlandscape = "cover.tif"')
    Path("s.toml").write_text('model = "levins"\nrainfall = "rain.csv"\n[vary]\n"layers.mortality" = ["layer.tif"]')
    Path("link.csv").symlink_to("shrubs.toml")
    assert is_refused("s.toml", "rain.csv", "analyze")
    assert is_refused("s.toml", "layer.tif")
    assert is_refused("levins", "driver.csv", "sweep", vary={"drivers.mortality": "rain.csv,driver.csv"})
    assert is_refused("levins", "nodes.csv", network="links.csv", nodes="nodes.csv")
    for out in ("link.csv", "cover.tif"):
        assert is_refused("paramo", out, vegetation="shrubs.toml", size=8)


@pytest.mark.long
def test_measures_keep_the_inputs_of_their_result():
    result = ecotone.run("levins", size=4, time=1, drivers={"mortality": "driver.csv"}, out="r.nc")
    os.chdir("sub")
    for source in (result, "../r.nc"):
        with pytest.raises(InputError, match="also an input"):
            ecotone.measure(source, out="../driver.csv")


@pytest.mark.parametrize("is_old", [False, True])
def test_another_station_comes_from_the_same_file_or_not_at_all(is_old):
    store("r.nc", is_old=is_old, **ROLES["rain.csv"])
    os.chdir("sub")
    Path("rain.csv").write_text(RAIN.replace("10\n", "11\n").replace("300", "5"))
    rain = read("run", "../r.nc", {"station": "B"}).opened().options.rainfall
    assert (str(rain), rain.content.totals[0]) == ("../rain.csv", 300)
    Path("../rain.csv").unlink()
    with pytest.raises(InputError, match=r"rain.csv is another file.* Give it as --rainfall FILE"):
        read("run", "../r.nc", {"station": "B"})
    rain = read("run", "../r.nc", {"station": "B", "rainfall": "rain.csv"}).opened().options.rainfall
    assert rain.content.totals[0] == 5


def test_a_networks_table_of_nodes_is_kept_and_found_like_the_network():
    store("r.nc", network="links.csv", nodes="nodes.csv")
    os.chdir("sub")
    Path("nodes.csv").write_text("an earlier output")
    assert is_refused("../r.nc", "../nodes.csv")
    assert not is_refused("../r.nc", "nodes.csv")
    again = read("run", "../r.nc", {"area_unit": "ha"}).options
    assert (again.network, again.nodes) == (Path("../links.csv"), Path("../nodes.csv"))
