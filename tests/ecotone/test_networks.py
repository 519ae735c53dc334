import itertools
import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

import ecotone
from abm.exact.plan import ExactPlan
from abm.exact.stepper import ExactStepper
from tests.building import command, declare, real_file, write_tiff
from tests.checks import assert_law, assert_mean

pytestmark = pytest.mark.usefixtures("folder")

# A directed network with a self-loop, and a node that nothing reaches.
LINKS = [(0, 1, 2.0), (1, 0, 0.5), (1, 2, 1.0), (2, 0, 1.5), (3, 2, 3.0), (2, 2, 9.0)]


def small():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(LINKS)
    nx.set_node_attributes(graph, dict(enumerate("abab")), "state")
    return graph


def master_equation(birth, coupling, factor):
    weights = nx.to_numpy_array(small()).T * (1 - np.eye(4))
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-9) if coupling == "share" else 1
    maps = list(itertools.product((0, 1), repeat=4))
    rates = np.zeros((16, 16))
    for (row, cells), node in itertools.product(enumerate(maps), range(4)):
        rates[row, row ^ (8 >> node)] = 1 if cells[node] else factor * birth(weights[node] @ cells)
    return dict(zip(maps, expm(0.8 * (rates - np.diag(rates.sum(axis=1))))[0b0101], strict=True))


@pytest.mark.parametrize("classes", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("rate", "birth", "coupling"),
    [
        ("2 * near(b)", lambda x: 2 * x, "share"),
        ("near(b)", lambda x: x, "sum"),
        ("3 * near(b) ** 2", lambda x: 3 * x**2, "share"),
    ],
)
def test_a_small_weighted_network_follows_its_master_equation(rate, birth, coupling, classes, monkeypatch):
    if classes:
        monkeypatch.setattr(ExactPlan, "break_even", property(lambda _: np.inf, lambda *_: None), raising=False)
        monkeypatch.setattr(ExactStepper, "_classes_would_pay", lambda _: True)
    options = {
        "network": small(),
        "coupling": coupling,
        "time": 0.8,
        "samples": 2,
        "replicates": 4000,
        "seed": 1,
        "threads": 1,
    }
    cells = ecotone.run(declare(f"a>b: {rate}", "b>a: 1"), **options)["cells"].values[:, 0]
    assert_law(map(tuple, cells.tolist()), master_equation(birth, coupling, 1), master_equation(birth, coupling, 1.5))


def test_on_a_grid_levins_is_the_lattice_and_on_a_complete_graph_the_mean_field():
    grid = ecotone.run("levins", network=nx.grid_2d_graph(128, 128, periodic=True), time=200, replicates=12, seed=1)
    assert_mean(grid["mean_cover"][:, 1], 0.3536, wrong=0.3636, uncertainty=0.001)
    complete = ecotone.compare("levins", network=nx.complete_graph(500), time=400, replicates=12, seed=1)
    assert complete["mean_field_mean"][1] == pytest.approx(0.5)
    assert_mean(complete["mean_cover"][:, 1], 0.5, wrong=1 - 1 / 2.1, uncertainty=2 / 500)


def test_the_synchronous_engine_takes_the_same_steps_on_a_grid_as_on_the_lattice():
    options = {"engine": "synchronous", "dt": 0.25, "time": 60, "replicates": 12, "seed": 1}
    lattice = ecotone.run("levins", size=256, **options)
    grid = ecotone.run("levins", network=nx.grid_2d_graph(64, 64, periodic=True), **options)
    assert_mean(grid["mean_cover"][:, 1], lattice["mean_cover"][:, 1].mean(), 0.3536, 4 * lattice["stderr"][1])


def test_fire_passes_along_a_link_with_its_weight_times_the_flammability():
    graph = nx.DiGraph([(0, 1, {"weight": 0.5}), (1, 2, {"weight": 4}), (3, 0, {"weight": 1})])
    fire = {"fire.regime": "spread", "fire.interval": 1, "fire.flammability": "0.8,0.8"}
    result = ecotone.run(
        declare(), network=graph, parameters=fire, layers={"ignition": [1, 0, 0, 0]}, time=8000, seed=1
    )

    def law(first):
        return {1: 1 - first, 2: first * 0.2, 3: first * 0.8}

    assert_law(result["fire_size"].values.tolist(), law(0.5 * 0.8), law(0.45))
    assert result["burn_count"].values[0, 3] == 0


@pytest.mark.long
def test_the_capacity_is_that_of_hanski_and_ovaskainen_and_is_the_threshold():
    x, y, area = np.random.default_rng(1).random((3, 12)) * [[2000], [2000], [5]]
    Path("patches.csv").write_text("id,x,y,area\n" + "".join(f"p{i},{x[i]},{y[i]},{area[i]}\n" for i in range(12)))
    values, vectors = np.linalg.eigh(
        np.outer(area, area) * np.exp(-np.hypot(x - x[:, None], y - y[:, None]) / 300) * (1 - np.eye(12))
    )
    options = {"network": "patches.csv", "neighborhood": "exponential:600m"}
    for factor in (0.98, 1.02):
        found = ecotone.analyze(
            "levins", parameters={"colonization": factor / values[-1]}, out=["a.png", "a.graphml"], **options
        )
        assert (found.equilibria[0]["state"]["occupied"] > 1e-6) == (factor > 1)
        assert found.equilibria[0]["stable"]
    assert found.quantities["metapopulation_capacity"] == pytest.approx(values[-1])
    assert np.allclose(found.patches["contribution"], vectors[:, -1] ** 2)
    assert ecotone.analyze("levins", network="a.graphml", coupling="sum").quantities == pytest.approx(found.quantities)
    threshold = ecotone.threshold("levins", vary={"colonization": (0.01, 3)}, effort=0.01, time=20, seed=1, **options)
    assert threshold.mean_field == pytest.approx(1 / values[-1], rel=1e-3)
    assert threshold.lattice > threshold.mean_field


STAR = {"network": nx.star_graph(4), "coupling": "sum"}  # Its capacity is 2.
FIRE = {"fire.regime": "periodic", "fire.interval": 1, "fire.survival": 0.5}


@pytest.mark.parametrize(
    ("model", "threshold"),
    [
        (declare("b>a: near(a) * c / 2", "b>a: near(a)", "a>b: m", c=3, m=1), 0.5),
        (replace(declare("a>b: near(b)", "b>a: 0.1"), destroyed=0.2), 0.625),
    ],
)
def test_a_users_own_levins_model_has_the_threshold(model, threshold):
    assert ecotone.analyze(model, **STAR).quantities["threshold"] == pytest.approx(threshold)


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        ("hierarchy", {}, "two states"),
        ("levins", {"parameters": FIRE}, "fire"),
        ("levins", {"layers": {"mortality": [1, 2, 1, 2, 1]}}, "layer"),
        (declare("a>b: near(b) ** 2", "b>a: 1"), {}, "in proportion"),
        (declare("a>b: 0.1 + near(b)", "b>a: 1"), {}, "in proportion"),
        (declare("a>b: near(b)", "b>a: 1 / (1 + near(b))"), {}, "constant rate of loss"),
        (declare("a>b: near(b) + cover(b)", "b>a: 1"), {}, "nothing else"),
    ],
)
def test_another_model_has_the_capacity_but_no_threshold(model, options, reason):
    found = ecotone.analyze(model, **STAR, **options)
    assert found.quantities == pytest.approx({"metapopulation_capacity": 2})
    assert reason in found.caveats[0]


@pytest.mark.parametrize("nodes", [6, 900])
def test_a_state_that_can_be_invaded_is_not_where_the_start_is_said_to_lead(nodes):
    nx.write_edgelist(nx.star_graph(nodes), "star.txt", data=False)
    line = "analyze levins --network star.txt --coupling sum --initial occupied=0 --set colonization="
    invaded, safe = (command(f"{line}{factor / nodes**0.5}").stdout for factor in (1.05, 0.95))
    assert "can be invaded by occupied" in invaded
    assert "leads to" not in invaded
    assert "leads to" in safe


def test_a_heteroclinic_cycle_on_a_network_does_not_come_to_rest():
    rules = [f"e>{one}: 2 * near({one})" for one in "abc"]
    rules += [f"{one}>e: 0.1 + near({one}) / 2 + 3 * near({other})" for one, other in ("ab", "bc", "ca")]
    initial = {"a": 0.5, "b": 0.2, "c": 0.1}
    found = ecotone.analyze(declare(*rules, states="eabc"), network=nx.complete_graph(2), initial=initial)
    assert not found.equilibria
    assert "can invade" in found.caveats[-1]


def test_a_corner_that_holds_off_its_invader_only_to_first_order_is_not_called_rest():
    models = Path(__file__).parents[1] / "fixtures" / "models"
    cycle, spent = (
        ecotone.analyze(models / f"{name}.toml", network=nx.complete_graph(2)) for name in ("may-leonard", "sir")
    )
    assert not cycle.equilibria
    assert spent.equilibria[0]["state"]["R"] > 0.9


def test_invasion_is_not_judged_where_a_rate_is_not_smooth():
    model = declare("a>b: 2 * near(b) ** 1.001", "b>a: 1")
    found = ecotone.analyze(model, network=nx.complete_graph(3), initial={"b": 0})
    assert found.equilibria[0]["stable"] is None
    assert "not known" in found.caveats[-1]


def test_a_large_star_has_the_root_of_its_leaves_as_its_capacity():
    found = ecotone.analyze("levins", network=nx.star_graph(900), coupling="sum", parameters={"colonization": 0.1})
    assert found.quantities["metapopulation_capacity"] == pytest.approx(30)
    assert found.patches["contribution"][0] == pytest.approx(0.5)


def test_the_parnassius_meadows_are_read_as_they_are():
    facts = json.loads(
        command(f"analyze levins --network {real_file('parnassius-meadows.csv')} --json --out a.csv").stdout
    )
    assert len(facts["patches"]) == 21
    assert {"D", "d"} <= facts["patches"].keys()
    assert Path("a.csv").read_text().splitlines()[1].startswith("C,-114.974298,51.017013,4.1,")


def test_a_degree_of_latitude_is_111_kilometers():
    Path("two.csv").write_text("Site;Latitud;Longitud\nA;4,0;-74,0\nB;5,0;-74,0\nTotal;9,0;-148\n")
    found = ecotone.analyze("levins", network="two.csv", neighborhood="exponential:200000")
    assert found.quantities["metapopulation_capacity"] == pytest.approx(np.exp(-1.11195), rel=1e-5)


def test_a_rasters_patches_become_nodes():
    write_tiff("cover.tif", np.uint8([[2, 2, 1, 1, 1], [1, 1, 1, 1, 2], [1, 1, 1, 2, 1]]))
    result = ecotone.run("levins", network="cover.tif", habitat=2, layers={"mortality": "node:area"}, out="a.png")
    assert result["node_area"].values == pytest.approx([0.18, 0.18]) == result["layer_mortality"].values
    assert result["node_x"].values.tolist() == [530, 620]
    assert result["node_y"].values.tolist() == [8985, 8940]


@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\na,b,0.5\nb,c,2\n",
        "Links\n\nFROM;TO;Weight\r\na;b;0,5\r\nb;c;2\r\nb;a;0,5\r\n",
        "# made by hand\na b 0.5\nb c 2",
        "a b {'weight': 0.5}\nb c {'weight': 2}\n",
        "a\tb\t0.5\nb\tc\t2\n",
    ],
)
def test_an_edge_list_is_read_however_it_is_saved(text):
    Path("links.txt").write_text(text, "utf-16")
    found = ecotone.analyze("levins", network="links.txt", coupling="sum")
    assert found.patches["node"].values.tolist() == ["a", "b", "c"]
    assert found.quantities["metapopulation_capacity"] == pytest.approx(np.hypot(0.5, 2))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("source,target,weight\na,b,1\nb,a,2\n", {}, "one-way"),
        ("source,target,weight\na,b,-1\n", {}, "weight -1"),
        ("source,target,flow\na,b,7\n", {}, "unclear"),
        ("target,weight\nb,0.5\n", {}, "looks like a header"),
        ("id,x,y\na,1,2\na,3,4\n", {}, "two patches"),
        ("id,x,y\na,1,2\nb,,4\n", {}, "line 3"),
        ("id,lat,lon\na,95,2\nb,3,4\n", {}, "decimal degrees"),
        ("id,x,y\na,1,2\nb,3,4\n", {"neighborhood": "moore"}, "needs cells"),
        ("a b\n", {"neighborhood": "radius:3"}, "links are given"),
        ("x,y,area\n0,0,1\n0,500,2\n500,0,1\n", {"habitat": 1}, "habitat has no meaning"),
        ("a b\n", {"size": 9}, "size has no meaning"),
        ("a b\n", {"out": "a.tif"}, "no raster"),
        ("a b\n", {"layers": {"mortality": "node:area"}}, "unknown number"),
    ],
)
def test_a_network_that_makes_no_sense_is_refused(text, options, message):
    Path("net.csv").write_text(text)
    with pytest.raises(ecotone.InputError, match=message):
        ecotone.run("levins", network="net.csv", **options)
