"""Patches and links as people and programs save them: read rightly, or asked about with an option that works."""

import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import ecotone
from ecotone import InputError
from ecotone._kinds.patches import states
from ecotone._readers import networks
from ecotone._readers.hints import Hints
from tests.building import FILES, command, declare, real_file, write_tiff
from tests.ecotone.test_timed_equations import setup
from tests.workbooks import write_xlsx

pytestmark = pytest.mark.usefixtures("folder")


def saved(text, name="net.csv"):
    """With a bar between lines."""
    Path(name).write_text(text.replace("|", "\n") + "\n", "utf-8")
    return Path(name)


def read(text, nodes=None, **hints):
    return networks.read(saved(text), Hints(**hints), nodes and saved(nodes, "nodes.txt"))


def capacity(network, **options):
    return ecotone.analyze("levins", network=network, **options).quantities["metapopulation_capacity"]


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("patches_ok.csv", {"neighborhood": "exponential:2000"}, 19.0262),
        ("patches_shape_area.csv", {"neighborhood": "exponential:2000"}, 19.0262),
        ("patches_size.csv", {"neighborhood": "exponential:2000"}, 19.0262),
        ("patches_by_year_site_no.csv", {"neighborhood": "exponential:2000"}, 19.0262),
        ("patches_xy_degrees.csv", {"neighborhood": "exponential:10000", "crs": "EPSG:4326"}, 0.108964),
        ("links_two_extra.csv", {"coupling": "sum"}, 0.900222),
        ("igraph_prob.graphml", {"coupling": "sum"}, 1.23109),
        ("degrees_noprj.asc", {"neighborhood": "exponential:1000", "habitat": 1, "crs": "EPSG:4326"}, 0.12571),
    ],
)
def test_a_file_has_its_capacity(name, options, right):
    assert capacity(FILES / name, **options) == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize(("crs", "meters"), [("EPSG:2263", 30 * 0.3048), ("EPSG:3857", 15)])
def test_a_rasters_patches_lie_on_the_ground(crs, meters):
    corner = (1e6, 2e5) if crs == "EPSG:2263" else (0, 8399738)
    write_tiff("a.tif", np.uint8([[1, 2, 2, 1]]), (corner[0], 30, 0, corner[1], 0, -30), crs)
    found = capacity("a.tif", habitat=1, neighborhood="exponential:60")
    assert found == pytest.approx((meters**2 / 1e4) ** 2 * np.exp(-3 * meters / 30), rel=0.005)


def test_web_mercator_and_a_matrix_are_networks():
    assert capacity(FILES / "mercator60.tif", habitat=1, neighborhood="exponential:1000") == pytest.approx(0.023, 0.01)
    assert capacity(saved("1,2,2,1|2,2,2,2"), habitat=1, neighborhood="exponential:6") == pytest.approx(np.exp(-1))


@pytest.mark.parametrize(
    ("name", "question", "answer", "patches"),
    [
        ("patches_medio.csv", None, {}, 3),
        ("patches.xlsx", None, {}, 4),
        ("coords_unknown_header.txt", None, {}, 4),
        ("coords_headless.txt", "--column x=", {"columns": {"x": "1", "y": "2", "area": "3"}}, 4),
        ("conefor_nodes.txt", "--nodes", None, 0),
        ("conefor_distances.txt", "--column distance=3", {"columns": {"distance": "3"}}, 4),
        ("patches_xy_degrees.csv", "--crs EPSG:4326", {"crs": "km"}, 3),
        ("igraph_nan_weight.graphml", "--column weight=none", {"columns": {"weight": "none"}}, 3),
    ],
)
def test_a_file_is_read_or_asked_about(name, question, answer, patches):
    if question:
        with pytest.raises(InputError, match=question):
            networks.read(FILES / name)
    if answer is not None:
        assert len(networks.read(FILES / name, Hints(**answer)).labels) == patches


@pytest.mark.parametrize(
    ("header", "meters", "hectares"),
    [
        ("site_no,POINT_X,POINT_Y,Shape_Area", 1, 1),
        ("Plot,UTM_E,UTM_N,AreaSqKm", 1, 100),
        ("Parche,Este (km),Norte (km),Superficie (m²)", 1000, 1e-4),
        ("nome,coord_x,coord_y,tamanho_ha", 1, 1),
        ("nom,X_L93,Y_L93,Surface en ha", 1, 1),
        ("Nr,Rechtswert,Hochwert,Fläche [qm]", 1, 1e-4),
        ("id,x_ft,y_ft,acres", 0.3048, 0.40468564),
        ("pond,E,N,patch size (km^2)", 1, 100),
        ("id,xcoor,ycoor,Area (sq. m)", 1, 1e-4),
    ],
)
def test_a_header_tells_roles_and_units(header, meters, hectares):
    graph = read(f"{header}|7,500,300,2|9,700,900,5")
    assert graph.labels == ["7", "9"]
    assert graph.places == pytest.approx(meters * np.array([[500, 300], [700, 900]]))
    assert graph.numbers["area"] == pytest.approx([2 * hectares, 5 * hectares])


def test_the_note_tells_each_role_and_what_has_none():
    assert read("id,x,y,depth|a,0,0,1|b,500,0,2").notes == (
        '2 patches, with id from "id", x from "x", y from "y" (taken for meters; see --crs); no role for "depth".',
        "It has no areas, so all patches count alike.",
    )


@pytest.mark.parametrize(
    ("rows", "labels"),
    [
        ("Total,900,300,4|a,0,0,1|b,300,0,2", ["Total", "a", "b"]),
        ("a,0,0,1|Medio,100,0,1|b,200,0,1", ["a", "Medio", "b"]),
        ("a,0,0,1|b,300,0,2|Max,500,100,2", ["a", "b", "Max"]),
        ("a,0,0,1|b,300,0,2|Medio,500,9,4|Total,800,9,7", ["a", "b", "Medio"]),
        ("a,0,0,1|b,300,0,2|Total,,,3", ["a", "b"]),
        ("a,0,0,1|b,100,0,1|c,100,0,2|Mean,66.7,0,1.33|Max,100,0,2|Total,200,0,4", ["a", "b", "c"]),
    ],
)
def test_a_row_of_totals_is_known_by_its_content(rows, labels):
    graph = read(f"id,x,y,area|{rows}")
    assert graph.labels == labels
    assert any("Totals" in note for note in graph.notes) == (len(labels) <= rows.count("|"))


def test_a_name_is_one_node_however_it_is_encoded_but_not_in_another_case():
    graph = read("from,to|Pe\u00f1a,b|Pen\u0303a,B")
    assert graph.labels == ["Peña", "b", "B"]
    assert '"b" and "B"' in graph.notes[1]


def test_a_link_may_start_at_a_patch_called_max():
    assert read("from,to,weight|a,b,1|Max,c,1|Total,,2").labels == ["a", "b", "Max", "c"]


@pytest.mark.parametrize(
    "text",
    [
        "id,year,x,y,occupied|a,2002,0,0,1|a,2001,0,0,0|b,2001,500,0,0|b,2002,501,0,NA",
        "row,site_no,Año,x,y,presence|1,a,2001,0,0,no|2,b,2001,501,0,yes|3,a,2002,0,0,yes|4,b,2002,501,0,no",
        "date,x,y,occ|31/12/2001,0,0,0|31/12/2001,501,0,1|01/06/2002,0,0,TRUE|01/06/2002,501,0,FALSE",
    ],
)
def test_a_patch_takes_the_values_of_its_latest_survey(text):
    graph = read(text)
    assert (graph.states, graph.places[:, 0].tolist()) == (["yes", "no"], [0, 501])


@pytest.mark.parametrize(
    ("text", "question", "answer", "right"),
    [
        ("x,y,size|0,0,2|500,0,3", "--column area=size", {"columns": {"area": "size"}}, {"area": [2, 3]}),
        ("x,y,log area|0,0,2|500,0,3", "area=3 or --column area=none", {"columns": {"area": "none"}}, {"area": None}),
        ("x,y,size_ha,Shape_Area|0,0,2,9|500,0,3,1", "area=size_ha", {"columns": {"area": "4"}}, {"area": [9, 1]}),
        ("x,y,occ1,occ2|0,0,1,0|500,0,0,1", "state=occ2", {"columns": {"state": "occ2"}}, {"states": ["no", "yes"]}),
        ("id,x,y,area|a,0,0,1|b,,,2|c,9,9,0", "1 lacks a place and 1", {"skip_incomplete": True}, {"labels": ["a"]}),
        ("id,x,y|a,0,0|b,-9999,-9999", "--skip-incomplete", {"skip_incomplete": True}, {"labels": ["a"]}),
        ("id,x,y,t|a,0,0,1|a,0,0,2|b,9,9,1", "time=NAME", {"columns": {"time": "t"}}, {"labels": ["a", "b"]}),
        ("id,x,y,year|a,0,0,1|a,900,0,2", "two patches", {"columns": {"id": "none"}}, {"labels": ["1", "2"]}),
        ("x,y,t|0,0,1|0,0,2|9,9,1|9,9,2", "time=NAME", {"columns": {"time": "t"}}, {"labels": ["1", "2"]}),
        ("x,y|0,0|0,0|9,9", "time=none", {"columns": {"time": "none"}}, {"labels": ["1", "2", "3"]}),
        ("foo,bar|1.5,200|7.5,300", "x=NAME", {"columns": {"x": "foo", "y": "2"}}, {"labels": ["1", "2"]}),
        ("p 100 200|q 340 610", "x=NUMBER", {"columns": {"x": "2", "y": "3"}}, {"labels": ["p", "q"]}),
        ("100 20|340 610|7 90", "source=1", {"columns": {"source": "1", "target": "2"}}, {"weights": [1, 1, 1]}),
        ("patch1 patch2|patch2 patch3", "a header or a link", {"columns": {"source": "1"}}, {"weights": [1, 1]}),
        ("patch1 patch2|patch2 patch3", "source=patch1", {"columns": {"source": "patch1"}}, {"weights": [1]}),
        ("i,j,x,y|1,1,0,0|1,2,500,0", "x=NAME", {"columns": {"x": "x", "y": "y"}}, {"places": [[0, 0], [500, 0]]}),
        ("1 2 300|2 3 450", "weight=3", {"columns": {"weight": "3"}}, {"weights": [300, 450]}),
        ("from,to,flow,cost|a,b,2,3", "weight=flow", {"columns": {"distance": "cost"}}, {"distances": [3]}),
        ("from,to,prob,poids|a,b,0.5,3", "weight=poids", {"columns": {"weight": "prob"}}, {"weights": [0.5]}),
    ],
)
def test_the_option_that_a_question_names_settles_it(text, question, answer, right):
    with pytest.raises(InputError, match=question):
        read(text)
    graph = read(text, **answer)
    for name, value in right.items():
        assert np.array_equal(graph.numbers.get(name) if name == "area" else getattr(graph, name), value)


@pytest.mark.parametrize(
    "text",
    [
        "1 12|2 3|3 40|4 8",
        "1 5|2 3|3 4|4 8|5 2|6 12|7 9",
        "V1,V2|100.5,200|300,400.2",
        "A 12|B 3|C 40",
        "0 0|100 0|0 100|100 100",
        "0.5 0.5|1.5 0.5|0.5 1.5",
        "-74 4|-73 5",
        "1 100 200|2 340 610|3 50 75",
        "0 1 1|1 0 1|1 1 0",
    ],
)
def test_coordinates_and_areas_are_never_links(text):
    with pytest.raises(InputError, match="do not look like links"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "1 2|3 4",
        "0 1|0 2|0 3",
        "1 999|2 999|3 999",
        "101 205|205 317|317 950",
        "1.1 1.2|1.2 2.1|2.1 1.1",
        "1 2 4|2 3 31|3 1 2",
        "site1 site2 0.5|site2 site3 2",
        "a b|v1 v2",
        "h i|i j|j k",
        "node1 node2 0.5|node2 node3 1",
        "3 20|7 11|14 25",
        "1 2 {'weight': 500}|2 3 {}",
    ],
)
def test_a_plain_list_of_links_needs_no_option(text):
    assert read(text).links.shape == (2, text.count("|") + 1)


@pytest.mark.parametrize(
    ("points", "are_asked"),
    [
        ("-74.1,4.6|-70.2,8.3|-77,1.2", True),
        ("2.35,48.85|13.4,52.5|-3.7,40.4", True),
        ("36.8,-1.3|32.6,0.3|39.3,-6.8", True),
        ("3.5,12.25|88.5,40.5|41.5,79.5", False),
        ("0.61,0.72|0.93,0.85", False),
        ("-40.5,12.5|38.5,-22.5", False),
        ("20,30|25,35", False),
    ],
)
def test_degrees_are_asked_about_but_plots_are_not(points, are_asked):
    if are_asked:
        with pytest.raises(InputError, match="look like degrees"):
            read(f"x,y|{points}")
    assert read(f"x,y|{points}", crs="degrees" if are_asked else None).degrees == are_asked


def test_a_tables_own_degrees_show_the_unit_of_its_x_and_y():
    assert read("lat,lon,X,Y|60,20,100,6700|60.1,20,100,6711.1").places[1] == pytest.approx([1e5, 6711100])
    with pytest.raises(InputError, match="--column x=lon --column y=lat"):
        read(text := "lat,lon,X,Y|60,20,2226390,8399738|60.1,20,2226390,8422036")
    assert read(text, columns={"x": "lon", "y": "lat"}).degrees
    assert read(text, crs="EPSG:3857").places[1] == pytest.approx([20, 60.1])


@pytest.mark.parametrize(
    "text",
    [
        "x,y,Shape_Area|500000,4e6,20000|500900,4e6,10000",
        "lon,lat,area|20,60,20000|20.01,60,10000",
        "x_km,y_km,area|0,0,20000|1,0,10000",
    ],
)
def test_areas_that_cannot_be_hectares_on_a_real_map_are_asked_about(text):
    with pytest.raises(InputError, match=r"would not fit.*--area-unit m2"):
        read(text)
    assert read(text, area_unit="m2").numbers["area"].tolist() == [2, 1]


def test_a_graph_from_python_is_weighed_by_another_attribute_only_if_that_is_named():
    graph = nx.Graph([(0, 1, {"length": 300.0, "prob": 0.25})])
    nx.set_node_attributes(graph, 1, "occupied")
    plain = networks.read(graph)
    assert (plain.weights.tolist(), plain.distances, plain.states) == ([1], None, None)
    assert 'no role for "length", "prob"' in plain.notes[-1]
    assert networks.read(graph, Hints(columns={"weight": "prob"})).weights.tolist() == [0.25]
    assert networks.read(graph, Hints(columns={"distance": "length"})).distances.tolist() == [300]


@pytest.mark.long
def test_the_aland_meadows_are_read_once_the_incomplete_are_left_out():
    with pytest.raises(InputError, match=r"669 lack a place.*--skip-incomplete"):
        networks.read(path := real_file("aland-patches.csv"))
    graph = networks.read(path, Hints(skip_incomplete=True, area_unit="m2"))
    assert len(graph.labels) == 4292
    assert (graph.places[0, 0], graph.numbers["area"][0]) == pytest.approx((100502.528, 0.2381478))


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("x,y|0,0|500,0", {"band": 2}),
        ("x,y|0,0|500,0", {"area_unit": "m2"}),
        ("x,y|0,0|500,0", {"columns": {"weight": "x"}}),
        ("a b", {"crs": "km"}),
        ("from,to,w|a,b,2", {"columns": {"area": "w"}}),
    ],
)
def test_an_option_that_has_no_meaning_for_the_file_is_refused(text, hints):
    with pytest.raises(InputError, match=r"[Ll]eave (that )?out"):
        read(text, **hints)


@pytest.mark.parametrize(
    ("cells", "names", "right"),
    [
        (("1", "0"), ("empty", "occupied"), [1, 0]),
        (("TRUE", "no"), ("occupied", "vacant"), [0, 1]),
        (("2", "b"), "abc", [2, 1]),
        (("yes", "no"), "abc", None),
    ],
)
def test_numbers_and_yes_and_no_are_states(cells, names, right):
    ground, notes = states.ground(read("x,y,state|0,0,{}|500,0,{}".format(*cells)), names, has_initial=False)
    assert (None if ground is None else ground[0].tolist()) == right
    assert notes


def test_a_state_of_0_or_1_gives_the_start():
    assert ecotone.run("levins", network=FILES / "patches_state01.csv", time=0.1)["cover"].values[0, 0, 1] == 0.1


def test_conefors_distances_and_probabilities_give_one_network():
    areas, weights = np.array([12.5, 3.25, 40.75, 8.5]), np.zeros((4, 4))
    links = np.loadtxt(FILES / "conefor_distances.txt", int)
    weights[links[:, 0] - 1, links[:, 1] - 1] = chances = np.exp(-links[:, 2] / 1000)
    right = np.linalg.eigvalsh((weights + weights.T) * np.outer(areas, areas))[-1]
    options = {"columns": {"distance": 3}, "neighborhood": "exponential:2000", "nodes": FILES / "conefor_nodes.txt"}
    assert capacity(FILES / "conefor_distances.txt", **options) == pytest.approx(right)
    np.savetxt("chances.txt", np.column_stack([links[:, :2], chances]))
    assert capacity("chances.txt", nodes=options["nodes"]) == pytest.approx(right)


def test_graphabs_links_take_their_length_and_its_patches_stay_without_one():
    patches = saved("Id,Area,Perim,Capacity|4,5000,1,7|1,10000,1,7|2,20000,1,7|3,30000,1,7")
    graph = networks.read(FILES / "graphab_links.csv", Hints(), patches)
    assert (graph.labels, graph.numbers["area"].tolist()) == (["4", "1", "2", "3"], [0.5, 1, 2, 3])
    assert (graph.links.tolist(), graph.distances.tolist()) == ([[1, 1, 2], [2, 3, 3]], [100, 5000, 4900])


def test_a_workbook_may_hold_the_links_and_the_patches_or_have_no_header():
    sheets = {"Patches": [["id", "area"], [1, 2.5], [2, 3]], "Links": [["from", "to", "dist"], [2, 1, 100]]}
    graph = networks.read(book := write_xlsx(Path("a.xlsx"), sheets), Hints(), book)
    assert (graph.numbers["area"].tolist(), graph.links.tolist()) == ([2.5, 3], [[1], [0]])
    assert networks.read(write_xlsx(book, {"A": [[1, 2, 0.5], [2, 3, 0.25]]})).weights.tolist() == [0.5, 0.25]


def test_a_link_needs_its_patches_unless_they_were_skipped():
    with pytest.raises(InputError, match='lacks 1 of the patches that it links, such as "c"'):
        read("a b|b c", "a 1|b 2")
    assert read("a b|b c", "a 1|b 2|c NA", skip_incomplete=True).links.tolist() == [[0], [1]]


def test_graphml_has_igraphs_names_and_any_attribute_as_its_measure():
    assert networks.read(FILES / "igraph_prob.graphml").labels == ["Alder", "Birch", "Cedar"]
    nx.write_graphml(nx.MultiGraph([(0, 1, {"cost": 3.0, "flow": 1}), (0, 1, {"cost": 2.0, "flow": 4})]), "a.graphml")
    with pytest.raises(InputError, match="--column weight=flow"):
        networks.read(Path("a.graphml"))
    assert networks.read(Path("a.graphml"), Hints(columns={"weight": "flow"})).weights.tolist() == [5]
    assert networks.read(Path("a.graphml"), Hints(columns={"distance": "cost"})).distances.tolist() == [2]


@pytest.mark.parametrize("name", ["patches.shp", "patches.geojson"])
def test_polygons_are_patches_at_their_centroids(name):
    graph = networks.read(FILES / name)
    assert (graph.labels, graph.places.tolist()) == (["1", "2"], [[50, 50], [1100, 50]])
    assert graph.numbers["area"] == pytest.approx([1, 2])
    assert networks.read(saved("1 2 0.5"), Hints(), FILES / name).numbers["area"] == pytest.approx([1, 2])


def geojson(*features):
    features = [{"type": "Feature", "geometry": shape, "properties": facts} for shape, facts in features]
    return saved(json.dumps({"type": "FeatureCollection", "features": features}), "a.geojson")


def square(west, south, side):
    return [[[west + side * x, south + side * y] for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]]


def test_shapes_in_degrees_have_their_areas_on_the_ground_and_points_those_of_their_table():
    parts = {"type": "MultiPolygon", "coordinates": [square(10, 60, 0.001), square(10.01, 60, 0.001)]}
    graph = networks.read(geojson((parts, {"area": 99, "occupied": True})))
    assert (graph.numbers["area"][0], graph.states) == (pytest.approx(1.11195**2, rel=1e-3), ["yes"])
    graph = networks.read(geojson(({"type": "Point", "coordinates": [10, 60]}, {"area_m2": 500})))
    assert (graph.numbers["area"][0], graph.degrees) == (0.05, True)


@pytest.mark.parametrize(
    ("text", "crs", "point"),
    [
        ("x_km,y_km|500,40|501,40|503,40", None, (501, 40)),
        ("x_km,y_km|500,40|501,40|503,40", None, (501_000, 40_000)),
        ("x,y|0,0|3281,0|9843,0", "feet", (3281, 0)),
        ("lon W,lat|74,0|74.009,0|74.027,0", None, (74.009, 0)),
        ("x,y|0,8399738|2000,8399738|6000,8399738", "EPSG:3857", (2000, 8399738)),
    ],
)
def test_an_event_has_its_point_in_the_files_coordinates_and_its_radius_in_meters(text, crs, point):
    event = {"kind": "convert", "time": 0, "to": "b", "x": point[0], "y": point[1]}
    events = [event, event | {"radius": 1100}]
    found = setup(declare("a>b: near(b)"), network=saved(text), events=events, **({"crs": crs} if crs else {})).events
    assert [each.cells.tolist() for each in found] == [[False, True, False], [True, True, False]]


@pytest.mark.long
def test_a_result_runs_again_without_its_links_nodes_and_shapes():
    saved("id,lon,lat,area|1,10.0005,60.0005,1|2,10.02,60,2|3,10.04,60,1", "nodes.csv")
    shutil.copy(FILES / "graphab_links.csv", "links.csv")
    geojson(({"type": "Polygon", "coordinates": square(10, 60, 0.001)}, {}))
    line = "run levins --network links.csv --nodes nodes.csv --layer mortality=a.geojson --time 2 --seed 1 --out"
    assert 'distance from "DistM"' in command(f"{line} a.nc").stdout
    assert command(f"{line} nodes.csv").returncode
    for name in ("nodes.csv", "links.csv", "a.geojson"):
        Path(name).unlink()
    first, again = ecotone.load("a.nc"), ecotone.run("a.nc")
    assert again["layer_mortality"].values.tolist() == [1, 0, 0]
    assert again["cover"].equals(first["cover"])
