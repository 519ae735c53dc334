"""Lengths and areas are those on the ground, whatever the coordinates."""

import json
import math
import tomllib

import numpy as np
import pytest
import rasterio
from matplotlib.figure import Figure

import ecotone
from ecotone import InputError
from ecotone._kinds.registry import set_up
from ecotone._output.figures import maps
from ecotone._readers import ground
from ecotone._readers.raster import Georeference
from ecotone._scenario.request import read
from tests.building import FILES, command, write_tiff

DEGREE = math.radians(6_371_009)
SIXTY_NORTH = 6_378_137 * math.log(math.tan(math.radians(75)))  # In Web Mercator.
# Maps whose cells are 50 m on the ground.
FIFTY_METERS = {
    "utm": ((500_000, 50, 0, 500_000, 0, -50), "EPSG:32618"),
    "mercator": ((0, 100.112, 0, SIXTY_NORTH, 0, -100.112), "EPSG:3857"),
    "feet": ((1e6, 50 * 3937 / 1200, 0, 2e5, 0, -50 * 3937 / 1200), "EPSG:2263"),
    "degrees": ((10, 100 / DEGREE, 0, 60, 0, -50 / DEGREE), "EPSG:4326"),
    "south up": ((10, 100 / DEGREE, 0, 60, 0, 50 / DEGREE), "EPSG:4326"),
}
FIRE = {"fire.regime": "spread", "fire.interval": 1}
everywhere = pytest.mark.parametrize("system", FIFTY_METERS)


def block(folder, system):
    """One patch of 2 x 3 cells."""
    values = np.zeros((6, 6), np.uint8)
    values[2:4, 1:4] = 1
    return write_tiff(folder / "map.tif", values, *FIFTY_METERS[system])


def setup_of(model, **options):
    return set_up(read("run", model, options).opened())


@everywhere
def test_an_edge_is_measured_in_meters(system, tmp_path):
    measured = ecotone.measure(block(tmp_path, system), state=1)
    assert measured.attrs["unit"] == "m"
    assert measured["edge_length"].item() == pytest.approx(500, rel=1e-3)
    assert measured.attrs["cell_area"] == pytest.approx(2500, rel=1e-3)


def test_web_mercator_at_sixty_degrees_has_half_its_lengths():
    shown = json.loads(command(["measure", str(FILES / "mercator60.tif"), "--state", "1", "--json"]).stdout)
    assert shown["edge_length"]["1"] == pytest.approx(400, rel=2e-3)
    assert "49.94" in str(shown["notes"])


@everywhere
def test_plants_and_events_take_the_cells_as_they_are_on_the_ground(system, tmp_path):
    path = block(tmp_path, system)
    assert setup_of("frailejon", landscape=path).scenario.model.values["cell_size"] == pytest.approx(50, rel=1e-3)
    (event,) = setup_of("levins", landscape=path, events="convert:to=empty,radius=55m").events
    assert event.cells.sum() == 5


@everywhere
@pytest.mark.parametrize(("unit", "side"), [("metre", 50), ("US survey foot", 50 / 0.3048)])
def test_a_slope_is_in_the_unit_that_the_elevation_names(system, unit, side, tmp_path):
    with rasterio.open(path := block(tmp_path, system), "r+") as raster:
        raster.units = [unit]
    fire = setup_of("grass-savanna", layers={"elevation": path}, parameters=FIRE).scenario.fire
    assert fire.cell_size == pytest.approx(side, rel=1e-3)


def test_heights_of_no_unit_are_meters_unless_the_map_is_in_feet(tmp_path):
    def side(system, **settings):
        layers = {"elevation": block(tmp_path, system)}
        return setup_of("grass-savanna", layers=layers, parameters=FIRE | settings).scenario.fire.cell_size

    assert side("mercator") == pytest.approx(50, rel=1e-3)
    with pytest.raises(InputError, match=r"fire.cell_size to 50 if .* or to 164.042 if"):
        side("feet")
    assert side("feet", **{"fire.cell_size": 50}) == 50


def test_degrees_with_no_system_are_asked_about_wherever_a_length_is_needed():
    path = FILES / "degrees_noprj.asc"
    assert "look like degrees" in setup_of("levins", landscape=path).notes[0]
    for model, options in [
        ("frailejon", {"landscape": path}),
        ("levins", {"landscape": path, "events": "convert:to=empty,radius=55m"}),
        ("levins", {"network": path, "habitat": 1}),
        ("grass-savanna", {"layers": {"elevation": path}, "parameters": FIRE}),
    ]:
        with pytest.raises(InputError, match=r"look like degrees.*--crs EPSG:4326"):
            setup_of(model, **options)


def test_plants_refuse_cells_that_are_square_in_degrees_alone():
    with pytest.raises(InputError, match=r"not squares, but 55.6 x 111.2 m on the ground"):
        setup_of("frailejon", landscape=FILES / "degrees_noprj.asc", crs=4326)


@everywhere
def test_a_scale_bar_has_the_length_that_it_says(system, tmp_path):
    result = ecotone.run("levins", landscape=block(tmp_path, system), time=0.1, seed=1)
    drawn = maps.ground(result, Figure().add_subplot(), bare=True)
    (bar,) = drawn.axes.artists
    meters = float(bar.txt_label.get_text().removesuffix(" m"))
    cells = bar.size_bar.get_children()[0].get_width() / FIFTY_METERS[system][0][1]
    assert 50 * cells == pytest.approx(meters, rel=1e-3)
    transform = FIFTY_METERS[system][0]
    assert drawn.axes.get_aspect() == pytest.approx(abs(transform[1] / transform[5]), rel=1e-3)
    unit = {"utm": "m", "mercator": "map units", "feet": "ft"}.get(system, "degrees")
    assert maps.ground(result, Figure().add_subplot()).axes.get_xlabel() == f"west to east ({unit})"


def test_a_true_projection_keeps_its_own_numbers_exactly():
    utm, points = ground.system("32618"), np.array([[300_000.0, 0], [700_000, 9e6]])
    assert ground.cell(Georeference((170_000, 30, 0, 1000, 0, -30), utm), (9, 9)) == (30, 30, True, "")
    assert (ground.places(points, utm).points == points).all()
    assert ground.square_meters(points, utm).tolist() == [1, 1]


def test_an_equal_area_map_keeps_its_areas_where_its_lengths_are_wrong():
    sinusoidal, far = ground.system("ESRI:54008"), np.array([[-8e6, 4e6]])
    assert ground.square_meters(far, sinusoidal) == pytest.approx(1, rel=5e-3)
    assert ground.places(far, sinusoidal).degrees


def test_a_wide_map_tells_how_its_cells_differ():
    found = ground.cell(Georeference((0, 1, 0, 60.5, 0, -1), ground.system("degrees")), (61, 4))
    assert found.width == pytest.approx(DEGREE * math.cos(math.radians(30)))
    assert "55,600 to 111,000 m" in found.note


def test_a_system_of_heights_does_not_make_another_system():
    assert ground.same(ground.system("EPSG:32618+5773"), ground.system("epsg:32618"))
    assert not ground.same(ground.system("EPSG:32618+5773"), ground.system("EPSG:32619"))


def test_a_crs_is_never_the_name_of_a_file(tmp_path):
    (path := tmp_path / "utm.wkt").write_text(ground.system("32618"))
    for text in (str(path), f"+proj=longlat +nadgrids={path}", "EPSG:99999", "utm"):
        with pytest.raises(InputError, match="no coordinate system"):
            ground.system(text)


def test_a_stored_scenario_has_the_size_on_the_ground(tmp_path):
    stored = tomllib.loads(setup_of("frailejon", landscape=block(tmp_path, "feet")).text(None))
    assert stored["parameters"]["cell_size"] == pytest.approx(50)
