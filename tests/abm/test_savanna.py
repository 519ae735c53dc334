"""Savanna and forest on the lattice."""

import numpy as np
import pytest

import ecotone
import meanfield as mf
from ecotone import InputError
from tests.checks import LIMIT, assert_mean, quick_ones

# A start in the basin of each stable equilibrium, and that equilibrium's grass.
BASINS = [
    ("grass-forest", "1", (0.35, 0.65), 0.83333),
    ("grass-forest", "2", (0.35, 0.65), 0.28409),
    ("grass-forest", "3", (0.35, 0.65), 0.46667),
    ("grass-forest", "3", (0.55, 0.45), 0.86667),
    ("grass-forest", "4", (0.35, 0.65), 1),
    ("grass-savanna", "6", (0.4, 0.1, 0.5), 1),
    ("grass-savanna", "7", (0.6, 0.3, 0.1), 1),
    ("grass-savanna", "7", (0.4, 0.1, 0.5), 0.42647),
    ("grass-savanna", "8a", (0.4, 0.1, 0.5), 0.75),
    ("grass-savanna", "8b", (0.4, 0.1, 0.5), 0.51111),
    ("grass-savanna", "8c", (0.3, 0.2, 0.5), 0.25),
    ("grass-savanna", "8c", (0.4, 0.4, 0.2), 0.4375),
    ("grass-savanna", "8d", (0.4, 0.4, 0.2), 0.25),
    ("savanna-forest", "11", (0.67, 0.05, 0.12, 0.16), 0.65873),
    ("savanna-forest", "11", (0.8, 0.05, 0.05, 0.1), 0.78265),
]


@pytest.mark.long
@pytest.mark.parametrize("engine", ["synchronous", pytest.param("exact", marks=pytest.mark.long)])
@pytest.mark.parametrize(("name", "example", "start", "grass"), quick_ones(BASINS, BASINS[2], BASINS[6]))
def test_as_the_neighborhoods_grow_the_lattice_reaches_each_equilibrium_from_its_basin(
    engine, name, example, start, grass
):
    system = mf.model(name, f"example-{example}")
    options = {"preset": f"example-{example}", "initial": dict(zip(system.states, start, strict=True)), "seed": 1}
    wide = (
        {"engine": engine, "dt": 0.5, "neighborhood": "square:100"}
        if engine == "synchronous"
        else {"neighborhood": "global"}
    )
    result = ecotone.run(name, **options, **wide, size=360, time=600)
    found, limit = result["mean_cover"].values[0], LIMIT * result["stderr"].values + 2e-4  # The window's own lag.
    expected = list(mf.attractor(system, start).mean.values())
    assert expected[0] == pytest.approx(grass, abs=1e-5)
    assert (abs(found - expected) <= limit).all()
    if grass < 1:
        birth = "sapling_birth" if "tree" in system.states else "forest_birth"
        wrong = mf.attractor(system.with_parameters({birth: 1.05 * system.parameters[birth]}), start).mean
        assert (abs(found - list(wrong.values())) > limit).any()
        narrow = ecotone.run(name, **options, size=64, time=200)["mean_cover"].values[0]
        assert abs(narrow - expected).max() > abs(found - expected).max()


def period(tree):
    """Of a series with a sample every .2, from time 100 on."""
    tree = np.asarray(tree)[500:]
    sides = np.sign(tree - tree.mean()) * (abs(tree - tree.mean()) > tree.std() / 2)
    rises = np.flatnonzero(sides)[1:][np.diff(sides[sides != 0]) > 0]
    assert len(rises) > 6
    return 0.2 * np.diff(rises).mean()


def periods(preset, **options):
    result = ecotone.run("savanna-forest", preset=preset, time=560, samples=2801, frames=0, seed=1, **options)
    return [period(tree) for tree in result["cover"].values[:, :, 2]]


STEPPED = {"engine": "synchronous", "dt": 0.1, "neighborhood": "radius:60"}


@pytest.mark.long
def test_the_lattice_cycles_with_the_period_of_the_equations():
    assert periods("cycle", **STEPPED) == pytest.approx([42.76], rel=0.05)


@pytest.mark.long
def test_the_wide_cycle_has_the_period_of_the_equations_when_mixed():
    assert_mean(periods("wide-cycle", neighborhood="global", replicates=24), 57.16, 1.04 * 57.16)


@pytest.mark.long
def test_a_time_step_lengthens_the_wide_cycle_as_it_does_in_eulers_method():
    system = mf.model("savanna-forest", "wide-cycle")
    course = [np.array([system.start[each] for each in system.states])]
    for _ in range(5600):
        course.append(course[-1] + 0.1 * system(course[-1]))
    stepped = period(np.array(course)[::2, 2])
    assert_mean(periods("wide-cycle", replicates=10, **STEPPED), stepped, 57.16)


def test_seeds_and_fire_have_separate_neighborhoods():
    """With fire global and no grass to speak of, forest is a contact process under its own kernel."""
    parameters = {"forest_birth": 3, "forest_death": (1, 9), "fire_threshold": 0.6, "fire_range": "global"}
    options = {"size": 128, "time": 60, "replicates": 12, "seed": 1}
    assert_mean(ecotone.run("grass-forest", parameters=parameters, **options)["mean_cover"][:, 1], 0.618, 0.63, 0.001)
    mixed = ecotone.run("grass-forest", parameters=parameters | {"forest_dispersal": "global"}, **options)
    assert_mean(mixed["mean_cover"][:, 1], 2 / 3, wrong=1 - 1 / 3.15)


def test_explicit_fire_holds_saplings_back_and_kills_forest():
    def covers(name, lightning):
        settings = {"fire.regime": "spread", "fire.lightning": lightning}
        start = {"forest": 0.1} if name == "grass-forest" else {"tree": 0.1}
        return ecotone.run(name, parameters=settings, initial=start, neighborhood="radius:3", size=64, seed=1)["cover"][
            0, -1, -1
        ]

    for name in ("grass-forest", "grass-savanna"):
        assert covers(name, 1e-3) < 0.02 < 0.3 < covers(name, 0)


def test_compare_sets_explicit_fire_beside_the_assumed_threshold():
    result = ecotone.compare(
        "grass-forest", parameters={"fire.regime": "spread"}, size=16, initial={"forest": 0.25}, seed=1
    )
    assert result["mean_field"][-1, 0] == pytest.approx(0.86667, abs=1e-4)
    assert "assumed threshold" in result["mean_field"].attrs["comment"]


@pytest.mark.long
def test_forest_fire_is_bistable_with_no_threshold_assumed_once_fires_are_frequent_enough():
    """An edge advances at 0.03, and each fire takes a tenth of it, so about 0.3 fires a year hold it still."""
    assert ecotone.run("forest-fire", initial={"forest": 0.02}, seed=1)["mean_cover"][0, 1] > 0.7
    low, high = (
        ecotone.run("forest-fire", preset="bistable", initial={"forest": share}, seed=1) for share in (0.02, 0.6)
    )
    assert low["cells"].shape[-2:] == (100, 100)
    assert low["mean_cover"][0, 1] < 0.2 < 0.7 < high["mean_cover"][0, 1]


def first_map(**options):
    return ecotone.run("grass-forest", size=(8, 5), frames=2, time=1, seed=1, **options)["cells"].values[0, 0]


def test_a_start_may_be_a_straight_front_or_a_round_patch():
    assert (first_map(start="front:0.25", initial={"forest": 1}) == [1, 1, 0, 0, 0, 0, 0, 0]).all()
    patch = first_map(start="patch:1", initial={"forest": 0}, outside={"forest": 1})
    assert np.argwhere(patch == 0).tolist() == [[1, 4], [2, 3], [2, 4], [2, 5], [3, 4]]
    mixed = first_map(start="front", initial={"forest": 0.75}, outside={"forest": 0.25})
    assert (mixed[:, :4].sum(), mixed[:, 4:].sum()) == (15, 5)
    for options in ({"start": "patch"}, {"start": "front:0"}, {"outside": {"forest": 1}}):
        with pytest.raises(InputError, match="start"):
            first_map(**options)
