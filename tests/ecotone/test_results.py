import errno
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import ecotone
from ecotone import InputError
from tests.building import write_tiff


@pytest.fixture
def result(folder):
    source = write_tiff(folder / "in.tif", np.tile(np.uint8([[0, 1, 2], [2, 2, 2]]), (5, 5)), nodata=0)
    return ecotone.compare("hierarchy", landscape=source, habitat=2, time=5, replicates=2, frames=3, seed=2**63 - 1)


def test_netcdf_keeps_everything(result):
    ecotone.save(result, "run.nc")
    loaded = ecotone.load("run.nc")
    xr.testing.assert_identical(loaded, result)
    assert loaded["cells"].dtype == np.uint8
    assert (loaded.attrs["ecotone_format"], loaded.attrs["seed"]) == (1, 2**63 - 1)
    assert json.loads(loaded.attrs["versions"])["ecotone"] == ecotone.__version__
    for name in ("again.nc", "again.tif", "again.csv", "again.png"):
        ecotone.save(loaded, name)
    xr.testing.assert_identical(ecotone.load("again.nc"), result)


def test_csv_has_a_row_for_each_replicate_and_time(result):
    ecotone.save(result, "run.CSV")
    table = pd.read_csv("run.CSV").set_index(["replicate", "time"])
    assert np.allclose(table.loc[1, "species_2"], result["cover"].sel(replicate=1, state="species_2"))
    assert np.allclose(table.loc[0, "mean_field.empty"], result["mean_field"].sel(state="empty"))


def test_a_damaged_foreign_or_later_result_is_refused(result):
    ecotone.save(result.assign_attrs(ecotone_format=2), "later.nc")
    Path("cut.nc").write_bytes(Path("later.nc").read_bytes()[:5000])
    xr.Dataset({"a": 1}).to_netcdf("foreign.nc", engine="h5netcdf")
    for name, message in {"later": "a later", "cut": "cut short", "foreign": "not a result", "none": "no such"}.items():
        with pytest.raises(InputError, match=f"{name}.nc: .*{message}"):
            ecotone.load(f"{name}.nc")


@pytest.mark.parametrize("name", ["run.nc", "run.csv", "run.tif", "run.png"])
def test_a_full_disk_leaves_the_old_file_whole_and_no_draft(result, folder, monkeypatch, name):
    def fail(_):
        raise OSError(errno.ENOSPC, "")

    Path(name).write_text("precious")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="No space left"):
        ecotone.save(result, name)
    assert Path(name).read_text() == "precious"
    assert {path.name for path in folder.iterdir()} == {"in.tif", name}


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_saving_through_a_link_keeps_the_link_and_the_files_mode(result):
    Path("real.csv").touch(0o640)
    Path("link.csv").symlink_to("real.csv")
    ecotone.save(result, "link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").read_text().startswith("replicate,time,empty")
    assert Path("real.csv").stat().st_mode & 0o777 == 0o640


def test_the_figure_draws_both_answers_and_shows_a_name_as_plain_text(folder):
    result = ecotone.compare(replace(ecotone.models("levins"), name="$x_$ <b>"), size=8, time=5, seed=1, out="a.svg")
    figure = ecotone.plot(result)
    lattice, mean_field, pair = figure.axes[1].lines[3:]
    assert np.array_equal(lattice.get_ydata(), result["cover"][0, :, 1])
    assert np.array_equal(mean_field.get_ydata(), result["mean_field"][:, 1])
    assert (lattice.get_linestyle(), mean_field.get_linestyle(), pair.get_linestyle()) == ("-", "--", ":")
    assert figure.get_suptitle().startswith("$x_$ <b>")


def test_gdal_finds_the_netcdf_maps_in_their_place(result):
    ecotone.save(result, "run.nc")
    with rasterio.open("in.tif") as source, rasterio.open("netcdf:run.nc:cells") as saved:
        assert (saved.crs, saved.bounds) == (source.crs, source.bounds)
        assert np.array_equal(saved.read(1), result["cells"][0, 0])


def test_a_selection_is_saved_in_its_own_place_and_with_the_whole_results_codes(result):
    part = result.isel(x=slice(4, 9), y=slice(2, 5), replicate=1, frame=-1).sel(state=["species_2"])
    for name in ("part.tif", "part.csv", "part.png"):
        ecotone.save(part, name)
    with rasterio.open("part.tif") as saved:
        assert tuple(saved.bounds) == (620, 8850, 770, 8940)
        assert np.array_equal(saved.read(1), part["cells"])
        assert "2 species_2" in saved.tags()["states"]
    assert set(pd.read_csv("part.csv")["replicate"]) == {1}
    for wrong in (result.isel(x=[0, 1, 5]), result["cover"], result.mean("replicate", keep_attrs=True)):
        with pytest.raises(InputError, match="elect"):
            ecotone.save(wrong, "wrong.tif")
