import re

import numpy as np
import pytest
import rasterio

import ecotone
from ecotone import InputError
from ecotone._readers import ground, rasters
from tests.building import declare, real_file, write_tiff

GRID = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\nNODATA_value -9999\n1 2.5 3\n4 -9999 6\n"
SIX = np.array([[1, 2, 3], [4, 5, 6]], np.int16)
STILL = declare("a>b: 0", states="abcdef")
AS_STATES = dict(zip(range(1, 7), "abcdef", strict=True))


def read_grid(folder, content):
    (folder / "map.asc").write_bytes(content.encode() if isinstance(content, str) else content)
    return rasters.read(folder / "map.asc")


@pytest.mark.parametrize("south_up", [False, True])
def test_the_north_west_cell_stays_there_in_arrays_files_and_pictures(folder, south_up):
    transform = (500, 30, 0, 8940, 0, 30) if south_up else (500, 30, 0, 9000, 0, -30)
    source = write_tiff(folder / "in.tif", SIX[::-1] if south_up else SIX, transform)
    result = ecotone.run(STILL, landscape=source, classes=AS_STATES, out=["out.tif", "out.nc"])
    assert np.array_equal(result["cells"][0, 0], SIX - 1)
    assert result["cells"].sel(x=515, y=8985).item() == 0
    assert np.array_equal(ecotone.load("out.nc")["cells"][0, 0], SIX - 1)
    with rasterio.open("out.tif") as saved:
        assert next(saved.sample([(515, 8985)])) == 0
        assert (saved.transform.to_gdal(), saved.crs) == (transform, "EPSG:32618")
    figure = ecotone.plot(result)
    figure.canvas.draw()
    pixels, axes = np.asarray(figure.canvas.buffer_rgba())[::-1], figure.axes[0]
    x, y = axes.transAxes.transform((0.1, 0.9)).astype(int)
    assert np.allclose(pixels[y, x] / 255, figure.axes[1].get_legend().get_patches()[0].get_facecolor(), atol=0.01)


@pytest.mark.parametrize(("origin", "bounds"), [("corner", (0, 0, 90, 60)), ("center", (-15, -15, 75, 45))])
def test_an_ascii_grid_is_written_back_with_the_same_extent(folder, origin, bounds):
    (folder / "map.asc").write_text(GRID.replace("corner", origin))
    ecotone.run("levins", landscape="map.asc", time=1, out="out.tif")
    with rasterio.open("out.tif") as saved:
        assert tuple(saved.bounds) == bounds


@pytest.mark.parametrize(
    ("values", "nodata"), [(np.array([[1, 0, 1]], np.uint8), 0), (np.array([[1, np.nan, 3]], np.float32), None)]
)
def test_no_data_survives_a_round_trip_and_is_not_counted(folder, values, nodata):
    source = write_tiff(folder / "in.tif", values, nodata=nodata)
    result = ecotone.run(STILL, landscape=source, initial={"b": 0.5}, out="out.tif")
    assert result["cover"][0, 0, :2].values.tolist() == [0.5, 0.5]
    with rasterio.open("out.tif") as saved:
        assert saved.nodata == 255
        assert saved.read(1, masked=True).mask.tolist() == [[False, True, False]]


def test_classes_start_in_their_states_habitat_at_random_and_the_rest_is_unsuitable():
    result = ecotone.run(STILL, landscape=SIX, habitat=[1, 2], classes={3: "c", 2: "unsuitable"}, initial={"f": 1})
    assert result["cells"][0, 0].values.tolist() == [[5, 254, 2], [254, 254, 254]]
    assert result["cover"].sel(state="unsuitable")[0, 0] == 4 / 6


def test_each_replicate_is_a_band(folder):
    result = ecotone.run("levins", size="9x7", time=1, replicates=3, frames=4, seed=1, out="out.tif")
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning), rasterio.open("out.tif") as saved:
        assert np.array_equal(saved.read(), result["cells"][:, -1])


def test_the_hierarchy_lies_exactly_over_the_land_cover_of_vaud(folder):
    source = real_file("vaud-landcover.tif")
    ecotone.run("hierarchy", landscape=source, habitat=2, time=5, seed=1, out="vaud.tif")
    with rasterio.open(source) as original, rasterio.open("vaud.tif") as saved:
        assert (saved.transform, saved.crs, saved.shape) == (original.transform, original.crs, original.shape)
        classes, states = original.read(1), saved.read(1)
    assert np.array_equal(states == 255, classes == 0)
    assert np.array_equal(states == 254, classes == 1)
    assert (states < 3).sum() == 296_346


def test_the_dogrib_grids_read_as_published():
    fuel, elevation = (rasters.read(real_file(f"dogrib-{name}.asc")) for name in ("fuel", "elevation"))
    assert (fuel.shape, (~fuel.valid).sum(), (fuel.values == 101).sum()) == ((223, 357), 324, 8883)
    assert (elevation.values[elevation.valid].min(), elevation.values[elevation.valid].max()) == (1299, 2825)


@pytest.mark.parametrize(
    "content",
    [
        GRID,
        GRID.encode("utf-8-sig"),
        GRID.encode("utf-16"),
        GRID.encode("utf-16-be"),
        GRID.replace("\n", "\r\n"),
        GRID.replace("\n", "\r"),
        GRID.upper(),
        GRID.replace(".", ",").replace("30", "30,0"),
        GRID.replace(" ", "\t"),
        GRID.replace(" ", "\xa0"),
        GRID.replace(" ", ";").replace(".", ","),
        GRID.replace(" ", ","),
        GRID.replace(" ", '","').replace("\n", '",\n"'),
        GRID.replace("-9999", "nan"),
        GRID.replace("3\n4", "3 4"),
        ("Páramo de Chingaza\n\n" + GRID + "\n\n").encode("latin-1"),
    ],
    ids=range(16),
)
def test_an_ascii_grid_reads_the_same_however_it_was_saved(folder, content):
    raster = read_grid(folder, content)
    assert np.where(raster.valid, raster.values, 0).tolist() == [[1, 2.5, 3], [4, 0, 6]]
    assert raster.georeference.extent(raster.shape) == (0, 90, 0, 60)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRID[:-3], "line 8 has 2 values, but ncols is 3"),
        (GRID[:-10], "holds 3 values, but its header promises 3 x 2. The file is cut short"),
        (GRID + "7 8 9\n", "Check ncols and nrows"),
        (GRID.replace("2.5", "NA"), 'line 7 has "NA"'),
        (GRID.replace("2.5", "2,500"), "decimals or thousands"),
        (GRID.replace("cellsize 30\n", ""), "gives no cellsize"),
        (GRID.replace("ncols 3", "ncols 0"), "not a valid size"),
        ("<VRTDataset></VRTDataset>", "can name other files"),
        ("", "it is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "damaged or cut short"),
    ],
    ids=range(10),
)
def test_a_damaged_ascii_grid_is_refused(folder, content, message):
    with pytest.raises(InputError, match=f"map.asc: .*{re.escape(message)}"):
        read_grid(folder, content)


@pytest.mark.parametrize(
    "projection",
    [
        rasterio.CRS.from_epsg(32618).to_wkt(version="WKT1_ESRI"),
        "Projection UTM\nZone 18\nDatum WGS84\nUnits METERS\nParameters\n",
    ],
    ids=["wkt", "keywords"],
)
def test_a_projection_beside_an_ascii_grid_is_read_and_matches_its_epsg_twin(folder, projection):
    (folder / "map.prj").write_text(projection)
    assert ground.same(read_grid(folder, GRID).georeference.crs, rasterio.CRS.from_epsg(32618).to_wkt())


@pytest.mark.parametrize("kept", [0.01, 0.5, 0.99])
def test_a_truncated_geotiff_is_refused(folder, kept):
    data = write_tiff(folder / "in.tif", np.ones((100, 100), np.uint8)).read_bytes()
    (folder / "in.tif").write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match=r"in\.tif: the raster is damaged or cut short"):
        ecotone.run("levins", landscape="in.tif")


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        ({"values": SIX.T}, "layer.tif does not cover the habitat"),
        ({"values": SIX, "transform": (530, 30, 0, 9000, 0, -30)}, "no data in 2 of the cells"),
        ({"values": SIX, "crs": "EPSG:32619"}, "no part of it lies on in.tif"),
        ({"values": SIX, "nodata": 5}, "no data in 1 of the cells"),
        ({"values": [SIX, SIX]}, "2 bands"),
        ({"values": SIX, "transform": (500, 30, 1, 9000, 1, -30)}, "rotated"),
    ],
)
def test_a_layer_that_does_not_fit_the_landscape_is_refused(folder, layer, message):
    write_tiff(folder / "in.tif", SIX)
    write_tiff(folder / "layer.tif", **layer)
    with pytest.raises(InputError, match=message):
        ecotone.run("levins", landscape="in.tif", layers={"mortality": "layer.tif"})


def test_a_layer_alone_gives_the_grid_and_is_scaled_and_filled(folder):
    write_tiff(folder / "layer.tif", SIX, nodata=5)
    result = ecotone.run("levins", layers={"mortality": {"source": "layer.tif", "high": 0.5, "missing": 9}}, time=1)
    assert result["layer_mortality"].values.tolist() == [[0.5, 1, 1.5], [2, 9, 3]]
    assert result["x"].values.tolist() == [515, 545, 575]
