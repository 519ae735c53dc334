"""A NetCDF file follows CF, and `load` gives the result as it was."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from xarray.testing import assert_identical

import ecotone
from ecotone._output import projections
from ecotone._readers import ground, results
from tests.building import write_tiff

COVER = np.uint8([[0, 1, 2, 2], [2, 2, 1, 1], [1, 2, 0, 0]])
SOUTH_UP = (500_000, 30, 0, 9000, 0, 30)
FIRE = {"fire.regime": "periodic", "fire.interval": 1, "fire.survival": 0.5}
pytestmark = pytest.mark.usefixtures("folder")


def saved(model="levins", cover=COVER, transform=SOUTH_UP, crs="EPSG:32618", **options):
    write_tiff("in.tif", cover, transform, crs, nodata=0)
    return ecotone.run(model, landscape="in.tif", habitat=2, time=2, frames=2, seed=1, out="r.nc", **options)


def opened(path="r.nc", **how):
    return xr.load_dataset(path, engine="h5netcdf", **how)


@pytest.mark.parametrize(
    ("cover", "transform", "crs", "unit", "stored"),
    [
        (COVER, SOUTH_UP, "EPSG:32618", "m", (500_000, 30, 0, 9090, 0, -30)),
        (COVER[:, :1], SOUTH_UP, "EPSG:2263", "US_survey_foot", (500_000, 30, 0, 9090, 0, -30)),
        (COVER[:1], (-74, 0.25, 0, 4, 0, -0.25), "EPSG:4326", "degrees_east", (-74, 0.25, 0, 4, 0, -0.25)),
        pytest.param(COVER, (200, 3, 0, 900, 0, -3), None, None, (200, 3, 0, 900, 0, -3), marks=pytest.mark.long),
    ],
)
def test_gdal_finds_the_place_the_system_and_the_no_data(cover, transform, crs, unit, stored):
    result = saved(cover=cover, transform=transform, crs=crs)
    with rasterio.open("netcdf:r.nc:cells") as found:
        assert (found.crs, found.nodata, found.transform.to_gdal()) == (crs, 255, stored)
        assert np.array_equal(found.read(1), result["cells"][0, 0])
    file = opened()
    assert (file.attrs["Conventions"], file["x"].attrs.get("units")) == ("CF-1.11", unit)
    assert tuple(map(float, file["spatial_ref"].attrs["GeoTransform"].split())) == stored
    assert_identical(ecotone.load("r.nc"), result)
    ecotone.save(ecotone.load("r.nc"), "r.tif")
    with rasterio.open("r.tif") as found:
        assert (found.crs, found.nodata, found.transform.to_gdal()) == (crs, 255, transform)
        assert np.array_equal(found.read_masks(1) == 0, cover == 0)


@pytest.mark.parametrize("is_long", [pytest.param(False, marks=pytest.mark.long), True])
def test_every_map_marks_its_no_data_and_only_in_the_file(is_long, monkeypatch):
    if is_long:
        monkeypatch.setattr(results, "SMALL", 0)
    result = saved(parameters=FIRE, layers={"mortality": "in.tif"})
    file = opened()
    for name in ("cells", "burn_count", "burn_probability", "layer_mortality"):
        assert (file[name].isnull().values == (COVER[::-1] == 0)).all()
    assert np.isnan(file["time_since_fire"].encoding["_FillValue"])
    assert file.attrs["ecotone_format"] > 1  # Release 0.1.0 would take the NaN for habitat.
    with ecotone.load("r.nc") as loaded:
        assert loaded["cells"].variable._in_memory != is_long
        assert (loaded["cells"].dtype, loaded["burn_count"].dtype) == (np.uint8, np.uint32)
        assert_identical(loaded, result)


@pytest.mark.long
def test_counts_mark_their_no_data():
    result = saved("frailejon")
    assert (opened()["counts"].isnull().values == (COVER[::-1] == 0)).all()
    assert_identical(loaded := ecotone.load("r.nc"), result)
    assert loaded["counts"].dtype == result["counts"].dtype


def test_a_bare_lattice_keeps_its_whole_numbers_and_its_format():
    ecotone.run("levins", size=4, time=1, out="r.nc")
    assert (opened()["cells"].dtype, opened().attrs["ecotone_format"]) == (np.uint8, 1)


@pytest.mark.long
def test_a_file_that_xarray_opened_or_wrote_is_the_same_result():
    result = saved(parameters=FIRE)
    assert_identical(ecotone.measure(opened(), out="measures.nc"), ecotone.measure(result))
    assert opened("measures.nc")["edge_length_by_map"].attrs["units"] == "m"
    ecotone.save(opened(decode_coords="all"), "saved.nc")
    opened().to_netcdf("masked.nc", engine="h5netcdf")
    ecotone.load("r.nc").to_netcdf("loaded.nc", engine="h5netcdf")
    for name in ("saved.nc", "masked.nc", "loaded.nc"):
        assert_identical(again := ecotone.load(name), result)
        assert again["cells"].dtype == np.uint8


@pytest.mark.long
def test_a_selection_has_its_own_transform_or_none():
    result = saved()
    ecotone.save(window := result.isel(x=slice(1, 3), y=slice(1, 2)), "window.nc")
    assert opened("window.nc")["spatial_ref"].attrs["GeoTransform"] == "500030.0 30.0 0.0 9060.0 0.0 -30.0"
    assert_identical(ecotone.load("window.nc"), window)
    ecotone.save(result.isel(x=[0, 1, 3]), "gaps.nc")
    assert "GeoTransform" not in opened("gaps.nc")["spatial_ref"].attrs


def test_a_projection_has_the_attributes_of_cf_if_cf_knows_it():
    assert projections.grid_mapping(ground.system("EPSG:2263")) == {
        "grid_mapping_name": "lambert_conformal_conic",
        "latitude_of_projection_origin": pytest.approx(40 + 10 / 60),
        "longitude_of_central_meridian": -74,
        "standard_parallel": pytest.approx([41 + 2 / 60, 40 + 40 / 60]),
        "false_easting": pytest.approx(984_250),
        "false_northing": 0,
        "semi_major_axis": 6_378_137,
        "inverse_flattening": pytest.approx(298.257222101),
        "longitude_of_prime_meridian": 0,
    }
    assert projections.grid_mapping(ground.system("EPSG:32618+5773"))["scale_factor_at_central_meridian"] == 0.9996
    assert projections.grid_mapping(ground.system("EPSG:3857")) == projections.grid_mapping(ground.system("km")) == {}
