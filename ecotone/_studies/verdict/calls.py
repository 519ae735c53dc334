"""The verdict on one group of replicates that end alike.

The mean field agrees if every state's gap is surely within the tolerance, and differs if one is surely outside it.
"""

import math
from typing import NamedTuple

import numpy as np

from ecotone._result.verdict import AGREES, DIFFERS, UNDECIDED, Group, Remedy
from ecotone._studies.intervals import LEAST_FIRES
from ecotone._studies.verdict.evidence import Evidence
from ecotone._studies.verdict.gaps import Gaps
from ecotone._studies.verdict.series import SEVERAL

LEAST_SAMPLES, _LEAST_LIFETIMES = 8, 5
_FEW = 100  # Cells or individuals. With fewer, chance alone can end a population.
_ENOUGH = 10  # Replicates, from whose spread it can be told how many are needed.
_OUT_OF_STEP = 1009 / 200  # It takes the usual number of steps between samples to a prime.


class Call(NamedTuple):
    word: str
    reason: str
    advice: str = ""
    remedy: Remedy | None = None


class Risks(NamedTuple):
    """Those of the two-sided intervals on which each word rests."""

    agrees: float
    differs: float


def risks(evidence: Evidence, caution: float) -> Risks:
    """To agree wrongly, one given state must err to one side. To differ wrongly, any may err to either side."""
    return Risks(0.05 / caution, 0.04 / caution / max(len(evidence.states), 2))


def obstacle(evidence: Evidence) -> Call | None:
    """What rules out a verdict, whatever the gaps are."""
    if evidence.omits:
        return Call(UNDECIDED, f"The equations leave out {evidence.omits}, so they are those of another model.")
    if evidence.larger == "size" and evidence.unit[0] * evidence.allowed[0] < 1:
        return Call(UNDECIDED, "The lattice is too small: one cell is more than the tolerance.", _raise(evidence, 16))
    if evidence.lifetimes < _LEAST_LIFETIMES:
        return _longer("The run is too short: it has hardly left its start.", 4 * _LEAST_LIFETIMES / evidence.lifetimes)
    if len(evidence.predicted) < LEAST_SAMPLES:
        reason = "The series is too short to show whether it has settled."
        remedy = Remedy(samples=100 / len(evidence.predicted))
        return Call(UNDECIDED, reason, "Raise the samples or the time, or shorten the burn-in.", remedy)
    reason = "The run has too few random fires: each strikes much of it at once, so size does not even them out."
    if evidence.stochastic and (each := evidence.random_fires / len(evidence.means)) < LEAST_FIRES:
        return _longer(reason, LEAST_FIRES / max(each, 1))  # Replicates add none to the one history of the equations.
    if evidence.random_fires < LEAST_FIRES:
        return _more(reason, LEAST_FIRES / (evidence.random_fires or 1))
    return None


def weigh(evidence: Evidence, group: Group, risk: Risks, *, cycling: bool) -> Call:
    gaps, allowed = Gaps(evidence, group), evidence.allowed
    low, high = gaps.bounds(risk.agrees)
    inside = (low >= -allowed) & (high <= allowed)
    missing = gaps.gone & (evidence.predicted_mean > allowed)
    if not evidence.rhythm.is_steady:  # An event or a bad spell may end it in the mean field too.
        missing &= evidence.last > 0
    if call := _of_loss(evidence, group, missing, risk):
        return call
    lowest, highest = gaps.bounds(risk.differs)
    if (outside := (lowest > allowed) | (highest < -allowed)).any():
        state = _worst(np.where(outside, abs(gaps.gap), -1), allowed)
        return Call(DIFFERS, f"{_gap(evidence, state, gaps.gap)}, and the tolerance is {allowed[state]:.2g}.")
    swings = evidence.predicted.std(axis=0), np.median(evidence.series[group.members].std(axis=1), axis=0)
    if cycling and not evidence.stochastic and (swings[0] - 2 * swings[1] > allowed).any():
        return Call(DIFFERS, "The mean field cycles, and the lattice as a whole does not follow it.")
    if inside.all():
        state = _worst(abs(gaps.gap), allowed)
        largest = f"{abs(gaps.gap[state]):.2g}, in {evidence.states[state]}"
        return Call(AGREES, f"The largest gap is {largest}, and the tolerance is {allowed[state]:.2g}.")
    return _of_doubt(evidence, group, gaps, _worst(np.where(inside, -1, np.minimum(high - low, 1e100)), allowed), risk)


def with_enough(reason: str, count: int) -> Call:
    """For so few replicates that they cannot tell how many it would take."""
    return Call(UNDECIDED, reason, f"Run {_ENOUGH} replicates or more.", Remedy(replicates=_ENOUGH / count))


def _of_loss(evidence: Evidence, group: Group, missing: np.ndarray, risk: Risks) -> Call | None:
    """Why it may mean little that states which the mean field keeps are `missing` from the whole group."""
    if evidence.larger and len(unlucky := np.flatnonzero(missing & (evidence.fewest < _FEW))):
        name, fewest = evidence.names[unlucky[0]], evidence.fewest[unlucky[0]]
        number = f"only {fewest:.0f}" if fewest >= 1 else "less than one"
        reason = f"The numbers are too small: {name} died out, but even the mean field at times has {number} of it."
        advice = _raise(evidence, 10 * _FEW / fewest) if fewest > 1e-3 else "No real landscape is large enough."
        return Call(UNDECIDED, reason, f"{advice} At these numbers, the equations miss the extinction.")
    if not missing.any() or not (evidence.drifted[group.members].mean(axis=0) >= 0.5)[missing].all():
        return None
    # Under neutral drift, the replicates that win all make up for those that lose. So many losses rule that out.
    winners = (evidence.predicted_mean - evidence.allowed)[missing] / evidence.most[missing]
    needed = math.log(risk.differs) / math.log1p(-min(winners.max(), 0.5))
    if len(group.members) >= needed:
        return None
    name = evidence.names[np.flatnonzero(missing)[winners.argmax()]]
    reason = f"Chance alone could have ended {name} as it did, and may favor it in other replicates."
    return _more(reason, needed / len(group.members), time=False)


def _of_doubt(evidence: Evidence, group: Group, gaps: Gaps, state: int, risk: Risks) -> Call:
    """What would settle the state that is most in doubt."""
    name, allowed, gap, count = evidence.states[state], evidence.allowed[state], gaps.gap[state], len(group.members)
    margin = gaps.margin(risk.differs if abs(gap) > allowed else risk.agrees)[state]
    drifts = abs(gaps.lattice_drift[state]), abs(gaps.predicted_drift[state])
    if np.isinf(margin):
        return with_enough(f"One run cannot tell how much of where {name} has come to rest is chance.", count)
    if not evidence.rhythm.is_steady and drifts[0] > margin / 2:
        reason = f"The gap in {name} is still changing, by a trend or by chance."
        return with_enough(reason, count) if count < SEVERAL else _longer(reason, 3)
    if count < SEVERAL and drifts[0] > margin / 2 and drifts[1] < allowed / 4:
        reason = f"On the lattice, {name} is still changing, by a trend or by chance, while the mean field rests."
        return with_enough(reason, count)
    if sum(drifts) > margin or (count < SEVERAL and drifts[1] > allowed):
        where = "on the lattice" if drifts[0] > drifts[1] else "in the mean field"
        return _longer(f"The run is too short: {name} is still changing {where}.", 3)
    reason = f"{_gap(evidence, state, gaps.gap)}, give or take {margin:.2g}, and the tolerance is {allowed:.2g}."
    if evidence.misses_seasons and count < SEVERAL:
        advice = "The samples meet only a few of the seasons. Take 1010 samples, or run replicates."
        return Call(UNDECIDED, reason, advice, Remedy(samples=_OUT_OF_STEP))
    factor = (margin / max(abs(abs(gap) - allowed), allowed / 4, 1e-100)) ** 2
    if count < SEVERAL and factor * count > _ENOUGH:  # Much of such a margin is doubt about the error itself.
        return with_enough(reason, count)
    if evidence.matched < len(evidence.means):  # The equations meet the noise of no more replicates.
        return _longer(reason, factor)
    return _more(reason, factor, time=not evidence.rhythm.passing)


def _more(reason: str, factor: float, *, time: bool = True) -> Call:
    advice = f"Multiply the replicates{' or the time' if time else ''} by {_round_up(factor):g} or more."
    return Call(UNDECIDED, reason, advice, Remedy(replicates=_round_up(factor)))


def _longer(reason: str, factor: float) -> Call:
    advice = f"Make the time at least {_round_up(factor):g} times as long."
    return Call(UNDECIDED, reason, advice, Remedy(time=_round_up(factor)))


def _gap(evidence: Evidence, state: int, gap: np.ndarray) -> str:
    side = "higher" if gap[state] > 0 else "lower"
    return f"On the lattice, {evidence.states[state]} is {abs(gap[state]):.3g} {side} than in the mean field"


def _worst(values: np.ndarray, allowed: np.ndarray) -> int:
    """The last of equals, since a cell model's first state only mirrors the others."""
    ratios = values / np.maximum(allowed, 1e-200)
    return int(np.flatnonzero(ratios >= ratios.max() - 1e-6 * abs(ratios.max()))[-1])


def _raise(evidence: Evidence, factor: float) -> str:
    """The numbers grow with the square of the size."""
    factor = _round_up(math.sqrt(factor) if evidence.larger == "size" else factor)
    return f"Multiply the {evidence.larger} by {factor:g} or more."


def _round_up(factor: float) -> float:
    power = 10 ** math.floor(math.log10(factor := max(factor, 2)))
    return math.ceil(factor / power) * power
