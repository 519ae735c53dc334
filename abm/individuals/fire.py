"""The fires of a model of individuals. They run over the bare ground as over cells, and kill in their scars."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abm import grid
from abm.fire import terrain
from abm.fire.fires import Fires
from abm.fire.plan import FirePlan
from abm.fire.regime import Regime
from abm.individuals.regime import SHARED, StandRegime
from abm.lattice import Lattice
from abm.replicate import Check
from abm.space import UNSUITABLE_CODE, Space
from abm.streams import branch, seed_for


def plan(regime: StandRegime | None, space: Space) -> FirePlan | None:
    """None if the individuals have no fires of their own."""
    if regime is None or regime.regime == SHARED:
        return None
    if regime.spreads:
        terrain.require_still(regime, space)
    ground = np.zeros(space.shape, np.uint8) if space.ground is None else space.ground
    bare = replace(space, ground=np.where(ground < UNSUITABLE_CODE, 0, ground).astype(np.uint8))
    return FirePlan(regime.of_ground, (1.0,), bare, grid.layout(bare, 1, (0 if space.ring else 1, 1)))


def fires_of(plan: FirePlan, seed: np.random.SeedSequence, check: Check) -> Fires:
    lattice = Lattice(plan.space, plan.grid, check)
    return Fires(plan, lattice, branch(seed, "spread"), None, times=sweeps(plan.regime, seed))


def sweeps(regime: Regime | None, seed: np.random.SeedSequence) -> Iterator[float] | None:
    """The `times` of fires that come whatever there is to burn, or None for any others."""
    return times(regime, seed) if regime and regime.regime in ("periodic", "poisson") else None


def times(regime: Regime | None, seed: np.random.SeedSequence) -> Iterator[float]:
    """When fires sweep the whole landscape, in the replicate with this seed. The times end in infinity."""
    if regime is None or regime.interval is None or regime.spreads:
        return itertools.repeat(np.inf)
    interval = regime.interval
    if regime.regime == "periodic":
        # Rounded, so that the third fire at intervals of 0.1 falls within a run of 0.3.
        return (float(f"{count * interval:.15g}") for count in itertools.count(1))
    generator = branch(seed, "fire")
    return itertools.accumulate(generator.exponential(interval) for _ in itertools.count())


def retimed(first: Regime, regime: Regime, seed: np.random.SeedSequence, time: float) -> Iterator[float]:
    """The `times` after one at which an event has changed the interval. Each interval has chances of its own."""
    if regime.interval != first.interval:
        seed = seed_for(seed, f"interval {regime.interval!r}")
    return itertools.dropwhile(lambda each: each <= time, times(regime, seed))


def exposed(space: Space, time: float) -> np.ndarray:
    """The flat mask of the cells that no barrier shelters."""
    return ~terrain.sheltered(space, time).ravel()
