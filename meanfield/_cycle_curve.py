"""One branch of a flow's cycles, followed by pseudo-arclength steps."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from meanfield._collocation import Chart, Cycle, Solution, solve
from meanfield._diagram import Bifurcation, CycleBranch, between, outline
from meanfield._lyapunov import growth_along

SMALLEST = 0.01  # The amplitude, in logarithms, at which a branch leaves a Hopf point or is taken to reach one.
_LONGEST, _SHORTEST, _MOST_STEPS = 0.1, 1e-5, 400
_DEEPEST = 400  # Past exp(-400), a complex step underflows.


class Node(NamedTuple):
    cycle: Cycle
    tangent: Cycle
    points: np.ndarray
    multipliers: np.ndarray
    unstable: int
    clear: bool  # Whether each multiplier is further from the unit circle than its error.

    @property
    def period(self) -> float:
        return float(np.exp(self.cycle.log_period))


class Half(NamedTuple):
    """A branch in one direction, and why it ends."""

    nodes: list[Node]
    end: str


class CycleCurve:
    """The cycles that have the states of a chart. Their absent states stay absent, but count for stability."""

    def __init__(self, chart: Chart, span: tuple[float, float]) -> None:
        self._chart, self._span, self._width = chart, span, span[1] - span[0]
        self._fineness = 1.0

    def at_value(self, guess: Cycle) -> Node | None:
        """The cycle near a guess, at the guess's own value of the parameter."""
        return self.correct(guess, Cycle(guess.widths, 0 * guess.nodes, 0, 1))

    def correct(self, guess: Cycle, direction: Cycle) -> Node | None:
        """The cycle that lies across `direction` from a guess, on intervals as fine as its multipliers need."""
        for fineness in self._fineness * np.array([1, 2, 4]):
            found = solve(self._chart, guess, self._normal(direction, guess))
            if found is None or found.cycle.amplitude < guess.amplitude / 3:
                return None
            # Far from the unit circle, a rough multiplier still tells the side.
            margin = abs(np.log(abs(found.multipliers) + 1e-300)).min()
            if found.error < max(1e-4, min(0.05, margin / 20)) or (fineness > 3 and found.error < 0.02):
                self._fineness = min(3.1, fineness if found.error > 1e-6 else max(1, 0.8 * fineness))
                return self._node(found)
            widths = found.cycle.even_widths(2 * fineness)
            guess, direction = found.cycle.on(widths), direction.on(widths)
        return None

    def follow(self, first: Node) -> Half:
        nodes, length = [first], _LONGEST / 4
        while len(nodes) < _MOST_STEPS:
            while (following := self._step(nodes[-1], length)) is None:
                if (length := length / 3) < _SHORTEST:
                    return Half(nodes, "infinite period" if self._lingers(nodes, 3e-3) else "unresolved")
            nodes.append(following)
            if end := self._end(nodes):
                return Half(nodes, end)
            length = min(_LONGEST, 1.6 * length)
        return Half(nodes, "unresolved")

    def branch(self, nodes: list[Node], ends: tuple[str, str]) -> CycleBranch:
        """With each change of stability located. A node whose own stability is not clear is left out."""
        clear = [node for node in nodes if node.clear]
        refined, bifurcations = clear[:1], []
        for before, after in pairwise(clear):
            for _ in before.multipliers:
                if before.unstable == after.unstable:
                    break
                near, far = self._bisect(before, after)
                bifurcations.append(self._bifurcation(near, far, turns=before.tangent.value * after.tangent.value < 0))
                refined += [near, before := far]
            refined.append(after)
        refined = refined or nodes
        return CycleBranch(
            values=np.array([node.cycle.value for node in refined]),
            periods=np.array([node.period for node in refined]),
            stable=np.array([bool(clear) and not node.unstable for node in refined]),
            multipliers=np.array([node.multipliers for node in refined]),
            points=[node.points for node in refined],
            bifurcations=bifurcations,
            ends=ends,
        )

    def _normal(self, direction: Cycle, at: Cycle) -> Cycle:
        """The weights by which a change is measured along a direction."""
        weights = at.weights[:, :, None] / max(at.amplitude, 0.2) ** 2
        return Cycle(
            at.widths, direction.nodes * weights, direction.log_period / 2, direction.value * 9 / self._width**2
        )

    def _dot(self, one: Cycle, other: Cycle, at: Cycle) -> float:
        normal = self._normal(one, at)
        return (normal.nodes * other.nodes).sum() + normal.log_period * other.log_period + normal.value * other.value

    def _node(self, found: Solution) -> Node:
        cycle, chart = found.cycle, self._chart
        tangent = scaled(found.tangent, self._dot(found.tangent, found.tangent, cycle) ** -0.5)
        edges = np.append(0, cycle.widths.cumsum())
        phases = np.interp(np.linspace(0, len(cycle.widths), 16 * len(cycle.widths)), np.arange(len(edges)), edges)
        multipliers = found.multipliers
        if not chart.present.all():
            states = chart.states(cycle.nodes.reshape(-1, cycle.nodes.shape[2]), cycle.value)
            growth = growth_along(chart.at(cycle.value), states, cycle.weights.ravel() * np.exp(cycle.log_period))
            multipliers = np.append(multipliers, np.exp(np.minimum(list(growth.values()), 700)))
        margins = np.log(abs(multipliers) + 1e-300)
        return Node(
            cycle=cycle,
            tangent=tangent,
            points=chart.states(cycle.sampled(phases), cycle.value),
            multipliers=multipliers[np.argsort(-margins, kind="stable")],
            unstable=int((margins > 0).sum()),
            clear=bool(abs(margins).min() > 1e-6 + 10 * found.error),
        )

    def _step(self, node: Node, length: float) -> Node | None:
        widths = node.cycle.even_widths(self._fineness)
        cycle, tangent = node.cycle.on(widths), node.tangent.on(widths)
        # Beyond an equilibrium or a cycle of half the period, the same cycles come again. So no step may reach one.
        for now, change in ((cycle.swing, tangent.swing), (cycle.split, tangent.split)):
            shrinking = -(now * change).sum() / (now**2).sum()
            length = min(length, 0.5 / shrinking) if shrinking > 0 else length
        guess = cycle.moved(tangent, length)
        new = self.correct(guess, tangent) if self._span[0] <= guess.value <= self._span[1] else None
        reached = guess if new is None else new.cycle
        if (edge := float(np.clip(reached.value, *self._span))) != reached.value:
            share = (edge - cycle.value) / (reached.value - cycle.value)
            new = self.at_value(cycle.moved(tangent, share * length)._replace(value=edge))
            if new is not None:
                new = new._replace(
                    cycle=new.cycle._replace(value=edge), tangent=scaled(new.tangent, np.sign(tangent.value))
                )
        if new is None:
            return None
        miss = new.cycle.on(widths).moved(guess, -1)
        gentle = self._dot(new.tangent.on(widths), tangent, cycle) > 0.9 or length < _LONGEST / 30
        return new if gentle and self._dot(miss, miss, cycle) < (1.1 * length + 1e-3) ** 2 else None

    def _end(self, nodes: list[Node]) -> str | None:
        before, node = nodes[-2:]
        cycle, present = node.cycle, self._chart.present
        if cycle.value in self._span:
            return "range"
        if cycle.amplitude < min(SMALLEST, before.cycle.amplitude):
            return "hopf"
        if abs(cycle.split).max() < min(SMALLEST * cycle.amplitude, abs(before.cycle.split).max()):
            return "flip"
        if (node.points.max(axis=0) < 1e-6 * nodes[0].points.max(axis=0))[present].any():
            return "extinction"
        if len(nodes) > 8 and not any(each.clear for each in nodes[-8:]):
            still = np.ptp([each.cycle.value for each in nodes]) < 1e-6 * self._width
            return "neutral" if still and not any(each.clear for each in nodes) else "unresolved"
        if self._lingers(nodes, 1e-4):
            return "infinite period"
        if abs(cycle.nodes).max() > _DEEPEST:
            return "infinite period" if self._lingers(nodes, 3e-3) else "trough"
        first, marks = nodes[0], [outline(each.cycle.value, each.period, each.points) for each in nodes[-2:]]
        mark = outline(first.cycle.value, first.period, first.points)
        if len(nodes) > 12 and between(mark, np.array(marks), self._width):
            alike = first.tangent.value * node.tangent.value > 0
            return "closed" if alike and np.ptp([each.cycle.value for each in nodes]) > 0.005 * self._width else None
        return None

    def _lingers(self, nodes: list[Node], drift: float) -> bool:
        """Whether the period alone still grows, while the cycle all but stops at some point.

        For each e-fold of the period, the parameter may move by the part `drift` of its range.
        """
        if nodes[-1].period < 1.5 * min(each.period for each in nodes):
            return False
        before, node = nodes[-2:]
        longer = node.cycle.log_period - before.cycle.log_period
        if not abs(node.cycle.value - before.cycle.value) < drift * self._width * longer:
            return False
        size = np.ptp(node.points, axis=0) + 1e-300
        speeds = abs(self._chart.at(node.cycle.value).system(node.points.T).T / size).max(axis=1)
        steady = abs(np.ptp(before.points, axis=0) / size - 1)[self._chart.present].max() < 0.05 * longer
        return bool(steady and speeds.min() < 1e-2 * speeds.max())

    def _bisect(self, before: Node, after: Node) -> tuple[Node, Node]:
        for _ in range(18):
            middle = self.correct(
                scaled(before.cycle.moved(after.cycle.on(before.cycle.widths), 1), 0.5), before.tangent
            )
            if middle is None:
                break
            before, after = (middle, after) if middle.unstable == before.unstable else (before, middle)
        return before, after

    def _bifurcation(self, near: Node, far: Node, *, turns: bool) -> Bifurcation:
        worse = max(near, far, key=lambda node: node.unstable)
        crossed = worse.multipliers[worse.unstable - 1]
        if abs(crossed.imag) > 1e-6 * abs(crossed):
            kind = "neimark-sacker"
        else:
            kind = "flip" if crossed.real < 0 else "fold" if turns else "transcritical"
        state = self._chart.system.system._named(near.points[0])
        stable_side = not min(near.unstable, far.unstable)
        return Bifurcation(kind, float(near.cycle.value), state, corner=False, stable_side=stable_side)


def scaled(direction: Cycle, factor: float) -> Cycle:
    return direction.moved(direction, factor - 1)
