"""The contact process beside plain Mesa agents and beside EoN.

The peers are too slow to run as long as Ecotone, so they run a shorter time and speeds are for a unit of time.
Ecotone's time includes converting the graph.
"""

import time
from collections.abc import Iterator

import EoN
import mesa
import networkx
import numpy as np
from mesa.discrete_space import FixedAgent, OrthogonalVonNeumannGrid

from benchmarks.figure import Figure
from benchmarks.timing import Runner, beside, one_core, ours

SIDE, NODES = 256, 100_000


class Site(FixedAgent):
    occupied = True

    def act(self) -> None:
        """It is called twice in a unit of time on average, which is the highest rate."""
        if self.occupied:
            self.occupied = self.random.random() >= 0.5
        else:
            self.occupied = self.cell.neighborhood.select_random_agent().occupied


def _mesa(duration: float) -> Runner:
    def run(seed: int) -> tuple[float, float]:
        model = mesa.Model(rng=seed)
        sites = []
        for cell in OrthogonalVonNeumannGrid((SIDE, SIDE), torus=True, random=model.random).all_cells:
            sites.append(site := Site(model))
            site.cell = cell
        start = time.perf_counter()
        for site in model.random.choices(sites, k=int(2 * duration * len(sites))):
            site.act()
        return time.perf_counter() - start, sum(site.occupied for site in sites) / len(sites)

    return run


def _eon(graph: networkx.Graph, rate: float, duration: float, start: float) -> Runner:
    def run(seed: int) -> tuple[float, float]:
        began = time.perf_counter()
        infected = EoN.fast_SIS(graph, rate, 1, rho=start, tmax=duration, rng=np.random.default_rng(seed))[2]
        return time.perf_counter() - began, infected[-1] / len(graph)

    return run


def measure(rounds: int) -> Iterator[Figure]:
    with one_core():
        lattice, grid = ours(size=SIDE, time=2000), networkx.grid_2d_graph(SIDE, SIDE, periodic=True)
        grid = networkx.convert_node_labels_to_integers(grid)
        yield beside(f"levins, {SIDE}²", lattice, _mesa(10), rounds, 0.08, "x Mesa", 2000 / 10, at_least=1000)
        yield beside(
            f"levins, {SIDE}²", lattice, _eon(grid, 0.5, 10, 0.5), rounds, 0.08, "x EoN", 2000 / 10, at_least=1000
        )
        graph = networkx.random_regular_graph(6, NODES, seed=1)
        network = ours(network=graph, time=1000, initial={"occupied": 0.45})
        name = f"levins, a random graph of {NODES:,} nodes"
        yield beside(name, network, _eon(graph, 2 / 6, 4, 0.45), rounds, 0.02, "x EoN", 1000 / 4, at_least=200)
