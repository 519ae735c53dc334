"""The gallery's experiments are set as their pages say, or they would measure something else."""

import pytest

from experiments.hierarchy import boundary, destruction, fires
from experiments.lab import Lab
from experiments.paramo import space as park

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return Lab("hierarchy", tmp_path_factory.mktemp("gallery"), quick=False)


@pytest.fixture(scope="module")
def cases(lab):
    return fires.cases(lab)


def lives_alone(lab, case, colonization):
    options = fires.with_parameters(case, colonization_1=colonization)
    run = lab.run("fire", initial={"species_1": 0.5}, seed=1, **options)
    return run["cover"][0, -1, 1].item() > 0


def test_species_1_lives_alone_wherever_a_boundary_of_coexistence_is_sought(lab, cases):
    rivals = [(name, rival) for name, rival in boundary.UNDER_FIRE + boundary.WITHOUT_FIRE if rival]
    rivals.append(("patchy fire", 0.25))
    assert [(name, rival) for name, rival in rivals if not lives_alone(lab, cases[name], rival)] == []


def test_a_refuge_saves_a_species_1_that_the_fire_would_end(lab, cases):
    assert not lives_alone(lab, cases["uniform fire"], 0.2)
    assert lives_alone(lab, cases["refuge in patches"], 0.2)


@pytest.mark.parametrize("neighborhood", ["von-neumann", "global"])
def test_all_three_species_are_common_before_any_habitat_is_lost(lab, neighborhood):
    assert destruction.covers(lab, destruction.SCATTERED, 0, neighborhood=neighborhood).min() > 0.05


@pytest.mark.parametrize("layout", park.LAYOUTS)
@pytest.mark.parametrize("cells", [4, 16, 64])
def test_every_layout_of_the_parks_refuges_has_its_exact_share_and_a_map_for_each_seed(cells, layout):
    first, second = (park.sheltered(cells, layout).refuge.drawn(park.SIZE, seed) for seed in (1, 2))
    assert first.shape == (park.SIZE, park.SIZE)
    assert first.sum() == second.sum() == cells
    assert (first != second).any()
