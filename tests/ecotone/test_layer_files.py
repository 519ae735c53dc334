"""Rasters and shapes as layers and as events' places, on the grid of a landscape or at a network's nodes."""

import shutil

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

import ecotone
from ecotone import InputError
from ecotone._readers import ground, sampling
from ecotone._readers.hints import NO_HINTS
from ecotone._scenario import inputs, landscape
from ecotone._scenario.options import Options
from tests.building import FILES, command, write_tiff
from tests.ecotone.shapes import NORTH, SIDE, UTM, WEST, on_cover, write

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")
COVER = FILES / "cover.tif"
PARK = on_cover(box(0.6, 0.4, 3.4, 2.4))
IN_PARK = [[0, 1, 1, 0, 0], [0, 1, 1, 0, 0], [0] * 5, [0] * 5]
EAST, SOUTH = np.meshgrid(np.arange(5) + 0.5, np.arange(4) + 0.5)


def fitted(source, name="x", land=COVER, **keys):
    """The layer's values as a model gets them, and its notes."""
    options = Options.check({"landscape": land, "layers": {name: {"source": source, **keys}}})
    site = landscape.survey(options)
    values = landscape.layers(options, site, None, 0)[name].values
    return values, " ".join(site.layers[name].notes)


def tiff(folder, values, side=SIDE, west=WEST, north=NORTH, **more):
    return write_tiff(folder / "layer.tif", values, (west, side, 0, north, 0, -side), **more)


def in_degrees(shape):
    return shapely.transform(shape, lambda points: ground.moved(points, ground.system(UTM), ground.system("degrees")))


def plane(side, shape, margin=0):
    """The column plus ten times the row of `cover.tif`, at the centers of other cells."""
    rows, columns = (np.indices(shape) + 0.5 - margin) * side / SIDE
    return columns + 10 * rows


@pytest.mark.parametrize(("name", "how"), [("layer_larger.tif", "cut to"), ("layer_coarse.tif", "brought onto")])
def test_a_larger_or_coarser_layer_is_brought_onto_the_landscape_with_a_note(name, how):
    done = command(["run", "levins", "--landscape", str(COVER), "--layer", f"mortality={FILES / name}", "--time", "1"])
    assert done.returncode == 0
    assert f"{how} the grid of" in " ".join((done.stdout + done.stderr).split())
    assert (fitted(FILES / name)[0] == 1).all()


@pytest.mark.parametrize("south_up", [False, True])
def test_a_crop_keeps_its_values_exactly(folder, south_up):
    values = np.random.default_rng(0).random((30, 40))
    transform = (WEST - 600, 30, 0, NORTH - 600, 0, 30) if south_up else (WEST - 600, 30, 0, NORTH + 300, 0, -30)
    path = write_tiff(folder / "a.tif", values[::-1] if south_up else values, transform)
    assert np.array_equal(fitted(path)[0], values[10:14, 20:25])


def test_a_south_up_landscape_gets_its_layers_with_the_north_first(folder):
    land = write_tiff(folder / "land.tif", np.ones((4, 5), np.uint8), (WEST, 30, 0, NORTH - 120, 0, 30))
    assert np.allclose(fitted(tiff(folder, plane(10, (12, 15)), 10), land=land)[0], EAST + 10 * SOUTH)
    assert fitted(write(folder / "a.shp", [PARK]), land=land)[0].tolist() == IN_PARK


@pytest.mark.parametrize(("side", "how"), [(10, "average"), (60, "linearly"), (45, "linearly")])
def test_a_sloping_plane_stays_that_plane(folder, side, how):
    values, notes = fitted(tiff(folder, plane(side, (20, 20), 2), side, WEST - 2 * side, NORTH + 2 * side))
    assert np.allclose(values, EAST + 10 * SOUTH)
    assert "taken for quantities" in notes
    assert how in notes


@pytest.mark.parametrize(
    ("name", "levels", "dtype", "are_classes"),
    [
        ("soil", (10, 30), np.uint8, True),
        ("soil", (10, 30), np.float32, True),
        ("mortality", (0, 1), np.float32, True),
        ("mortality", (1, 3), np.float32, False),
        ("soil", (0.1, 0.3), np.float32, False),
        ("elevation", (3000, 3010), np.int16, False),
    ],
)
def test_classes_are_picked_and_quantities_averaged_unless_the_key_says_otherwise(
    folder, name, levels, dtype, are_classes
):
    path = tiff(folder, np.tile(np.array([levels[0], levels[1], levels[0]], dtype), (12, 5)), 10)
    picked, averaged = levels[1], (2 * levels[0] + levels[1]) / 3
    values, notes = fitted(path, name)
    assert np.allclose(values, picked if are_classes else averaged)
    other = "average" if are_classes else "nearest"
    assert f"--layer {name}.resampling={other}" in notes
    assert np.allclose(fitted(path, name, resampling=other)[0], averaged if are_classes else picked)


@pytest.mark.parametrize(("side", "gaps"), [(10, 0), (60, 4)])
def test_no_data_never_bleeds_into_values(folder, side, gaps):
    values = np.full((12, 15), 2.5)
    values[1, 1] = -9999
    found = fitted(tiff(folder, values, side, nodata=-9999), missing=7)[0]
    assert np.count_nonzero(found == 7) == gaps
    assert np.allclose(found[found != 7], 2.5)


@pytest.mark.parametrize("turn", [0, 360])
def test_a_layer_in_degrees_is_projected_whichever_way_its_longitudes_run(folder, turn):
    north, west = 5.44, -75.01
    rows, columns = (np.indices((100, 100)) + 0.5) * 0.0002
    path = tiff(folder, columns - 2 * rows, 0.0002, west + turn, north, crs="EPSG:4326")
    centers = shapely.get_coordinates(in_degrees(on_cover(shapely.points(EAST, SOUTH))))
    values, notes = fitted(path, resampling="linear")
    assert np.allclose(values.ravel(), centers[:, 0] - west - 2 * (north - centers[:, 1]), atol=2e-6)
    assert "projected from WGS 84" in notes


@pytest.mark.parametrize("side", [10, 5])
def test_a_global_layer_from_0_to_360_covers_a_landscape_across_greenwich(folder, side):
    land = write_tiff(
        folder / "land.tif", np.ones((1, 20 // side), np.uint8), (-10, side, 0, 50, 0, -side), "EPSG:4326"
    )
    path = tiff(folder, np.tile(np.arange(36, dtype=np.uint8), (18, 1)), 10, 0, 90, crs="EPSG:4326")
    assert fitted(path, land=land)[0].tolist() == [np.repeat([35, 0], 10 // side).tolist()]


@pytest.mark.parametrize(("own", "lands"), [("EPSG:32618+5773", UTM), (None, UTM), (UTM, None), (None, None)])
def test_a_system_of_heights_or_a_missing_system_changes_no_value(folder, own, lands):
    land = write_tiff(folder / "land.tif", np.ones((4, 5), np.uint8), (WEST, 30, 0, NORTH, 0, -30), lands)
    for side in (30, 10):
        values, notes = fitted(tiff(folder, plane(side, (120 // side, 150 // side)), side, crs=own), land=land)
        assert np.allclose(values, EAST + 10 * SOUTH)
        assert "projected" not in notes


@pytest.mark.parametrize("side", [30, 15])
def test_a_layer_that_does_not_cover_the_habitat_is_refused_until_it_has_a_value_there(folder, side):
    path = tiff(folder, np.full((120 // side, 120 // side), 0.5), side)
    with pytest.raises(InputError, match=r"does not cover the habitat.* 4 of the cells.*--layer x\.missing=0"):
        fitted(path)
    assert fitted(path, missing=0)[0].tolist() == [[0.5] * 4 + [0]] * 4


def test_a_moving_layer_must_cover_the_unsuitable_cells_too(folder):
    land = write_tiff(folder / "land.tif", np.array([[1, 1, 2]], np.uint8), (WEST, 30, 0, NORTH, 0, -30))
    options = Options.check({"landscape": land, "layers": {"x": {"source": tiff(folder, np.ones((1, 2))), "speed": 1}}})
    with pytest.raises(InputError, match="a moving layer needs"):
        landscape.layers(options, landscape.survey(options), np.array([[0, 0, 255]]), 0)


def test_without_a_landscape_the_first_raster_gives_the_grid(folder):
    layers = {"a": write(folder / "a.shp", [PARK]), "b": COVER, "c": FILES / "layer_coarse.tif"}
    found = inputs.loaded(Options.check({"layers": layers}))["layers"]
    assert found["a"]["source"].content.values.tolist() == IN_PARK
    assert found["c"]["source"].content.shape == (4, 5)


@pytest.mark.parametrize(
    ("name", "shape", "crs"),
    [
        ("a.shp", PARK, UTM),
        ("a.shp", PARK, None),
        ("a.geojson", in_degrees(PARK), "EPSG:4326"),
        ("a.gpkg", shapely.MultiPolygon([in_degrees(PARK), box(100, -80, 170, 80)]), "EPSG:4326"),
    ],
)
def test_a_polygon_takes_the_cells_whose_centers_it_holds(folder, name, shape, crs):
    values, notes = fitted(write(folder / name, [shape], crs), low=2, high=5)
    assert values.tolist() == (2 + 3 * np.array(IN_PARK)).tolist()
    assert "4 of the 20 cells" in notes
    assert ("names no coordinate system" in notes) == (crs is None)


def test_points_lines_and_polygons_too_small_for_a_center_mark_their_cells(folder):
    shapes = [Point(0.1, 0.1), LineString([(2.1, 0.1), (4.9, 0.2)]), box(0.6, 1.6, 0.9, 1.9), box(1.6, 3.1, 3.4, 3.2)]
    grazing = box(4.9, 1, 9, 3)
    values, notes = fitted(write(folder / "a.gpkg", [*on_cover([*shapes, grazing]), None]))
    assert values.tolist() == [[1, 0, 1, 1, 1], [1, 0, 0, 0, 0], [0] * 5, [0, 1, 1, 1, 0]]
    assert "they lie in: 2." in notes
    assert "no geometry were left out: 1." in notes


def test_an_attribute_gives_the_values_and_the_smallest_shape_counts(folder):
    shapes = on_cover([box(1, 0, 2, 1), box(0, 0, 3, 2), box(0.9, -0.1, 2.1, 1.1), box(4, 3, 5, 4)])
    path = write(folder / "a.shp", shapes, Quality=[0.25, 2, 3, np.nan], name=list("abcd"))
    values, notes = fitted(path, column="quality", missing=9)
    assert values.tolist() == [[2, 0.25, 2, 9, 9], [2, 2, 2, 9, 9], [9] * 5, [9] * 5]
    assert "the smallest counts" in notes
    assert "no cell's center" not in notes
    for column, message in ("quality", "14 of the cells"), ("name", "not a number"), ("qualty", "Quality"):
        with pytest.raises(InputError, match=message):
            fitted(path, column=column)


def test_a_code_for_no_data_in_an_attribute_is_asked_about(folder):
    path = write(folder / "a.shp", [PARK], depth=[-9999])
    with pytest.raises(InputError, match=r"--layer x\.nodata=-9999"):
        fitted(path, column="depth", missing=1)
    assert (fitted(path, column="depth", missing=1, nodata=-9999)[0] == 1).all()


def test_shapes_in_degrees_with_no_system_are_asked_about(folder):
    path = write(folder / "a.shp", [in_degrees(PARK)], None)
    with pytest.raises(InputError, match=r"--layer x\.crs=EPSG:4326"):
        fitted(path)
    assert fitted(path, crs="EPSG:4326")[0].tolist() == IN_PARK


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (FILES / "patches.shp", {}, r"no part of it lies on cover\.tif"),
        (FILES / "mercator60.tif", {"missing": 0}, "no part of it lies on"),
        (FILES / "patches.shp", {"land": np.ones((4, 5))}, "need a map to lie on"),
        (FILES / "patches.shp", {"land": None}, "need a map to lie on"),
        (COVER, {"land": FILES / "patches.shp"}, "a landscape is a raster. Give them as --network"),
        (np.ones((2, 2)), {}, "does not say where it lies"),
        (COVER, {"column": "id"}, "column has no meaning for a raster"),
        (FILES / "patches.shp", {"band": 1}, "band has no meaning for shapes"),
        (FILES / "patches.shp", {"sheet": "a"}, "sheet picks a table of a GeoPackage"),
        ("random", {"band": 2}, "band has no meaning for a pattern"),
        (np.ones((4, 5)), {"resampling": "nearest"}, "resampling has no meaning for an array"),
    ],
)
def test_what_cannot_be_laid_on_the_landscape_is_refused(source, keys, message):
    with pytest.raises(InputError, match=message):
        fitted(source, **keys)


def test_each_node_takes_the_value_at_its_place(folder):
    nodes = on_cover(shapely.points([(1.5, 0.5), (4.2, 3.9), (9, 9)]))
    for points, crs in (nodes, UTM), (in_degrees(nodes), "degrees"):
        points, crs = shapely.get_coordinates(points), ground.system(crs)
        found = sampling.at_points(tiff(folder, EAST + 10 * SOUTH), points, crs, NO_HINTS)
        assert (found.values[0, :2].tolist(), found.valid.tolist()) == ([6.5, 39.5], [[True, True, False]])
        assert sampling.at_points(write(folder / "a.shp", [PARK]), points, crs, NO_HINTS).values.tolist() == [[1, 0, 0]]


def test_an_events_shapes_lie_beside_its_scenario_and_go_with_the_result(folder):
    (folder / "study").mkdir()
    write(folder / "study" / "park.shp", [PARK])
    (folder / "study" / "a.toml").write_text(
        f"model = 'levins'\nlandscape = '{COVER}'\ntime = 1\ninitial = {{occupied = 1}}\n"
        "parameters = {colonization = 0, mortality = 0}\n"
        "events = [{kind = 'convert', time = 0.5, to = 'empty', layer = 'park.shp'}]"
    )
    assert (1 - ecotone.run("study/a.toml", out="a.nc")["cells"][0, -1]).values.tolist() == IN_PARK
    shutil.rmtree(folder / "study")
    assert (1 - ecotone.run("a.nc")["cells"][0, -1]).values.tolist() == IN_PARK


def test_a_result_holds_the_small_layer_and_another_landscape_takes_it_from_the_file(folder):
    path = tiff(folder, plane(10, (30, 30)), 10)
    ecotone.run("levins", landscape=COVER, layers={"mortality": path}, time=0.01, out="a.nc")
    wider = write_tiff(folder / "wider.tif", np.ones((4, 6), np.uint8), (WEST, 30, 0, NORTH, 0, -30))
    assert np.allclose(ecotone.run("a.nc", landscape=wider)["layer_mortality"][0], np.arange(6) + 5.5)
    path.unlink()
    assert np.allclose(ecotone.run("a.nc")["layer_mortality"], EAST + 10 * SOUTH)
    with pytest.raises(InputError, match="does not cover the habitat"):
        ecotone.run("a.nc", landscape=wider)


@pytest.mark.long
def test_a_network_takes_layers_and_places_from_files_and_another_network_takes_them_anew(folder):
    def network(name, columns):
        (folder / name).write_text("x,y\n" + "".join(f"{WEST + 30 * each},{NORTH - 15}\n" for each in columns))
        return name

    tiff(folder, EAST), write(folder / "park.shp", [PARK])
    options = {"layers": {"mortality": "layer.tif"}, "events": "burn:time=0.5,layer=park.shp", "time": 1}
    result = ecotone.run("levins", network=network("a.csv", (0.2, 1.2, 2.2)), out="a.nc", **options)
    assert result["layer_mortality"].values.ravel().tolist() == [0.5, 1.5, 2.5]
    again = ecotone.run("a.nc", network=network("b.csv", (2.2, 3.2, 4.2)))
    assert again["layer_mortality"].values.ravel().tolist() == [2.5, 3.5, 4.5]


@pytest.mark.long
@pytest.mark.parametrize("model", ["grass-savanna", "competition", "frailejon", "paramo"])
def test_every_kind_of_model_takes_shapes_as_a_refuge_and_as_a_place(folder, model):
    write(folder / "park.shp", [PARK])
    options = {"layers": {"refuge": "park.shp"}, "events": "burn:time=1,layer=burn.gpkg", "time": 2}
    write(folder / "burn.gpkg", [on_cover(box(0, 0, 5, 3))])
    assert ecotone.run(model, landscape=COVER, **options)["layer_refuge"].values.tolist() == IN_PARK


@pytest.mark.long
def test_a_sweep_takes_files_on_other_grids_but_cannot_vary_how_one_is_read(folder):
    files = [str(FILES / "layer_coarse.tif"), str(write(folder / "park.shp", [PARK]))]
    options = {"landscape": COVER, "time": 50, "workers": 1, "parameters": {"colonization": 0}}
    result = ecotone.sweep("levins", vary={"layers.mortality": files}, initial={"occupied": 1}, **options)
    assert result["final_cover"].sel(state="occupied").values.ravel().tolist() == [0, 0.8]
    clearing = {"events": "convert:time=1,to=empty", "parameters": {"colonization": 0, "mortality": 0}}
    result = ecotone.sweep("levins", vary={"events.1.layer": files}, initial={"occupied": 1}, **options | clearing)
    assert result["final_cover"].sel(state="occupied").values.ravel().tolist() == [0, 0.8]
    assert "from park.shp: Its shapes mark 4" in result.attrs["notes"]
    with pytest.raises(InputError, match="read once"):
        ecotone.sweep("levins", layers={"mortality": files[0]}, vary={"layers.mortality.band": [1, 2]}, **options)
