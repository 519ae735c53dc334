"""The hierarchy and fire (Acosta García 2022)."""

import math

import numpy as np
import pytest

import meanfield as mf
from experiments.hierarchy import paper
from meanfield import Fire, closed_forms
from tests.checks import assert_mean, assert_printed


def stable(system):
    (found,) = (each for each in mf.equilibria(mf.averaged(system)) if each.stable)
    return found.state


def alone(fire):
    """One species, in scaled units."""
    return mf.model("scaled-hierarchy", fire=fire, growth_ratio=1, suppression=9)


@pytest.mark.parametrize(("colonization", "cover"), [(2, ".5"), (3, ".6667"), (4, ".75")])
def test_levins_settles_at_one_minus_m_over_c(colonization, cover):
    assert_printed(stable(mf.model("levins", colonization=colonization))["occupied"], cover)


def test_levins_persists_from_c_equal_to_m():
    (found,) = mf.continuation(mf.model("levins"), "colonization", 0, 4).bifurcations
    assert (found.kind, found.value) == ("transcritical", pytest.approx(1, abs=1e-8))


def test_habitat_loss_takes_species_3_first_and_species_1_next():
    """Species 3 returns at 13/18, once species 2 has dwindled, and is the last to go."""
    diagram = mf.continuation(mf.model("hierarchy", colonization=[0.2, 0.6, 1], mortality=0.1), "destroyed", 0, 1)
    losses = [each for each in diagram.bifurcations if each.stable_side]
    assert [each.value for each in losses] == pytest.approx([0.1, 0.5, 13 / 18, 5 / 6, 0.9], abs=1e-7)
    assert [sum(cover > 1e-6 for cover in list(each.state.values())[1:]) for each in losses] == [2, 1, 1, 1, 0]
    assert (losses[0].state["species_3"], losses[1].state["species_1"]) == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_tilmans_formula_gives_the_one_stable_equilibrium(seed):
    generator = np.random.default_rng(seed)
    count, destroyed = 1 + seed % 6, generator.uniform(0, 0.3)
    colonization, mortality = 0.15 * generator.uniform(1.5, 4, count).cumprod(), generator.uniform(0.05, 0.2, count)
    found = stable(mf.model("hierarchy", colonization=colonization, mortality=mortality, destroyed=destroyed))
    assert list(found.values())[1:] == pytest.approx(closed_forms.hierarchy_covers(colonization, mortality, destroyed))


@pytest.mark.parametrize("displacement", [[0, 1, 0, 0], [0, 0.7, 0.1, 0]])
def test_the_scaled_form_is_the_hierarchy_in_other_units(displacement):
    c, m = np.array([0.3, 0.9]), np.array([0.1, 0.2])
    full = mf.model("hierarchy", colonization=c, mortality=m, displacement=displacement)
    rho, a12, a21 = (full.quantity(name) for name in ("rho_2", "a_12", "a_21"))
    scaled, u = mf.model("scaled-hierarchy", growth_ratio=rho, interference=a12, suppression=a21), np.array([0.3, 0.6])
    covers = u * (c - m) / c
    assert full([1 - covers.sum(), *covers])[1:] == pytest.approx(scaled(u) * (c - m) / c * (c[0] - m[0]))
    assert displacement[2] or (rho, a12, a21) == pytest.approx((3.5, 0, 1.2 / (0.3 * 3.5)))


def test_the_scaled_species_coexist_just_if_a21_is_below_one():
    assert_printed(stable(mf.model("scaled-hierarchy", suppression=0.4)), "1 .600000")
    (found,) = mf.continuation(mf.model("scaled-hierarchy"), "suppression", 0, 2).bifurcations
    assert found.value == pytest.approx(1)


@pytest.mark.parametrize(
    ("survival", "interval", "printed"),
    [
        (0.5, 2, ".421741 .843482 .653426 .326713 .340489"),
        (0.5, 1, ".209012 .418023 .306853 .153426 .203188"),
        (0.15, 4, ".134141 .894275 .525720 .078858 .088289"),
    ],
)
def test_the_table_of_periodic_and_poisson_fire(survival, interval, printed):
    cycle = mf.attractor(alone(Fire("periodic", survival, interval)), {"species_1": 0.9})
    poisson = stable(alone(Fire("poisson", survival, interval)))["species_1"]
    approximate = closed_forms.approximate_poisson_mean(survival, interval)
    assert (cycle.kind, cycle.period) == ("cycle", interval)
    assert_printed([*cycle.points[[0, -1], 0], cycle.mean["species_1"], survival * poisson, approximate], printed)
    assert closed_forms.periodic_fire(survival, interval) == pytest.approx(cycle.points[[0, -1], 0])


@pytest.mark.long
def test_the_mean_after_a_poisson_fire_is_r_times_the_time_mean_and_not_equation_35():
    courses = [mf.trajectory(alone(Fire("poisson", 0.5, 1)), [0.3, 0], [150], seed=seed) for seed in range(12)]
    assert_mean([0.5 * each.before_fires[each.fires > 10, 0].mean() for each in courses], 0.153426, wrong=0.25)
    first, again = (mf.trajectory(alone(Fire("poisson", 0.5, 1)), None, [5], seed=1).fires for _ in range(2))
    assert np.array_equal(first, again)


@pytest.mark.long
@pytest.mark.parametrize(
    ("fire", "slower"),
    [
        (Fire("poisson", 0.95, 0.2), Fire("poisson", 0.95, 0.22)),
        (Fire("fuel", 0.95, flammability=8), Fire("fuel", 0.95, flammability=7.2)),
    ],
)
def test_random_fires_give_the_time_means_of_the_averaged_flow(fire, slower):
    courses = [mf.trajectory(alone(fire), [0.73, 0], [5, 105], seed=seed) for seed in range(16)]
    means = [np.diff(each.integrals[:, 0]).item() / 100 for each in courses]
    assert_mean(means, stable(alone(fire))["species_1"], wrong=stable(alone(slower))["species_1"])


@pytest.mark.parametrize("seed", range(8))
def test_two_species_under_periodic_fire_have_the_closed_forms_means(seed):
    generator = np.random.default_rng(seed)
    survival, interval, ratio, suppression = generator.uniform(0.15, 0.9, 2), *generator.uniform(0.5, [3, 3, 1.5])
    flow = mf.model(
        "scaled-hierarchy", fire=Fire("periodic", survival, interval), growth_ratio=ratio, suppression=suppression
    )
    means = closed_forms.fire_means(survival, interval, ratio, suppression)
    assert list(mf.attractor(flow).mean.values()) == pytest.approx(means, abs=1e-7)
    assert list(stable(flow).values()) == pytest.approx(means)
    assert closed_forms.persists(survival[0], interval) == (means[0] > 0)


@pytest.mark.parametrize("seed", range(30))
def test_the_exclusion_condition_is_that_species_1_alone_is_the_only_attractor(seed):
    generator = np.random.default_rng(seed)
    survival, interval, (ratio, a21, a12) = generator.uniform(0.15, 0.9, 2), 1.5, generator.uniform(0.2, 2, 3)
    flow = mf.model(
        "scaled-hierarchy",
        fire=Fire("poisson", survival, interval),
        growth_ratio=ratio,
        suppression=a21,
        interference=a12,
    )
    winners = [
        tuple(value > 0 for value in each.state.values()) for each in mf.equilibria(mf.averaged(flow)) if each.stable
    ]
    assert closed_forms.excludes(survival, interval, ratio, a21, a12) == (winners == [(True, False)])


def test_thresholds_under_fire():
    shortest = mf.continuation(mf.averaged(alone(Fire("periodic", (0.5, 0.01), 2))), "fire.interval", 0.1, 3)
    assert [each.value for each in shortest.bifurcations] == pytest.approx([math.log(2)])
    balanced = mf.continuation(mf.averaged(mf.model("scaled-hierarchy", "periodic-fire")), "suppression", 0.01, 2)
    assert [each.value for each in balanced.bifurcations] == pytest.approx([1])


@pytest.mark.parametrize("survival", [(0.53, 0.15), (0.53, 0.9), (0.9, 0.53), (0.9, 0.9)])
def test_in_figure_12_species_2_is_lost_at_a21_of_one(survival):
    below, at, above = paper.figure_12(survival, np.array([0.99, 1, 1.01]))
    assert below[1] == pytest.approx(0.01 * below[0])
    assert at[1] == pytest.approx(0, abs=1e-12)
    assert above[1] == 0


def test_in_figure_12_both_species_die_out_at_the_lowest_survival():
    assert not paper.figure_12((0.15, 0.9), np.array([0.01, 1, 2])).any()


def test_at_the_papers_interval_the_most_flammable_species_dies_out():
    interval = mf.model("scaled-hierarchy", "periodic-fire").fire.interval
    assert_printed(interval, "1.219")
    assert mf.attractor(alone(Fire("periodic", 0.15, interval)), [0.9, 0]).high["species_1"] == 0


def test_fuel_fires_step_to_the_closed_forms():
    survival, flammability = np.full(20, 0.15), 0.4
    found = closed_forms.fuel_fires(survival, flammability, 5000, seed=1)
    right, wrong = (closed_forms.fuel_fire_mean(0.15, k * flammability) for k in (1, 1.05))
    assert_mean(found.mean, right[0], wrong[0])
    assert_mean(found.interval, right[1], wrong[1])
    assert stable(alone(Fire("fuel", 0.15, flammability=flammability)))["species_1"] == pytest.approx(right[0])


def test_in_the_hierarchy_fuel_is_scaled_cover_and_the_return_time_depends_on_survival():
    c, m, hazard, survival = 0.047, 0.0025, 1 / 50, 0.3
    flow = mf.model("hierarchy", colonization=c, mortality=m, fire=Fire("fuel", survival, flammability=hazard))
    scaled_mean = stable(flow)["species_1"] * c / (c - m)
    assert 1 / (hazard * scaled_mean) == pytest.approx(1 / hazard - math.log(survival) / (c - m))
    course = mf.trajectory(flow, None, np.linspace(0, 2000, 50), seed=1)
    assert len(course.fires) > 5
    assert np.allclose(course.states.sum(axis=1), 1)
