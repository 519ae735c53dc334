"""The measures, against sums over every pair of cells and against closed forms."""

import itertools
import math

import numpy as np
import pytest

from abm.measures import correlation, fronts, patches
from abm.measures.tiling import Tiling
from tests.checks import assert_mean

KINDS = {"square": {}, "oblong": {"cell": (2.0, 3.0)}, "hex": {"hexagonal": True, "cell": (2.0, 2.0)}}
every_tiling = pytest.mark.parametrize(
    ("kind", "wraps"), list(itertools.product(KINDS, itertools.product((False, True), repeat=2)))
)


def samples(kind, wraps):
    """Small maps of counts, of odd shapes, with and without no-data."""
    generator = np.random.default_rng(1)
    for shape, gaps in itertools.product([(2, 2), (2, 7), (4, 3), (6, 5), (5, 6), (8, 8), (1, 9)], (0, 0.15)):
        if (wraps[0] and kind == "hex" and shape[0] % 2) or (wraps[0] and shape[0] == 1):
            continue
        valid = generator.random(shape) >= gaps
        yield generator.poisson(0.9, shape), Tiling(valid, wraps, **KINDS[kind])


def images(tiling):
    """Each ordered pair of cells, for each way around the torus: the cells, the turns, and the step in y and x."""
    (height, width), cells = tiling.valid.shape, list(map(tuple, np.argwhere(tiling.valid).tolist()))
    turns = list(itertools.product(*((-1, 0, 1) if wraps else (0,) for wraps in tiling.wraps)))
    for one, other, turn in itertools.product(cells, cells, turns):
        down, across = other[0] - one[0] + turn[0] * height, other[1] - one[1] + turn[1] * width
        if tiling.hexagonal:
            down, across = down * math.sqrt(3) / 2, across + (other[0] % 2 - one[0] % 2) / 2
        yield one, other, turn, (down, across)


def touching(tiling, corners=False):
    return [each for each in images(tiling) if 0 < math.hypot(*each[3]) < (1.5 if corners else 1.01)]


def flood(present, links):
    """The patches, and the axes around which a walk can come back to a cell."""
    found, places, wraps = [], {}, [False, False]
    for seed in map(tuple, np.argwhere(present).tolist()):
        if seed not in places:
            places[seed], patch = np.zeros(2), [seed]
            for cell in patch:
                for _, other, turn, _ in (link for link in links if link[0] == cell and present[link[1]]):
                    if other not in places:
                        places[other] = places[cell] + turn
                        patch.append(other)
                    wraps = wraps | (places[other] != places[cell] + turn)
            found.append(patch)
    return found, tuple(wraps)


@every_tiling
def test_patches_are_those_of_a_flood_fill(kind, wraps):
    for (counts, tiling), corners in itertools.product(samples(kind, wraps), (False, True)):
        present, links = (counts > 0) & tiling.valid, touching(tiling, corners)
        found, (expected, wrapped) = patches.find(counts > 0, tiling, corners=corners), flood(present, links)
        assert sorted(found.sizes) == sorted(map(len, expected))
        assert found.wraps == wrapped
        pieces, _ = flood(present, [link for link in links if not any(link[2])])
        for axis, places in enumerate(np.nonzero(tiling.valid)):
            ends = {places.min(), places.max()}
            assert found.spans[axis] == any(ends <= {cell[axis] for cell in piece} for piece in pieces)


@every_tiling
def test_edge_length_and_morans_i_are_sums_over_sides(kind, wraps):
    for counts, tiling in samples(kind, wraps):
        links, present = touching(tiling), counts > 0
        lengths = [2 / math.sqrt(3) if kind == "hex" else tiling.cell[link[3][0] != 0] for link in links]
        edge = sum(length for (a, b, *_), length in zip(links, lengths, strict=True) if present[a] and not present[b])
        assert patches.edge_length(present, tiling) == pytest.approx(edge)
        z = counts - counts[tiling.valid].mean()
        moran = np.mean([z[a] * z[b] for a, b, *_ in links]) / np.mean(z[tiling.valid] ** 2)
        assert correlation.morans_i(counts, tiling) == pytest.approx(moran)


@every_tiling
def test_pair_correlation_is_a_mean_over_pairs(kind, wraps):
    for counts, tiling in samples(kind, wraps):
        other, rings = counts[::-1] + 0.5, {}
        for a, b, _, (down, across) in images(tiling):
            if a != b:
                ring = math.ceil(math.hypot(down * tiling.cell[0], across * tiling.cell[1]) / tiling.cell[1] - 1e-9)
                rings[a, b] = min(ring, rings.get((a, b), ring))
        assert max(rings.values()) <= correlation.farthest(tiling)
        products, ring = np.array([counts[a] * other[b] for a, b in rings]), np.array(list(rings.values()))
        for count in (2, 12):
            means = [products[ring == k].mean() if k in ring else np.nan for k in range(1, count + 1)]
            found = correlation.Rings(tiling, count).correlation(counts, other)
            np.testing.assert_allclose(found, np.array(means) / products.mean(), atol=1e-12)


@pytest.mark.parametrize(("side", "wrapping"), [(3, 175), pytest.param(4, 19571, marks=pytest.mark.long)])
def test_the_number_of_maps_that_wrap_a_small_torus_is_the_known_one(side, wrapping):
    tiling = Tiling(np.ones((side, side), bool), (True, True))
    maps = (np.reshape(bits, (side, side)) for bits in itertools.product((False, True), repeat=side * side))
    assert np.sum([patches.find(each, tiling, corners=False).wraps for each in maps], 0).tolist() == [wrapping] * 2


def test_half_of_the_maps_of_a_hexagonal_rhombus_span_it():
    """A game of Hex has one winner: a color spans one way exactly if the other does not span the other way."""
    rows, columns = np.ogrid[:3, :4]
    valid = (columns - rows // 2 >= 0) & (columns - rows // 2 < 3)
    tiling, present, spanning = Tiling(valid, hexagonal=True), np.zeros((3, 4), bool), 0
    for present[valid] in itertools.product((False, True), repeat=9):
        spanning += patches.find(present, tiling, corners=False).spans[0]
    assert spanning == 256


def test_a_checkerboard_has_its_closed_forms():
    board, tiling = np.indices((6, 8)).sum(0) % 2 == 0, Tiling(np.ones((6, 8), bool), (True, True))
    assert correlation.morans_i(board, tiling) == -1
    assert patches.edge_length(board, tiling) == 96
    assert correlation.Rings(tiling, 2).correlation(board, board) == pytest.approx([0, 47 / 23])
    assert [len(patches.find(board, tiling, corners=corners).sizes) for corners in (False, True)] == [24, 1]


def test_individuals_scattered_at_random_have_a_pair_correlation_of_one():
    """Even so few that dividing by the squared density would give 7/8."""
    generator, tiling = np.random.default_rng(2), Tiling(np.ones((3, 4), bool))
    maps = generator.multinomial(8, np.full(12, 1 / 12), 1500).reshape(-1, 3, 4)
    assert_mean([correlation.crowding(each, each, 8, tiling) for each in maps], 1, 7 / 8)
    rings = correlation.Rings(tiling, 1)
    assert_mean([rings.correlation(each, each)[0] for each in maps], 1, 7 / 8)


def test_a_uniform_or_empty_map_has_no_correlation():
    tiling, empty = Tiling(np.ones((3, 3), bool)), np.zeros((3, 3), bool)
    assert math.isnan(correlation.morans_i(np.full((3, 3), 0.1), tiling))
    assert np.isnan(correlation.Rings(tiling, 2).correlation(empty, empty)).all()


@pytest.mark.parametrize("hexagonal", [False, True])
@pytest.mark.parametrize("shape", ["band", "disc"])
def test_a_front_is_followed_through_noise_across_seams_and_until_it_meets_itself(shape, hexagonal):
    generator, times = np.random.default_rng(3), np.arange(40.0)
    tiling = Tiling(np.ones((120, 120), bool), (True, True), hexagonal, (5.0, 5.0))
    rows, columns = np.indices((120, 120))
    x = (columns + 0.5 * hexagonal * (rows % 2) + 60) % 120 - 60
    y = ((rows + 60) % 120 - 60) * (math.sqrt(0.75) if hexagonal else 1)
    distance = abs(x) if shape == "band" else np.hypot(x, y)
    maps = [generator.random(x.shape) < np.where(distance < 10.2 + 2.5 * time, 0.5, 0.1) for time in times]
    followed = fronts.Fronts(distance < 10.2, tiling)
    track = followed.follow(maps, times)
    np.testing.assert_allclose(track.positions[:17], 12.5 * times[:17], atol=7.5)
    assert np.isnan(track.positions[30:]).all()
    assert track.speed == pytest.approx(12.5, rel=0.02)
    assert followed.follow([~each for each in maps], times).speed == pytest.approx(-track.speed)


def test_noise_has_no_front():
    generator, origin = np.random.default_rng(4), np.broadcast_to(np.arange(100) < 50, (20, 100))
    followed = fronts.Fronts(origin, Tiling(np.ones((20, 100), bool)))
    for cover in (0, 0.01, 0.5, 1):
        assert np.isnan(followed.follow(generator.random((50, 20, 100)) < cover, np.arange(50.0)).positions).all()


def test_the_two_fronts_of_a_ring_are_averaged():
    cells, times = np.arange(200)[None], np.arange(10.0)
    maps = [(cells < 20 + 3 * time) | (cells >= 200 - 7 * time) for time in times]
    track = fronts.Fronts(maps[0], Tiling(np.ones((1, 200), bool), (False, True))).follow(maps, times)
    assert (track.positions.tolist(), track.speed) == ((5 * times).tolist(), 5)
