import gc
import runpy
import subprocess
import sys
import weakref
from pathlib import Path

import mesa
import networkx as nx
import numpy as np
import pytest
from mesa.discrete_space import CellAgent

import ecotone
from ecotone._kinds import library
from ecotone._scenario.commands import COMMANDS, RELEASED
from ecotone.mesa import Landscape
from tests.building import declare, starting_from, write_tiff
from tests.checks import assert_mean


@pytest.mark.parametrize("name", library.simulated())
def test_every_model_steps_as_it_runs(name):
    model = Landscape(name, size=8, time=4, rng=np.int64(3))
    for _ in range(3):
        model.step()
    collected = model.datacollector.get_model_vars_dataframe()
    assert isinstance(model, mesa.Model)
    assert (model.steps, model.running, list(collected["clock"])) == (3, True, [0, 1, 2, 3])
    assert np.array_equal(
        collected[list(model.states)], ecotone.run(name, size=8, time=4, samples=5, seed=3)["cover"][0, :4]
    )


def test_batch_run_varies_parameters_and_repeats_differ():
    rows = mesa.batch_run(
        Landscape, {"target": "levins", "size": 32, "time": 30, "colonization": [0.5, 4, 4]}, display_progress=False
    )
    assert all(row["clock"] == row["Step"] >= 29 for row in rows)  # Mesa 3.3 stops one short.
    assert sorted(row["occupied"] > 0.5 for row in rows) == [False, True, True]


def test_layers_have_their_origin_in_the_south_west_and_writing_to_them_changes_the_landscape():
    model = Landscape(
        declare("a>b: 50 * near(b) * wet", layers=["wet"]),
        layers={"wet": np.zeros((2, 3))},
        **starting_from([[1, 0, 0], [0, 0, 0]]),
    )
    assert model.layers["state"].data.tolist() == [[0, 1], [0, 0], [0, 0]]
    assert model.grid[0, 1].state == 1
    model.grid[2, 0].state = 1
    assert model.cover["b"] == pytest.approx(2 / 6)
    model.step()
    assert model.cover["b"] == pytest.approx(2 / 6)
    model.layers["wet"].modify_cells(np.add, 1)
    model.step()
    assert model.grid[1, 1].state == model.cover["b"] == 1
    model.grid[0, 0].state = 7
    with pytest.raises(ecotone.InputError, match="code is from 0 to 1"):
        model.step()


@pytest.mark.parametrize("engine", ["exact", "synchronous"])
def test_a_change_of_parameter_takes_effect_from_then_on_and_fires_keep_their_calendar(engine):
    fire = {"fire.regime": "periodic", "fire.interval": 1.5, "fire.survival": 0.5}
    left = []
    for seed in range(12):
        model = Landscape(
            declare("b>a: death", death=0.01),
            size=100,
            initial={"b": 1},
            parameters=fire,
            engine=engine,
            rng=seed,
            **{"dt": 0.01} if engine != "exact" else {},
        )
        model.step()
        model.set(death=0.5)
        model.step()
        left.append(model.cover["b"])
    assert_mean(left, 0.5 * np.exp(-0.51), wrong=0.5 * np.exp(-0.56), uncertainty=0.0005)


@pytest.mark.parametrize("name", ["frailejon", "competition"])
def test_individuals_can_be_removed_and_added_and_go_on_under_new_parameters(name):
    model = Landscape(name, size=4, rng=1)
    model.step()
    last = model.layers[model.states[-1]].data
    last[...] = 0
    last[1, 2] = 3
    unit = model._run.setup.world.unit
    assert model.cover[model.states[-1]] * unit == pytest.approx(3)
    model.set(**{"frailejon": {"adult_attack": 0, "juvenile_attack": 0}, "competition": {"growth_2": 0}}[name])
    model.step()
    assert model.cover[model.states[-1]] == 0 < model.cover[model.states[0]]
    assert model.clock == 2


def test_mesas_hexagons_and_networks_have_our_neighbors():
    cells = np.zeros((6, 6), int)
    cells[2, 3] = 1
    model = Landscape(declare("a>c: 600 * near(b)", states="abc"), neighborhood="hex", **starting_from(cells, "abc"))
    model.step()
    assert [cell.state for cell in model.grid[3, 3].neighborhood] == [2] * 6
    path = Landscape("levins", network=nx.path_graph(4))
    assert sorted(cell.coordinate for cell in path.grid[1].neighborhood) == [0, 2]
    assert path.layers["state"].data.shape == (4,)


def test_rangers_save_plants():
    paramo = runpy.run_path(Path(__file__).parents[2] / "examples" / "rangers.py")["Paramo"]
    alone, guarded = paramo(0, rng=1), paramo(20, rng=1)
    for model in (alone, guarded) * 10:
        model.step()
    assert sum(ranger.removed for ranger in guarded.agents) > 0
    assert guarded.cover["adults"] > 2 * alone.cover["adults"]


def test_running_does_not_import_mesa():
    script = "import ecotone, sys; ecotone.run('levins', size=4); sys.exit('mesa' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_agents_write_to_the_vegetation_the_plants_and_the_refuges_of_a_paramo():
    model = Landscape("paramo", vegetation="levins", size=8, refuge_share=0.2, step_months=6, rng=1)
    model.step()
    assert model.layers["larvae"].data.any()
    assert model.grid[2, 5].adults == model.layers["adults"].data[2, 5]
    model.layers["state"].data[...] = 0
    model.layers["state"].data[0] = 254
    model.layers["refuge"].data[...] = 1
    model.step()
    assert model.cover["occupied"] == model.cover["larvae"] == 0
    assert model.layers["adults"].data[1:].any()
    assert not model.layers["adults"].data[0].any()
    model.layers["adults"].data[...] = 0
    model.layers["adults"].data[3, 4] = 7
    assert model.cover["adults"] == pytest.approx(7 / 6.4)  # The landscape is 6.4 plots.


def test_a_parameter_named_vegetation_is_no_option():
    model = Landscape(declare("a>b: vegetation", vegetation=0), size=4, initial={"a": 1}, vegetation=50)
    model.step()
    assert model.cover["b"] == 1


def test_a_parameter_wins_over_every_option_that_came_after_the_first_release():
    names = set(COMMANDS["Landscape"].takes) - RELEASED
    assert {"band", "nodes", "crs", "columns"} <= names
    values = dict.fromkeys([*sorted(names), "column"], 3)
    parameters = [ecotone.Parameter(name, 0) for name in values]
    rule = ecotone.Transition("a", "b", " * ".join(values))
    declared = ecotone.Model(states=("a", "b"), transitions=[rule], parameters=parameters)
    model = Landscape(declared, size=4, initial={"a": 1}, **values)
    model.step()
    assert model.cover["b"] == 1


def test_a_new_option_is_an_option_for_a_model_without_that_parameter(tmp_path):
    stack = write_tiff(tmp_path / "stack.tif", np.uint8([[[0, 0]], [[1, 0]]]))
    model = Landscape(declare("a>b: 0"), landscape=stack, classes={0: "a", 1: "b"}, band=2)
    assert model.cover["b"] == 0.5


def test_no_places_are_made_up_for_a_networks_nodes():
    grid = Landscape("levins", network=nx.path_graph(4)).grid
    assert all(getattr(cell, "_position", None) is None for cell in grid.all_cells)


@pytest.mark.parametrize("space", [{"size": 4}, {"network": nx.path_graph(4)}])
def test_a_model_with_agents_is_freed_and_each_numbers_its_own(space):
    def left_behind(*, with_neighborhoods):
        model = Landscape("levins", **space)
        for agent in CellAgent.create_agents(model, 2):
            agent.cell = model.grid.all_cells.select_random_cell()
            if with_neighborhoods:
                agent.cell = agent.cell.neighborhood.select_random_cell()
        model.step()
        assert model.agents.get("unique_id") == [1, 2]
        return weakref.ref(model)

    first, second = left_behind(with_neighborhoods=True), left_behind(with_neighborhoods=False)
    gc.collect()
    assert (first(), second()) == (None, None)
