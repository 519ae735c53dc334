"""The attempts that are drawn in SIMD."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba import njit

from abm import bits, simd
from abm.exact import batch
from abm.exact.plan import ExactPlan
from abm.rules import bind
from abm.space import Space
from tests.building import declare
from tests.checks import assert_law

MODELS = {
    "von-neumann": declare("a>b: near(b)"),
    "hex": declare("a>b: near(b)"),
    "radius:3": declare("a>b: near(b)"),
    "exponential:2": declare("a>b: near(b)"),
    "moore": declare("a>b: near(b)", "b>a: 0.13 * near(a, wide)", wide="power:1,3"),
}


def planned(neighborhood):
    plan = ExactPlan(
        bind(MODELS[neighborhood], neighborhood, {}), Space((70, 100), "periodic", hexagonal=neighborhood == "hex")
    )
    table = plan.table(plan.channels.everything)
    return plan, table.tickets, plan.moves.weights * table.channel_rates[plan.moves.channels] / table.rate


@njit
def _streams(key, first, drawn):
    state = bits.streams(key)
    for index in range(4):
        simd.store(first[index], 0, state[index])
    for row in drawn:
        word, state = bits.advance(state)
        simd.store(row, 0, word)


@njit
def _draw(moves, tickets, rows, keys, base, span):
    batch.draw(moves, tickets, rows, keys, base, batch.BATCH, span, 0, batch.CELLS)


def test_each_lane_is_the_sfc64_of_numpy():
    first, drawn = np.empty((4, 4), np.uint64), np.empty((100, 4), np.uint64)
    _streams(np.uint64(1), first, drawn)
    assert len(np.unique(first[:3])) == 12
    for lane in range(4):
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": first[:, lane].copy()}}
        assert np.array_equal(generator.random_raw(100), drawn[:, lane])


@pytest.mark.parametrize("neighborhood", MODELS)
def test_tickets_and_the_second_draw_give_each_move_its_chance(neighborhood):
    _, tickets, chances = planned(neighborhood)
    found = np.bincount(tickets.owners[: tickets.held], minlength=len(chances)) / tickets.number
    if len(tickets.aliases):
        kept, share = (tickets.aliases >> 32) / 2**32, (1 - tickets.held / tickets.number) / len(chances)
        found += share * (kept + np.bincount((tickets.aliases & 2**32 - 1).astype(int), 1 - kept, len(chances)))
    assert np.allclose(found, chances, rtol=1e-6, atol=1e-13)


@pytest.mark.parametrize("neighborhood", MODELS)
@pytest.mark.parametrize("span", [7000, 2**30 + 12345])
def test_places_moves_and_heights_are_drawn_by_their_chances_and_apart(neighborhood, span):
    (plan, tickets, chances), rows, keys = planned(neighborhood), batch.new_batch(), np.array([1, 2], np.uint64)
    found = []
    for base in range(0, 200 * batch.BATCH, batch.BATCH):
        _draw(plan.moves, tickets, rows, keys, base, span)
        found.append(np.array([rows.cells, rows.neighbors, rows.entries, rows.tickets])[:, : batch.BATCH])
    cells, neighbors, entries, drawn = np.hstack(found)
    moves = tickets.owners[drawn]
    assert cells.max() < span
    assert np.array_equal(np.column_stack([neighbors - cells, entries & ~np.uint32(255)]), plan.moves.steps[moves])
    # By the half of the places, an odd or even place, the half of the heights, and the move.
    kinds = (cells >= span // 2) + 2 * (cells & 1) + 4 * (entries >> 7 & 1) + 8 * moves
    right = np.repeat(chances / 8, 8)
    wrong = right * np.where(np.arange(len(right)) & 4, 1.025, 0.975)
    assert_law(kinds.tolist(), dict(enumerate(right)), dict(enumerate(wrong)))


@pytest.mark.long
def test_a_processor_without_wide_vectors_gives_the_same_runs(tmp_path):
    code = """
import ecotone
for options in ({}, {"neighborhood": "exponential:3"}, {"engine": "synchronous"}, {"initial": {"occupied": 0.02}}):
    print(ecotone.run("levins", size=100, time=20, seed=1, **options)["cover"].values.tolist())
"""
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    one, other = (subprocess.check_output([sys.executable, "-c", code], env=os.environ | each) for each in ({}, plain))
    assert one == other
    assert one.count(b"\n") == 4
