"""The counts engine, through competition and refuge."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, special, stats

import ecotone
import meanfield
from ecotone import InputError
from tests.checks import assert_law, assert_mean

IDLE = {"crowding": 0, "competition": 0, "growth": 0, "movement": 0}
ENGINES = pytest.mark.parametrize(
    "engine", [{"engine": "exact"}, {"engine": "synchronous", "dt": 0.004}], ids=["exact", "leaps"]
)


def means(result, state):
    return result["mean_cover"].sel(state=state).values


def refuge_law(time, uptake):
    """The master equation of one cell with capacity 1, from Poisson counts of mean 1/2, cut off far in its tail."""
    states = list(itertools.product(range(12), range(11), range(9)))
    index = {state: number for number, state in enumerate(states)}
    generator = np.zeros((len(states),) * 2)
    for (s, n, m), row in index.items():
        moves = {(0, 0, 1): 1.1, (0, 0, -1): 0.2 * m, (1, 0, -1): s * m, (0, 1, -1): uptake * n * m}
        for step, rate in (moves | {(-1, 0, 0): s, (0, -1, 0): 0.5 * n, (1, 0, 0): 0.5}).items():
            if (column := index.get((s + step[0], n + step[1], m + step[2]))) is not None:
                generator[row, [column, row]] += rate, -rate
    start = stats.poisson.pmf(states, 0.5).prod(axis=1)
    return dict(zip(states, start @ linalg.expm(generator * time), strict=True))


@ENGINES
def test_cells_follow_the_master_equation(engine):
    """Without hops, every cell is a replicate."""
    result = ecotone.run("refuge", size=260, parameters={"capacity": 1, "diffusion": 0}, time=0.6, seed=1, **engine)
    cells = list(map(tuple, result["counts"].values[0, 0].reshape(3, -1).T.tolist()))
    assert_law(cells, refuge_law(0.6, 1), refuge_law(0.6, 1.15))


@ENGINES
@pytest.mark.parametrize("boundary", ["periodic", "reflecting", "absorbing"])
def test_hops_spread_as_a_random_walk(engine, boundary):
    def law(rate):
        side = np.eye(5, k=1) + np.eye(5, k=-1)
        side[[0, -1], {"periodic": [-1, 0]}.get(boundary, [0, -1])] = boundary != "absorbing"
        along = linalg.expm(rate * (side - 2 * np.eye(5)) / 4)[2]
        return dict(enumerate([*np.outer(along, along).ravel(), max(0, 1 - along.sum() ** 2)]))

    start = {"start": "patch:0", "initial": {"species_1": 1}, "parameters": IDLE | {"movement": 3, "capacity": 40_000}}
    result = ecotone.run("competition", size=5, boundary=boundary, time=1, seed=1, **start, **engine)
    counts = result["counts"].values[0, 0, 0].ravel()
    assert_law(np.repeat(range(26), [*counts, 40_000 - counts.sum()]).tolist(), law(3), law(3.2))


@ENGINES
@pytest.mark.parametrize("neighborhood", ["global", "gaussian:3", "hex"])
def test_hops_keep_every_individual_on_a_torus(engine, neighborhood):
    options = {"start": "patch:1", "parameters": IDLE | {"movement": 5}, "neighborhood": neighborhood}
    result = ecotone.run("competition", size=6, time=8, seed=1, **options, **engine)
    assert not np.ptp(result["cover"].values, axis=1).any()
    assert stats.chisquare(result["counts"].values[0, 0, 0].ravel()).pvalue > 1e-4


def test_what_hops_onto_unsuitable_ground_is_lost():
    land = {"landscape": np.ma.masked_equal([[1, 2, 9]], 9), "habitat": [2], "dimensions": 1}
    parameters = IDLE | {"movement": 1, "capacity": 500}
    result = ecotone.compare("competition", **land, parameters=parameters, time=1, replicates=40, seed=1)
    assert_mean(result["cover"][:, -1, 0], 2 / math.e, 2 / math.e**1.05)
    assert result["mean_field"][-1, 0] == pytest.approx(2 / math.e, rel=1e-5)
    assert (result["counts"].values[..., 0, [0, 2]] == [0, -1]).all()


def test_competition_nears_its_equilibrium_as_capacity_grows():
    gaps = []
    for capacity in (3, 30, 3000):
        result = ecotone.run("competition", size=4, parameters={"capacity": capacity}, time=12, replicates=8, seed=1)
        gaps.append(np.sqrt(((result["mean_cover"].values - [12, 6]) ** 2).mean()))
    assert gaps[0] > 3 * gaps[1] > 9 * gaps[2]
    assert_mean(means(result, "species_1"), 12, 12.12)
    assert_mean(means(result, "species_2"), 6, 6.12)


@pytest.mark.parametrize(("initial", "winner"), [((3, 2.9), 0), ((2.9, 3), 1)])
def test_either_founder_wins_the_bistable_case(initial, winner):
    start = dict(zip(("species_1", "species_2"), initial, strict=True))
    options = {"preset": "founder-control", "size": 4, "initial": start, "time": 6, "replicates": 12, "seed": 1}
    result = ecotone.run("competition", parameters={"capacity": 5000}, **options)
    assert_mean(result["mean_cover"][:, winner], 10, 10.1)
    assert result["extinction_chance"].values.tolist() == [winner, 1 - winner]
    few = ecotone.run("competition", parameters={"capacity": 3}, **options | {"size": 2, "replicates": 40})
    assert (few["extinction_chance"] > 0).all()


def test_a_subsidy_keeps_the_weaker_species_and_without_it_that_dies_out():
    options = {"size": 8, "dimensions": 1, "time": 160, "replicates": 8, "seed": 1}
    result = ecotone.run("refuge", **options)
    for state, density in (("mobile", 1), ("resident", 1), ("food", 0.5)):
        assert_mean(means(result, state), density, 1.02 * density)
    result = ecotone.run("refuge", preset="no-subsidy", **options)
    assert result["extinction_chance"].values.tolist() == [1, 0]
    assert_mean(means(result, "resident"), 2, 2.02)


@pytest.mark.long
def test_the_weaker_species_follows_a_pulse_only_if_it_can_move():
    options = {"preset": "pulse", "dimensions": 1, "time": 200, "seed": 1}
    result = ecotone.run("refuge", **options, parameters={"capacity": 1e6}, replicates=4)
    # The published values have three digits.
    assert_mean(means(result, "mobile"), 0.286, 0.3, uncertainty=0.0005)
    assert_mean(means(result, "resident"), 0.205, 0.215, uncertainty=0.0005)
    for still in ({"diffusion": 0}, {"speed": 0}):
        assert ecotone.run("refuge", **options, parameters=still)["extinction_chance"].values.tolist() == [1, 0]


@pytest.mark.parametrize("dimensions", [1, 2])
def test_compare_gives_the_published_reaction_diffusion_solution(dimensions):
    settings = {"pulse_width": 2.2, "speed": -0.7, "amplitude": 0.3, "wavenumber": 0.9, "length": 6, "cell_size": 0.5}
    result = ecotone.compare("refuge", parameters=settings | {"capacity": 1e8}, dimensions=dimensions, time=5, seed=1)
    solved = meanfield.refuge.solve(meanfield.model("refuge", **settings), [5], dimensions=dimensions)[0]
    assert np.allclose(result["mean_field_map"].squeeze(), solved, rtol=2e-3)
    assert np.allclose(result["counts"].squeeze() / 1e8, solved, rtol=0.01)
    assert np.ptp(solved, axis=-1).min() > 0.3


def test_moving_refuges_from_a_raster_agree_with_the_equations():
    refuges = {"source": np.eye(6), "speed": 0.8, "direction": 60}
    result = ecotone.compare("refuge", layers={"refuge": refuges}, parameters={"capacity": 1e8}, time=4, seed=1)
    assert np.allclose(result["counts"].squeeze() / 1e8, result["mean_field_map"], rtol=0.01)
    still = ecotone.compare("refuge", layers={"refuge": np.eye(6)}, time=4, seed=1)
    assert not np.allclose(still["mean_field_map"], result["mean_field_map"], rtol=0.1)


@ENGINES
def test_a_harvest_takes_no_more_than_there_is(engine):
    parameters = {"subsidy": -3, "capacity": 20}
    result = ecotone.compare("refuge", size=4, parameters=parameters, time=2, frames=40, seed=1, **engine)
    assert result["counts"].min() == 0 == result["cover"][0, -1, 0]
    assert result["mean_field"][-1, 0] < 1e-6


@pytest.mark.parametrize("regime", ["periodic", "poisson"])
def test_fire_thins_each_state_outside_a_firebreak(regime):
    fire = {"fire.regime": regime, "fire.interval": 1, "fire.survival": [0.5, 1]}
    options = {"layers": {"firebreak": np.array([[0, 1]])}, "time": 2, "replicates": 100, "seed": 1}
    result = ecotone.compare("competition", parameters=IDLE | fire | {"capacity": 1e4}, **options)
    final = result["cover"].values[:, -1]
    assert_mean(
        final[:, 0], *(2 + 2 * spared for spared in ((0.25, 0.26) if regime == "periodic" else (1 / math.e, 0.6)))
    )
    assert (final[:, 1] == 2).all()
    assert np.allclose(result["mean_field"][-1], final.mean(axis=0), rtol=2e-3)


def test_the_time_of_extinction_is_that_of_the_last_death():
    parameters = {"supply": 0, "subsidy": 0, "capacity": 10}
    options = {"size": 1, "initial": {"resident": 1}, "time": 60, "replicates": 400, "samples": 2, "seed": 1}
    result = ecotone.run("refuge", parameters=parameters, **options)
    times, expected = result["extinction_time"].sel(species="resident"), 2 * (special.digamma(11) + np.euler_gamma)
    assert_mean(times, expected, 1.2 * expected)
    assert (result["end_time"] == times).all()
    interval = stats.t.interval(0.95, 399, times.mean().item(), stats.sem(times))
    assert np.allclose(result["extinction_time_interval"].sel(species="resident"), interval)
    early = ecotone.run("refuge", parameters=parameters, **options | {"time": 5, "replicates": 30})
    lost = int(early["extinction_time"].sel(species="resident").notnull().sum())
    assert np.allclose(early["extinction_chance_interval"][1], stats.binomtest(lost, 30).proportion_ci())


@pytest.mark.parametrize("capacity", [2, 1e4])
def test_a_run_depends_on_neither_threads_nor_looks_and_repeats_from_its_scenario(capacity, folder):
    fire = {"fire.regime": "poisson", "fire.interval": 2, "fire.survival": 0.8}
    options = {"preset": "pulse", "size": "9x2", "parameters": fire | {"capacity": capacity}, "time": 6, "seed": 3}
    first = ecotone.run("refuge", **options, replicates=2, threads=1)
    second = ecotone.run("refuge", **options, replicates=2, threads=2, samples=7, frames=13)
    assert (first["counts"][:, -1] == second["counts"][:, -1]).all()
    assert np.allclose(first["mean_cover"], second["mean_cover"], rtol=1e-12)
    Path("again.toml").write_text(first.attrs["scenario"], "utf-8")
    assert ecotone.run("again.toml").identical(first)


@pytest.mark.parametrize(
    ("command", "model", "options", "message"),
    [
        (ecotone.run, "competition", {"preset": "example-1", "size": 2, "time": 20}, "species_1 grows without bound"),
        (ecotone.compare, "competition", {"preset": "example-1", "time": 20}, "species_1 grows without bound"),
        (ecotone.run, "competition", {"engine": "synchronous", "dt": 0.1}, "by more than half"),
        (ecotone.run, "competition", {"engine": "synchronous"}, "needs dt"),
        (ecotone.run, "competition", {"engine": "exact", "parameters": {"capacity": 1e9}}, "exact engine takes"),
        (ecotone.run, "competition", {"size": 100, "parameters": {"capacity": 1e12}}, "limit is 1e15"),
        (ecotone.run, "competition", {"layers": {"growth": -np.ones((2, 2))}}, "negative or not finite"),
        (ecotone.run, "competition", {"layers": {"capacity": np.ones((2, 2))}}, "unknown layer"),
        (ecotone.run, "competition", {"neighborhood": "radius:5m"}, "in meters"),
        (ecotone.run, "levins", {"neighborhood": "radius:5m"}, "in meters"),
        (ecotone.run, "refuge", {"rainfall": "rain.csv"}, "rainfall has no meaning"),
        (ecotone.run, "refuge", {"size": 9, "parameters": {"length": 5, "cell_size": 1}}, "do not make the length"),
        (ecotone.run, "refuge", {"parameters": {"fire.regime": "fuel"}}, "periodic, poisson or spread"),
        (ecotone.run, "refuge", {"initial": {"fod": 1}}, 'Did you mean "food"'),
        (ecotone.run, "refuge", {"size": 10**6}, "too large"),
        (ecotone.analyze, "refuge", {"layers": {"supply": {"source": "random:0.5", "speed": 1}}}, "Use compare"),
    ],
)
def test_a_mistake_is_named(command, model, options, message):
    with pytest.raises(InputError, match=message):
        command(model, **options)
