"""A map's cycles as one parameter moves. One of period k is an equilibrium of k steps taken as one."""

from collections import Counter
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np

from meanfield._branches import changes
from meanfield._curve import Curve, Node
from meanfield._diagram import CycleBranch, Diagram, Orbit, between, outline
from meanfield._lyapunov import orbit
from meanfield._reduced import Reduced
from meanfield._systems import Map
from meanfield._trajectories import Stopped

_LONGEST_PERIOD, _MOST_BRANCHES, _MOST_STEPS = 16, 8, 300
_MOST_UNSTABLE = 5  # The multiplier at which a cycle is left.


def follow(system: Map, diagram: Diagram) -> None:
    """Add the `cycles` to a diagram that has its `orbits`, first of the periods that are met most often."""
    seeds = [each for each in diagram.orbits if each.kind == "cycle" and len(each.points) <= _LONGEST_PERIOD]
    counts, tries = Counter(each.period for each in seeds), 0
    for seed in sorted(seeds, key=lambda each: (-counts[each.period], each.period, each.lyapunov or 0)):
        if tries < _MOST_BRANCHES and not diagram._has_cycle(seed.value, len(seed.points), seed.points):
            tries += 1
            with suppress(Stopped):  # An unstable cycle may lead out of the feasible region.
                if len((branch := _MapCurve(system, diagram, seed).branch()).values) > 3:
                    diagram.cycles.append(branch)
    diagram.cycles.sort(key=lambda each: each.values.min())


class _MapCurve:
    """The branch through one cycle of the orbit diagram. It follows a single point of the cycle."""

    def __init__(self, system: Map, diagram: Diagram, seed: Orbit) -> None:
        self._system, self._diagram, self._period = system, diagram, len(seed.points)
        self._outline = outline(seed.value, self._period, seed.points)
        reduced = Reduced(system._repeated(self._period))
        absent = seed.points.max(axis=0) < 1e-12 * reduced.sizes
        state = np.where(absent, 0, seed.points[seed.points[:, ~absent].min(axis=1).argmax()])
        self._curve = Curve(reduced, diagram.parameter, diagram.span, np.append(state[reduced.free], seed.value))

    def branch(self) -> CycleBranch:
        backward, first = self._half(-1)
        forward, last = ([], first) if first == "closed" else self._half(1)
        nodes = [node._replace(tangent=-node.tangent) for node in backward[::-1]] + forward[1:]
        refined, bifurcations = nodes[:1], []
        for before, after in pairwise(nodes):
            for near, far, new in changes(self._curve, before, after):
                refined += [near, far]
                bifurcations.append(new)
            refined.append(after)
        return CycleBranch(
            values=np.array([node.point[-1] for node in refined]),
            periods=np.full(len(refined), float(self._period)),
            stable=np.array([node.stable for node in refined]),
            multipliers=np.array([node.eigenvalues[np.argsort(-abs(node.eigenvalues))] for node in refined]),
            points=[self._points(node) for node in refined],
            bifurcations=bifurcations,
            ends=(first, last),
        )

    def _half(self, direction: float) -> tuple[list[Node], str]:
        """The nodes in one direction, and why they end."""
        course = self._curve.follow(direction)
        nodes, turns = [next(course)], 0
        for node in islice(course, _MOST_STEPS):
            if merging := self._merging(nodes[-1], node):
                return [*nodes, merging], "flip"
            turns += nodes[-1].tangent[-1] * node.tangent[-1] < 0
            nodes.append(node)
            if abs(node.eigenvalues).max() > _MOST_UNSTABLE:
                return nodes, "unstable"
            if turns > 1 and not turns % 2 and self._passes_seed(*nodes[-2:]):
                return nodes, "closed"
        span = np.array(self._diagram.span)
        if abs(nodes[-1].point[-1] - span).min() < 1e-7 * np.ptp(span):
            return nodes, "range"
        dying = (self._points(nodes[-1]).max(axis=0) < 1e-6 * self._points(nodes[0]).max(axis=0)).any()
        return nodes, "extinction" if dying else "unresolved"

    def _merging(self, before: Node, after: Node) -> Node | None:
        """Where within a step the cycle merges with one of half its period, if it does."""
        if self._period % 2 or (gap := self._split(before)) @ self._split(after) > 0 or abs(gap).max() > 0.2:
            return None
        last, _ = self._curve.bisect(before, after, lambda node: bool(gap @ self._split(node) < 1e-4 * abs(gap).max()))
        return last._replace(unstable=before.unstable, tangent=before.tangent)

    def _passes_seed(self, before: Node, after: Node) -> bool:
        """At any of the cycle's points: once around a loop, each may have taken the place of another."""
        marks = np.array([outline(node.point[-1], self._period, self._points(node)) for node in (before, after)])
        return between(self._outline, marks, width=0)

    def _points(self, node: Node) -> np.ndarray:
        here = self._system.with_parameters({self._diagram.parameter: node.point[-1]})
        return orbit(here, np.maximum(self._curve.at(node.point).embed(node.point[:-1]), 0), self._period)

    def _split(self, node: Node) -> np.ndarray:
        rows = self._points(node)
        return (rows[-1] - rows[self._period // 2 - 1]) / (rows.max(axis=0) + 1e-300)
