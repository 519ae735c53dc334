"""Large lattices against formulas, published values and the reference simulator."""

import random

import numpy as np
import pytest
from scipy import stats

import ecotone
from tests import reference
from tests.building import declare, starting_from
from tests.checks import LIMIT, assert_mean


def means(target, state, **options):
    return ecotone.run(target, seed=1, frames=0, **options)["mean_cover"].sel(state=state).values


@pytest.mark.parametrize(("colonization", "cover"), [(2, 0.3536), (3, 0.6180), (4, 0.7251)])
def test_levins_reaches_the_contact_process_cover(colonization, cover):
    options = {"size": 256, "time": 160, "replicates": 12}
    right, faster = (
        means("levins", "occupied", parameters={"colonization": colonization * k}, **options) for k in (1, 1.02)
    )
    assert_mean(right, cover, wrong=faster.mean(), uncertainty=0.001)


@pytest.mark.parametrize("colonization", [1.5, 4])
def test_global_levins_reaches_one_minus_m_over_c(colonization):
    found = means("levins", "occupied", parameters={"colonization": colonization}, neighborhood="global", replicates=12)
    assert_mean(found, 1 - 1 / colonization, wrong=1 - 1 / (1.02 * colonization))


def tilman(colonization, mortality, destroyed):
    covers = []
    for c, m in zip(colonization, mortality, strict=True):
        covers.append(
            1 - destroyed - m / c - sum(b * (1 + better / c) for b, better in zip(covers, colonization, strict=False))
        )
    return covers


@pytest.mark.parametrize("destroyed", [0, 0.125])
def test_global_hierarchy_of_three_reaches_tilmans_equilibrium(destroyed):
    colonization, mortality = np.array([0.15, 0.45, 1.6]), np.array([0.1, 0.1, 0.1])
    parameters = {"colonization": colonization, "mortality": mortality, "destroyed": destroyed}
    result = ecotone.run("hierarchy", parameters=parameters, neighborhood="global", time=900, replicates=12, seed=1)
    right, wrong = (tilman(colonization, k * mortality, destroyed) for k in (1, 1.05))
    for species in range(3):
        assert_mean(result["mean_cover"][:, species + 1], right[species], wrong[species])


@pytest.mark.long
def test_each_species_disperses_by_its_own_kernel():
    """The best competitor does not feel the other, so it is a contact process under its own kernel."""
    options = {"size": 128, "time": 160, "replicates": 12}
    rates = {"colonization": [2, 8], "mortality": 1}
    local = means("hierarchy", "species_1", parameters=rates | {"dispersal_2": "global"}, **options)
    mixed = means("hierarchy", "species_1", parameters=rates | {"dispersal": "global,power:1,3"}, **options)
    assert_mean(local, 0.3536, wrong=0.3536 * 1.05, uncertainty=0.001)
    assert_mean(mixed, 0.5, wrong=1 - 1 / 2.1)


def test_an_imperfect_hierarchy_reaches_its_equilibrium():
    def equilibrium(up, down, c=(0.2, 0.8), m=0.1):
        net = up * c[0] - down * c[1]
        return np.linalg.solve([[c[0], c[0] - net], [c[1] + net, c[1]]], [c[0] - m, c[1] - m])

    parameters = {"displacement": [[0, 0.9], [0.02, 0]]}
    found = means("hierarchy", "species_1", parameters=parameters, neighborhood="global", time=800, replicates=12)
    assert_mean(found, equilibrium(0.9, 0.02)[0], wrong=equilibrium(0.9 * 0.95, 0.02)[0])


@pytest.mark.long
def test_the_engine_agrees_with_the_reference_simulator_away_from_the_edges_too():
    start = np.random.default_rng(1).integers(2, size=(5, 6))
    world, generator = reference.World(5, 6, "periodic", lambda row: reference.FOUR), random.Random(1)
    rules = [(0, 1, lambda v: 3 * v.near(1) ** 2 + v.cover(1)), (1, 0, lambda v: 0.2)]
    theirs = [sum(reference.simulate(world, rules, tuple(start.flat), 0.5, generator)) for _ in range(4000)]

    def gap(k):
        model = declare("a>b: k * (3 * near(b) ** 2 + cover(b))", "b>a: 0.2", k=k)
        result = ecotone.run(model, **starting_from(start), boundary="periodic", time=0.5, replicates=4000, seed=1)
        return abs(stats.ttest_ind(result["cells"].values.sum(axis=(1, 2, 3)), theirs).statistic)

    assert gap(1) < LIMIT < gap(1.05)


@pytest.mark.long
def test_a_rate_a_million_times_below_the_fastest_is_still_right():
    model = declare("a>b: 1e-6", "c>d: 1", "d>c: 1", states="abcd")
    result = ecotone.run(model, size=1024, time=25, replicates=16, frames=0, seed=1)
    expected = 25e-6 * 1024**2
    assert_mean(result["cover"].sel(state="b")[:, -1] * 1024**2, expected, wrong=2 * expected)


@pytest.mark.long
@pytest.mark.parametrize(("colonization", "cover"), [(2, 0.3536), (3, 0.6180), (4, 0.7251)])
def test_levins_reaches_the_contact_process_cover_on_a_large_lattice(colonization, cover):
    options = {"size": 1024, "time": 300, "replicates": 12}
    right, faster = (
        means("levins", "occupied", parameters={"colonization": colonization * k}, **options) for k in (1, 1.01)
    )
    assert_mean(right, cover, wrong=faster.mean(), uncertainty=0.001)


@pytest.mark.long
@pytest.mark.parametrize(
    ("threshold", "space"), [(1.6488, {"size": 512}), (3.29785, {"size": 20_000, "dimensions": 1})]
)
def test_levins_persists_just_above_the_published_threshold_and_not_just_below(threshold, space):
    below, above = (
        ecotone.run("levins", parameters={"colonization": threshold * k}, time=20_000, replicates=4, seed=1, **space)
        for k in (0.97, 1.03)
    )
    assert set(below["end_reason"].values) == {"absorbed"}
    assert above["mean_cover"].sel(state="occupied").min() > 0.05
