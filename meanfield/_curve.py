"""One branch of equilibria, followed by pseudo-arclength steps."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from meanfield._compile import STEP
from meanfield._jumps import jumps_at
from meanfield._reduced import Reduced, margins

_LONGEST, _SHORTEST, _MOST_STEPS = 0.02, 1e-10, 5000


class Node(NamedTuple):
    point: np.ndarray  # The free states, and then the parameter.
    tangent: np.ndarray
    pieces: np.ndarray | None
    eigenvalues: np.ndarray
    unstable: int

    @property
    def stable(self) -> bool:
        return not self.unstable and not np.isnan(self.eigenvalues).any()


class Curve:
    """The branch through an equilibrium. Its absent states stay absent.

    At any time it follows one smooth piece of the equations. Where that piece ends in a corner, it changes to the
    next, so it can turn by any angle there, and cannot step over a narrow ramp.
    """

    def __init__(self, system: Reduced, parameter: str, span: tuple[float, float], start: np.ndarray) -> None:
        self.system, self._parameter, self._span, self._start = system, parameter, span, start
        self._floor = np.append(np.where(system.is_share, 1, system.size(start[:-1])), span[1] - span[0])
        self._moving = np.append(start[:-1] > 0, True)
        # The ratios of vanishing pairs cannot be resolved, so a branch of them ends just short of the boundary.
        if system.pairs:
            self._least = np.minimum(1e-7, 1e-3 * system.pairs.ends @ self.at(start).embed(start[:-1]))
        # Nor can a branch be followed into a power's zero, which it may approach like exp(-1000 * parameter).
        bases = self._bases(start)
        self._powered = bases > 0
        self._least_bases = np.minimum(1e-7, 1e-3 * bases[self._powered])

    def _bases(self, point: np.ndarray) -> np.ndarray:
        compiled = self.system.system._compiled
        if not compiled.base_count:
            return np.empty(0)
        here = self.at(point)
        return compiled.kinks(here.embed(point[:-1]), here.system._values)[: compiled.base_count]

    def size(self, point: np.ndarray) -> np.ndarray:
        return np.append(np.maximum(abs(point[:-1]), self._floor[:-1]), self._floor[-1])

    def at(self, point: np.ndarray) -> Reduced:
        return self.system.at({self._parameter: point[-1]})

    def breaks_off(self, point: np.ndarray) -> bool:
        """Whether the equations jump at this end of the branch, within the range."""
        low, high = self._span
        if not self.system.system._compiled.can_jump or min(point[-1] - low, high - point[-1]) < 1e-6 * (high - low):
            return False
        return bool(jumps_at(lambda points: self.at(points).residual(points[:-1]), point).any())

    def follow(self, direction: float) -> Iterator[Node]:
        """Nodes from the start on. A corner comes twice, once on each piece."""
        heading = np.append(np.zeros(len(self._start) - 1), direction)
        node, length = self._node(self._start, heading, self.at(self._start).pieces_at(self._start[:-1])), _LONGEST / 8
        yield node
        for count in range(_MOST_STEPS):
            while (following := self._step(node, length)) is None:
                if (length := length / 2) < _SHORTEST:
                    return
            if self._strays(following):
                following, beyond = self.bisect(node, following, self._strays)
                yield following
                if self._outside(beyond):
                    return
                following = self._turn_corner(following, beyond)
            yield following
            if (following.point[:-1] > 1e9 * self._floor[:-1]).any() or (count > 8 and self._closes(node, following)):
                return
            node, length = following, min(_LONGEST, 1.6 * length)

    def bisect(self, before: Node, after: Node, changed: Callable[[Node], bool]) -> tuple[Node, Node]:
        """The nodes on either side of the place where `changed` comes true, as close as they can be had."""
        for _ in range(36):
            middle = self.correct((before.point + after.point) / 2, before)
            if middle is None:
                break
            before, after = (before, middle) if changed(middle) else (middle, after)
        return before, after

    def correct(self, guess: np.ndarray, previous: Node) -> Node | None:
        """The point of the branch in the plane through `guess` that is normal to the previous tangent."""
        point, size, moving = guess.copy(), self.size(guess), self._moving
        normal = (previous.tangent / size)[moving]
        for _ in range(8):
            residual, matrix = self._linearize(point, previous.pieces)
            matrix = np.vstack([(matrix * size)[moving[:-1]][:, moving], normal])
            try:
                change = np.linalg.solve(matrix, np.append(-residual[moving[:-1]], 0))
            except np.linalg.LinAlgError:
                return None
            point[moving] += change * size[moving]
            if not np.isfinite(point).all():
                return None
            if abs(change).max() < 1e-10:
                return self._node(point, previous.tangent, previous.pieces)
        return None

    def _linearize(self, point: np.ndarray, pieces: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The residual, and its derivatives by the states and the parameter."""
        stepped = point[:, None] + 1j * STEP * np.eye(len(point))
        values = self.at(stepped).residual(stepped[:-1], pieces)
        return values[:, 0].real, values.imag / STEP

    def _node(self, point: np.ndarray, heading: np.ndarray, pieces: np.ndarray | None) -> Node:
        size, moving, discrete = self.size(point), self._moving, self.system.system.discrete
        matrix = np.nan_to_num(self._linearize(point, pieces)[1])
        scaled = (matrix * size / size[:-1, None])[moving[:-1]][:, moving]
        tangent = np.zeros(len(point))
        tangent[moving] = np.linalg.svd(scaled)[2][-1] if scaled.size else 1
        tangent *= size * (1 if tangent @ (heading / size) >= 0 else -1)
        here = self.at(point)
        if self.system.pairs or here.system._kinked(here.embed(point[:-1])):
            eigenvalues = here.spectra(point[:-1, None], pieces)[0]
        else:
            eigenvalues = np.linalg.eigvals(matrix[:, :-1] + discrete * np.eye(len(matrix))).astype(complex)
        return Node(point, tangent, pieces, eigenvalues, int((margins(eigenvalues, discrete) > 1e-13).sum()))

    def _step(self, node: Node, length: float) -> Node | None:
        guess, size = node.point + length * node.tangent, self.size(node.point)
        # A step stops just past an end of the range, since the equations may have no value much further out.
        low, high = self._span[0] - 1e-9 * size[-1], self._span[1] + 1e-9 * size[-1]
        if not low <= guess[-1] <= high:
            guess = node.point + node.tangent * (np.clip(guess[-1], low, high) - node.point[-1]) / node.tangent[-1]
        new = self.correct(guess, node)
        if new is None or np.linalg.norm((new.point - guess) / size) > length / 4:
            return None
        old_way, new_way = (each.tangent / size for each in (node, new))
        before, after = (self._switches(each.point, each.pieces)[self.system.corners :] for each in (node, new))
        gentle = old_way @ new_way > 0.985 * np.linalg.norm(old_way) * np.linalg.norm(new_way)
        return new if gentle and (abs(after - before) < 0.3 + np.minimum(abs(before), abs(after)) / 2).all() else None

    def _switches(self, point: np.ndarray, pieces: np.ndarray | None) -> np.ndarray:
        return self.at(point).switches(point[:-1], pieces)

    def _wrong_side(self, point: np.ndarray, pieces: np.ndarray | None) -> np.ndarray:
        if pieces is None:
            return np.zeros(0, bool)
        return self._switches(point, pieces)[: self.system.corners] * np.sign(pieces) < -1e-11

    def _outside(self, node: Node) -> bool:
        states = self.at(node.point).embed(node.point[:-1])
        if self.system.pairs and (self.system.pairs.ends @ states < self._least)[self._least > 0].any():
            return True
        if self._powered.any() and (self._bases(node.point)[self._powered] < self._least_bases).any():
            return True
        return not self._span[0] <= node.point[-1] <= self._span[1] or bool(states.min() < -1e-13)

    def _strays(self, node: Node) -> bool:
        return self._outside(node) or bool(self._wrong_side(node.point, node.pieces).any())

    def _turn_corner(self, corner: Node, beyond: Node) -> Node:
        assert corner.pieces is not None
        crossed = self._wrong_side(beyond.point + 1e-10 * beyond.tangent, corner.pieces)
        crossed |= self._wrong_side(beyond.point, corner.pieces)
        pieces = np.where(crossed, -corner.pieces, corner.pieces)
        node, first = self._node(corner.point, corner.tangent, pieces), crossed.argmax()
        ahead, behind = (self._switches(node.point + way * node.tangent, pieces)[first] for way in (1e-7, -1e-7))
        return node if (ahead - behind) * np.sign(pieces[first]) > 0 else node._replace(tangent=-node.tangent)

    def _closes(self, node: Node, following: Node) -> bool:
        """Whether a step passes through the start again."""
        size = self.size(self._start)
        one, other = ((each.point - self._start) / size for each in (node, following))
        return bool(np.linalg.norm(one) + np.linalg.norm(other) < 1.002 * np.linalg.norm(other - one))
