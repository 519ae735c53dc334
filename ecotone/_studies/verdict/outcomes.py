"""Replicates, sorted by where they end."""

import numpy as np

from ecotone._studies.verdict.evidence import Evidence


def groups(evidence: Evidence) -> list[np.ndarray]:
    """The replicates of each outcome, the commonest first."""
    series = evidence.series
    if not evidence.rhythm.is_steady:  # What the conditions do to a replicate is no outcome of its own.
        series = np.maximum(evidence.departures + evidence.predicted_mean, 0)
    late = series[:, -max(1, series.shape[1] // 4) :].mean(axis=1)
    # A loss sets replicates apart unless the others are about to follow.
    lost = np.isfinite(evidence.lost) & (late.max(axis=0) > 2 * evidence.allowed)
    labels = np.unique(lost, axis=0, return_inverse=True)[1].ravel()
    alike, wobbles = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)], series.std(axis=1)
    found = [part for members in alike for part in _parted(evidence, late, wobbles, members)]
    return sorted(found, key=lambda members: (-len(members), members[0]))


def _parted(evidence: Evidence, late: np.ndarray, wobbles: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """Split at a gap that is wide beside the tolerance, each run's own fluctuation, and the spread on each side."""
    if len(members) < 2:
        return [members]
    wobble = np.median(wobbles[members], axis=0)
    counting = np.sqrt(late[members].max(axis=0) / evidence.unit)
    least = np.max([2 * evidence.allowed, 4 * wobble, 6 * counting], axis=0)
    for state, values in enumerate(late[members].T):
        order = values.argsort()
        gaps = np.diff(values[order])
        sides = np.split(order, [gaps.argmax() + 1])
        if gaps.max() > max(least[state], 3 * max(values[side].std() for side in sides)):
            return [part for side in sides for part in _parted(evidence, late, wobbles, np.sort(members[side]))]
    return [members]
