"""How far each state's average may lie from the mean field's, for one group of replicates."""

from collections.abc import Callable
from functools import partial

import numpy as np

from abm.fluctuation import Fluctuation
from abm.statistics import error_across, margin_across, student
from ecotone._result.verdict import Group
from ecotone._studies.verdict import series
from ecotone._studies.verdict.evidence import Evidence

_UNEVEN = 5  # Times less risk where conditions do not recur, since one brief spell may then hold most of the chance.
_DEGREES = 30  # Of freedom, for an error that is known well.


class Gaps:
    """Arrays have a value for each state. A state that is `gone` from all the group is taken to stay at 0.

    Where conditions change, neither side comes to rest. The gap is then that of the averaged time, and only the gap's
    own course shows its error and its drift.
    """

    def __init__(self, evidence: Evidence, group: Group) -> None:
        self._evidence, own = evidence, evidence.series[group.members]
        self.gone = np.isfinite(evidence.lost[group.members]).all(axis=0)
        self._certain, self._unknown = self.gone, np.zeros(len(self.gone), bool)
        mean, is_steady = np.where(self.gone, 0, group.mean), evidence.rhythm.is_steady
        if not is_steady:
            group = _matched(evidence, group)
            mean, self._certain = evidence.evened[group.members].mean(axis=0), self.gone & (group.mean == 0)
        if is_steady and evidence.ended[group.members].all() and np.count_nonzero(own[:, -1].any(axis=0)) <= 1:
            mean, self._certain = own[:, -1].mean(axis=0), np.ones(len(mean), bool)  # One state has taken all.
        elif len(own) == 1:  # Where chance has left a state for good, its series shows nothing of that chance.
            still = evidence.ended[group.members[0]] | (np.ptp(own[0], axis=0) == 0)
            shared = np.count_nonzero(own[0, -1]) > 1
            self._unknown = still & shared & (mean > 0) & ~np.isclose(mean, evidence.start, rtol=1e-9)
        self.gap = mean - evidence.predicted_mean
        self.lattice_drift = self.predicted_drift = np.zeros(len(mean))
        if is_steady:
            self.lattice_drift = np.where(self._certain, 0, np.maximum(series.yet_to_drift(own), -mean))
            self.predicted_drift = np.maximum(series.yet_to_drift(evidence.predicted[None]), -evidence.predicted_mean)
        elif not evidence.rhythm.passing:
            self.lattice_drift = np.where(self._certain, 0, series.yet_to_drift(evidence.departures[group.members]))
        self._margin = (_margin_of if is_steady else _margin_under_change)(evidence, group)

    def margin(self, risk: float) -> np.ndarray:
        """What chance adds to the gap or takes from it, at most, but for this risk."""
        margin = np.where(self._certain, 0, np.where(self._unknown, np.inf, self._margin(risk)))
        if self._evidence.stochastic:
            return np.hypot(margin, Fluctuation(self._evidence.predicted[None], lead=1).margin(risk))
        return margin

    def bounds(self, risk: float) -> tuple[np.ndarray, np.ndarray]:
        """The interval, stretched by however far either side may yet drift."""
        margin = self.margin(risk)
        low = self.gap - margin + np.minimum(self.lattice_drift, 0) - np.maximum(self.predicted_drift, 0)
        high = self.gap + margin + np.maximum(self.lattice_drift, 0) - np.minimum(self.predicted_drift, 0)
        return low, high


def _matched(evidence: Evidence, group: Group) -> Group:
    """Its replicates whose noise the prediction has met, unless those are too few to tell anything."""
    members = group.members[group.members < evidence.matched]
    return group._replace(members=members) if len(members) >= series.SEVERAL else group


def _margin_of(evidence: Evidence, group: Group) -> Callable[[float], np.ndarray]:
    members, own = group.members, evidence.series[group.members]
    if len(own) >= series.SEVERAL or (len(own) > 1 and evidence.ended[members].any()):
        return partial(margin_across, evidence.means[members])
    if len(own) > 1:
        return evidence.fluctuation(own, members).margin
    # What the two sides do in step, as under periodic fire, is no error.
    shared = (own[0] - evidence.predicted).std(axis=0) < own[0].std(axis=0) / 2
    return evidence.fluctuation(own - shared * evidence.predicted, members).margin


def _margin_under_change(evidence: Evidence, group: Group) -> Callable[[float], np.ndarray]:
    members, stretches = group.members, evidence.stretches
    departures, evened = evidence.departures[members], evidence.evened[members]
    if len(members) >= series.SEVERAL or (len(members) > 1 and evidence.ended[members].any()):
        return partial(margin_across, evened)
    fluctuation = evidence.fluctuation(departures, members)
    caution = _UNEVEN if evidence.rhythm.passing else 1
    if not evidence.misses_seasons:
        return lambda risk: fluctuation.margin(risk / caution)
    # An average is made of observations at random moments, which err where the cover moves fast. No sample shows that.
    observing = np.full(evened.shape[1], np.inf)
    if len(members) > 1:
        observing = error_across(evened - departures.mean(axis=1))
    elif stretches is not None:
        observing = np.sqrt((np.diff(stretches, 2, axis=0) ** 2).sum(axis=0) / 6) / len(stretches)
    degrees = len(members) - 1 or _DEGREES
    return lambda risk: np.hypot(fluctuation.margin(risk / caution), student(degrees, risk) * observing)
