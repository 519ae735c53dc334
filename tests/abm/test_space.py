"""Neighborhoods, boundaries and generated layers."""

import numba
import numpy as np
import pytest
from scipy import ndimage

from abm import neighborhoods, patterns
from abm.compiled.program import new_state, rate_at
from abm.exact import moves
from abm.exact.plan import ExactPlan
from abm.lattice import Lattice
from abm.neighborhoods import Geometry
from abm.rules import bind
from abm.space import Space
from ecotone import InputError
from tests.building import declare

PLANE, RING, HEXAGONS = (
    Geometry((999, 999), False, False),
    Geometry((0, 999), True, False),
    Geometry((99, 99), False, True),
)


@numba.njit
def rate_of_cell(program, state, row, column):
    grid = program.grid
    cell = grid.origin + row * grid.stride + column - grid.shear * (row >> 1)
    return rate_at(program, state, 0, cell, 0, 0, np.uint64(0), False)[0]


def rates(text, cells, neighborhood="von-neumann", boundary="periodic"):
    """The engine's value of a rate at every cell."""
    space = Space(cells.shape, boundary, hexagonal=neighborhood == "hex", ground=cells.astype(np.uint8))
    plan = ExactPlan(bind(declare(f"a>b: {text}", states="abc"), neighborhood), space)
    lattice = Lattice(space, plan.grid, lambda: None)
    state = new_state(plan.program, lattice.cells, lattice.counts)
    return np.reshape([rate_of_cell(plan.program, state, *place) for place in np.ndindex(cells.shape)], cells.shape)


@pytest.mark.parametrize("shape", [(3, 5), (1, 4), (2, 2), (1, 1), (37, 21)])
def test_shares_on_a_torus_equal_those_from_rolling(shape):
    cells = np.random.default_rng(1).integers(3, size=shape)
    rolled = np.mean([np.roll(cells == 1, step, axis) for step in (1, -1) for axis in (0, 1)], axis=0)
    assert np.array_equal(rates("near(b)", cells), rolled)


def test_a_product_of_shares_is_not_the_share_of_a_product():
    cells = np.array([[0, 1, 0], [2, 0, 1], [0, 0, 0]])
    assert rates("near(b) * near(c)", cells)[1, 1] == 0.5 * 0.25


@pytest.mark.parametrize(
    ("boundary", "mode"), [("periodic", "wrap"), ("absorbing", "constant"), ("reflecting", "reflect")]
)
@pytest.mark.parametrize("neighborhood", ["moore", "square:3", "radius:2.5", "gaussian:1"])
def test_shares_equal_a_convolution_and_lose_what_lands_on_no_data(boundary, mode, neighborhood):
    cells = np.random.default_rng(1).choice([0, 1, 2, 254, 255], size=(23, 40))
    rows, columns, weights = neighborhoods.stencil(neighborhood, PLANE)
    kernel = np.zeros((15, 15))
    kernel[rows + 7, columns + 7] = weights / weights.sum()
    expected = ndimage.correlate((cells == 1).astype(float), kernel, mode=mode)
    assert np.allclose(rates("near(b)", cells, neighborhood, boundary), expected)


def test_hexagons_have_six_neighbors_with_odd_rows_to_the_east():
    cells = np.zeros((8, 8), int)
    cells[3, 3] = 1
    assert np.argwhere(rates("near(b)", cells, "hex")).tolist() == [[2, 3], [2, 4], [3, 2], [3, 4], [4, 3], [4, 4]]


@pytest.mark.parametrize(
    ("neighborhood", "geometry", "count"),
    [
        ("von-neumann", PLANE, 4),
        ("moore", PLANE, 8),
        ("radius:2", PLANE, 12),
        ("radius:5", PLANE, 80),
        ("square:2", PLANE, 24),
        ("von-neumann", RING, 2),
        ("radius:3", RING, 6),
        ("hex", HEXAGONS, 6),
        ("radius:2", HEXAGONS, 18),
        ("exponential:0.001", PLANE, 4),
    ],
)
def test_neighborhoods_hold_the_right_number_of_cells(neighborhood, geometry, count):
    assert len(neighborhoods.stencil(neighborhood, geometry).weights) == count


@pytest.mark.parametrize(("geometry", "tolerance"), [(PLANE, 0.005), (RING, 0.03)])
def test_an_exponential_kernel_has_its_mean_distance(geometry, tolerance):
    rows, columns, weights = neighborhoods.stencil("exponential:20", geometry)
    assert np.average(np.hypot(rows, columns), weights=weights) == pytest.approx(20, rel=tolerance)


@pytest.mark.parametrize(
    ("neighborhood", "weight"),
    [
        ("exponential:4", lambda d: np.exp(-d / 2)),
        ("gaussian:3", lambda d: np.exp(-d * d / 18)),
        ("power:2,6", lambda d: (1 + d / 2) ** -6),
    ],
)
def test_a_tail_is_cut_where_a_millionth_remains(neighborhood, weight):
    rows, columns, _ = neighborhoods.stencil(neighborhood, PLANE)
    cut = np.hypot(rows, columns).max()
    distances = np.hypot(*np.mgrid[-999:1000, -999:1000])
    weights = np.where(distances > 0, weight(distances), 0)
    assert weights[distances > cut].sum() < 1.01e-6 * weights.sum() < weights[distances > cut - 1].sum() * 1.01


def test_a_fat_tail_is_cut_at_the_landscapes_extent():
    rows, columns, _ = neighborhoods.stencil("power:1,1", Space((10, 20), "absorbing").geometry)
    assert (rows.max(), columns.max()) == (9, 19)


def test_an_alias_table_keeps_each_moves_chance():
    chances = np.random.default_rng(1).exponential(size=500) ** 4 * (np.arange(500) % 7 > 0)
    keep, alias = chances / chances.mean(), np.arange(500)
    moves._pair_up(keep, alias, np.array([0, len(keep)]))
    assert np.allclose(keep + np.bincount(alias, 1 - keep, 500), chances / chances.mean(), rtol=1e-9, atol=1e-12)


def generate(pattern, shape=(100, 120)):
    return patterns.generate(pattern, shape, np.random.default_rng(1))


@pytest.mark.parametrize("pattern", ["random:0.3", "fractal:0.8,0.3", "stripes:10,0.3", "patches:3,0.3"])
def test_a_pattern_covers_its_share(pattern):
    assert set(generate(pattern).flat) == {0, 1}
    assert generate(pattern).mean() == pytest.approx(0.3, abs=29 / 12_000)  # One disc of radius 3.
    assert generate(pattern, (1, 1000)).mean() == pytest.approx(0.3, abs=7 / 1000)


def test_a_fractal_is_smoother_the_higher_its_exponent_and_has_no_seam():
    steps = [abs(np.diff(generate(pattern))).mean() for pattern in ("random", "fractal:0.1", "fractal:0.9")]
    assert steps[0] > 1.5 * steps[1] > 3 * steps[2]
    smooth = generate("fractal:0.9")
    assert abs(smooth[:, 0] - smooth[:, -1]).mean() < 3 * steps[2]


@pytest.mark.parametrize("pattern", ["fractal", "fractal:2", "random:1.5", "patches:3", "stripes:0", "blobs:3"])
def test_a_bad_pattern_is_refused(pattern):
    with pytest.raises(InputError, match="pattern"):
        generate(pattern)
