import itertools

import numpy as np
import pytest
from scipy import ndimage

import ecotone
from ecotone import InputError
from tests import reference
from tests.abm.test_master_equation import COVER, EVERY_FUNCTION
from tests.abm.test_space import rates
from tests.building import declare, starting_from
from tests.checks import assert_law, assert_mean


def run(target, **options):
    return ecotone.run(target, engine="synchronous", seed=1, **options)


@pytest.mark.parametrize("model", [COVER, EVERY_FUNCTION], ids=["cover", "every-function"])
def test_in_one_step_each_cell_changes_by_itself_with_the_chance_rate_times_dt(model):
    start, world = (1, 0, 0, 0, 1, 0), reference.World(2, 3, "absorbing", lambda row: reference.FOUR)

    def law(k):
        chances = np.zeros(6)
        for following, rate in reference.events(world, model[1](k), start):
            chances += 0.3 * rate * np.not_equal(following, start)
        maps = itertools.product((0, 1), repeat=6)
        return {bytes(each): np.where(np.not_equal(each, start), chances, 1 - chances).prod() for each in maps}

    options = starting_from(np.reshape(start, (2, 3))) | {"dt": 0.3, "time": 0.3, "replicates": 12_000, "samples": 2}
    assert_law([each.tobytes() for each in run(declare(*model[0], k=1), **options)["cells"].values], law(1), law(1.05))


def test_with_dt_1_it_is_an_automaton_such_as_the_game_of_life():
    def at_least(count):
        return f"ramp(8 * near(b), {count - 0.6}, 0.2)"

    life = declare(f"a>b: {at_least(3)} - {at_least(4)}", f"b>a: 1 - {at_least(2)} + {at_least(4)}")
    cells = np.random.default_rng(1).integers(2, size=(37, 700))
    found = run(life, **starting_from(cells), neighborhood="moore", boundary="periodic", dt=1, time=20)
    for _ in range(20):
        around = ndimage.correlate(cells, np.ones((3, 3), int), mode="wrap") - cells
        cells = ((around == 3) | (cells == 1) & (around == 2)).astype(int)
    assert np.array_equal(found["cells"][0, 0], cells)
    assert found["cover"][0, -1, 1] == cells.mean()


@pytest.mark.parametrize("boundary", ["periodic", "absorbing", "reflecting"])
@pytest.mark.parametrize(
    "neighborhood", ["von-neumann", "hex", "radius:6.5", "square:40", "square:130", "exponential:3", "power:2,1"]
)
def test_sums_and_transforms_give_the_shares_that_counting_does(boundary, neighborhood):
    cells = np.random.default_rng(1).choice([0, 0, 0, 1, 2, 254, 255], size=(22, 31))
    shares = rates("near(b)", cells, neighborhood, boundary)
    for level in np.quantile(shares, [0.2, 0.5, 0.8]) + 1e-7:
        model = declare(f"a>b: ramp(near(b), {level}, 1e-11)", states="abc")
        start = starting_from(cells, "abc")
        found = run(model, **start, neighborhood=neighborhood, boundary=boundary, dt=1, time=1)
        assert np.array_equal(found["cells"][0, 0], np.where((cells == 0) & (shares > level), 1, cells))


def test_a_wide_kernel_on_hexagons_reaches_the_same_cells_in_both_engines():
    model, start = (
        declare("a>c: near(b, wide) ** 0.001", "c>a: 0 * near(a)", states="abc", wide="gaussian:1"),
        np.zeros((30, 30), int),
    )
    start[7, 8] = start[20, 20] = 1
    options = starting_from(start, "abc") | {"neighborhood": "hex", "time": 60}
    exact = ecotone.run(model, **options, seed=1)
    assert np.array_equal(run(model, **options, dt=0.5)["cells"], exact["cells"])
    assert exact["end_reason"].item() == "absorbed"


def test_a_moving_layer_is_read_where_it_has_got_to():
    danger = np.zeros((6, 600))
    danger[0, 510] = 1
    layers = {"danger": {"source": danger, "speed": 2**0.5, "direction": 135}}
    found = run(declare("a>b: danger", layers=["danger"]), layers=layers, dt=1, time=4)
    assert np.argwhere(found["cells"].values[0, 0]).tolist() == [[1, 511], [2, 512], [3, 513], [4, 514]]


@pytest.mark.long
def test_it_converges_to_the_exact_engine_as_dt_falls():
    options = {"parameters": {"colonization": 2}, "size": 128, "time": 200, "replicates": 12, "frames": 0}
    covers = [run("levins", dt=dt, **options)["mean_cover"].values[:, 1] for dt in (0.2, 0.1, 0.05, 0.025)]
    errors = [each.mean() - 0.3536 for each in covers]
    assert errors[0] > errors[1] > errors[2] > errors[3] > 0
    # The error is of first order, so twice the cover at one step less that at twice the step has none of it.
    assert_mean(2 * covers[3] - covers[2], 0.3536, wrong=0.3536 + errors[1], uncertainty=0.001)


@pytest.mark.parametrize(
    "options",
    [
        {"target": "savanna-forest", "neighborhood": "radius:3", "dt": 0.05},
        {"target": "levins", "boundary": "reflecting"},
        {"target": "arid-vegetation", "neighborhood": "hex"},
    ],
)
def test_threads_and_looks_do_not_change_the_result(options):
    one, three = (run(**options, size=(700, 300), time=2, threads=count) for count in (1, 3))
    assert one.identical(three)
    filmed = run(**options, size=(700, 300), time=2, threads=2, frames=21, samples=21)
    assert np.array_equal(filmed["cells"][0, -1], one["cells"][0, -1])
    for code in range(one.sizes["state"]):
        assert np.allclose((filmed["cells"][0] == code).mean(("y", "x")), filmed["cover"][0, :, code])
    assert np.array_equal(run(**options, size=(700, 300), time=2, samples=21)["cover"], filmed["cover"])


def test_it_ends_when_nothing_can_happen_and_stores_the_step_that_it_chose():
    result = run("levins", size=8, parameters={"colonization": 0.3}, time=1e6)
    assert (result["end_reason"].item(), result["end_time"].item() < 100) == ("absorbed", True)
    assert "\ndt = 0.1\n" in result.attrs["scenario"]


def test_a_step_is_refused_just_if_a_chance_could_pass_1():
    """An empty cell is taken at up to the higher of two rates, not at their sum."""
    options = {"parameters": {"colonization": [1, 2]}, "size": 8, "time": 1}
    assert run("hierarchy", dt=0.5, **options).sizes["state"] == 3
    with pytest.raises(InputError, match=r"state empty can change at the rate 2, .* Lower dt to at most 0\.5\."):
        run("hierarchy", dt=0.51, **options)
    with pytest.raises(InputError, match="dt is the step of the synchronous engine"):
        ecotone.run("levins", dt=0.1)


def test_the_advised_step_is_accepted_and_endless_steps_are_refused():
    with pytest.raises(InputError, match=r"at most 1\.66666\."):
        run("grass-forest", dt=5)
    assert run("grass-forest", dt=1.66666, size=4, time=2).sizes["state"] == 2
    with pytest.raises(InputError, match="use the exact engine"):
        run("forest-fire")
