"""Equilibria as one parameter moves, and the points at which they change."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from meanfield._curve import Curve, Node
from meanfield._diagram import Bifurcation, Branch, Diagram
from meanfield._equilibria import equilibria
from meanfield._reduced import Reduced, margins
from meanfield._stability import describe


def follow(reduced: Reduced, diagram: Diagram) -> None:
    """Add the `branches` and `bifurcations` to an empty diagram."""
    system, parameter, (low, high) = reduced.system, diagram.parameter, diagram.span
    traced: list[tuple[Curve, list[Node]]] = []
    # Round values are often special ones, so these are not round.
    waiting = list(low + (high - low) * np.array([0.5123, 0.00137, 0.99871, 0.1711, 0.3373, 0.6619, 0.8291, 1.3e-6]))
    present = system.parameters[system._items(parameter)[0]] * (1 + 1.7e-7)
    waiting += [present] * bool(low < present < high)
    tried: list[float] = []
    while waiting:
        tried.append(value := waiting.pop(0))
        for found in equilibria(system.with_parameters({parameter: value})):
            start = np.append(system._vector(found.state)[reduced.free], value)
            if found.dimension or any(_passes(*each, start) for each in traced):
                continue
            curve = Curve(reduced, parameter, (low, high), start)
            nodes = _both_ways(curve)
            traced.append((curve, nodes))
            _record(diagram, curve, nodes)
        marks = sorted([low, high, *(each.value for each in diagram.bifurcations)])
        gaps = [(a, b) for a, b in pairwise(marks) if b - a > 1e-6 * (high - low)]
        if not waiting and len(tried) < 40:
            waiting = [(a + b) / 2 for a, b in gaps if not any(a < each < b for each in tried)]
    diagram.bifurcations.sort(key=lambda each: each.value)


def _both_ways(curve: Curve) -> list[Node]:
    backward = [node._replace(tangent=-node.tangent) for node in _one_way(curve, -1)]
    closed = len(backward) > 9 and curve._closes(*backward[-2:])
    return backward[::-1] + ([] if closed else _one_way(curve, 1)[1:])


def _one_way(curve: Curve, direction: float) -> list[Node]:
    """At a jump, the piece beyond the corner has no equilibrium."""
    nodes = list(curve.follow(direction))
    at_a_corner = len(nodes) > 1 and np.array_equal(nodes[-1].point, nodes[-2].point)
    return nodes[:-1] if at_a_corner and curve.breaks_off(nodes[-1].point) else nodes


def _passes(curve: Curve, nodes: list[Node], point: np.ndarray) -> bool:
    if not np.array_equal(point[:-1] > 0, curve._moving[:-1]):
        return False
    size = curve.size(point)
    distances = np.array([np.linalg.norm((node.point - point) / size) for node in nodes])
    for index in np.argsort(distances)[:4]:
        # The point is on the branch if correcting from it, on a nearby node's piece, leaves it where it is.
        node = nodes[index]
        way = node.tangent / size
        along = (point - node.point) / size @ way / (way @ way)
        found = curve.correct(node.point + along * node.tangent, node) if distances[index] < 0.05 else None
        if found and np.linalg.norm((found.point - point) / size) < 1e-5 + 0.01 * distances[index]:
            return True
    return False


def _record(diagram: Diagram, curve: Curve, nodes: list[Node]) -> None:
    refined = nodes[:1]
    for before, after in pairwise(nodes):
        for near, far, new in changes(curve, before, after):
            refined += [near, far]
            same = (
                each.kind == new.kind
                and abs(each.value - new.value) < 1e-6 * np.ptp(diagram.span)
                and np.allclose(list(each.state.values()), list(new.state.values()), rtol=1e-4, atol=1e-5)
                for each in diagram.bifurcations
            )
            if not any(same) and min(abs(new.value - np.array(diagram.span))) > 1e-9 * np.ptp(diagram.span):
                diagram.bifurcations.append(new)
        refined.append(after)
    for end in (each for each in (nodes[0], nodes[-1]) if curve.breaks_off(each.point)):
        state = curve.system.system._named(np.maximum(curve.at(end.point).embed(end.point[:-1]), 0))
        diagram.bifurcations.append(Bifurcation("non-smooth", float(end.point[-1]), state, True, end.stable))
    states = np.array([curve.at(node.point).embed(node.point[:-1]) for node in refined])
    stable = np.array([node.stable and not _invaded_from_neutral(curve, node) for node in refined])
    diagram.branches.append(Branch(np.array([node.point[-1] for node in refined]), np.maximum(states, 0), stable))


def _invaded_from_neutral(curve: Curve, node: Node) -> bool:
    """Whether an invader grows although its eigenvalue is on the border, as it may be along a whole branch."""
    system = curve.at(node.point)
    neutral = abs(node.eigenvalues - system.system.discrete).min() < 1e-14
    return bool(neutral and describe(system, node.point[:-1]).invaded_by)


def changes(curve: Curve, before: Node, after: Node) -> Iterator[tuple[Node, Node, Bifurcation]]:
    """Each change of stability within a step, with the nodes on either side of it."""
    system = curve.system.system
    turns = before.tangent[-1] * after.tangent[-1] < 0
    corner = before.pieces is not None and after.pieces is not None and bool((before.pieces != after.pieces).any())
    for _ in range(len(before.eigenvalues)):
        if before.unstable == after.unstable and not (corner and turns):
            return
        count = before.unstable
        near, far = (before, after) if corner else curve.bisect(before, after, lambda node, n=count: node.unstable != n)  # type: ignore[misc]
        # The eigenvalue that has crossed is the least unstable one, on the side that has more of them.
        worse = max(near, far, key=lambda node: node.unstable)
        crossed = worse.eigenvalues[np.argsort(-margins(worse.eigenvalues, system.discrete))[worse.unstable - 1]]
        if np.isfinite(before.eigenvalues).sum() != np.isfinite(after.eigenvalues).sum():
            kind = "non-smooth"
        elif corner and turns:
            kind = "fold"
        elif abs(crossed.imag) > 1e-6 * abs(crossed) and abs(near.unstable - far.unstable) > 1:
            kind = "neimark-sacker" if system.discrete else "hopf"
        elif system.discrete and crossed.real < 0:
            kind = "flip"
        else:
            kind = "hopf" if corner else "fold" if turns else "transcritical"
        state = np.maximum(curve.at(near.point).embed(near.point[:-1]), 0)
        yield (
            near,
            far,
            Bifurcation(
                kind, float(near.point[-1]), system._named(state), corner, not min(near.unstable, far.unstable)
            ),
        )
        if corner:
            return
        before = far
