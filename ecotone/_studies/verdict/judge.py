"""The verdict on the mean field.

Each state's gap gets a 95% interval, which is then stretched by however far either side may yet drift. The mean field
agrees if every interval lies within the tolerance, and differs if one lies wholly outside it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from abm.statistics import error_across, error_along
from ecotone._result.verdict import AGREES, DIFFERS, UNDECIDED, Group, Verdict
from ecotone._studies.verdict import outcomes, series
from ecotone._studies.verdict.evidence import Evidence

_LEAST_SAMPLES, _LEAST_LIFETIMES = 8, 5
_SEVERAL, _MANY_FIRES = 5, 200
_FEW = 100  # Cells or individuals. With fewer, chance alone can end a population.


class _Call(NamedTuple):
    word: str
    reason: str
    advice: str = ""
    imprecise: bool = False


def judge(evidence: Evidence) -> Verdict:
    groups = [_group(evidence, members) for members in outcomes.groups(evidence)]
    lattice = predicted = None
    if len(evidence.predicted) >= _LEAST_SAMPLES:
        noise = 3 * np.sqrt(groups[0].mean / evidence.unit)
        lattice = series.cycle(evidence.series[groups[0].members[0]], np.maximum(evidence.allowed, noise))
        predicted = series.cycle(evidence.predicted, evidence.allowed)
    calls = [_weigh(evidence, group, cycling=bool(predicted)) for group in groups]
    call = calls[0] if len(calls) == 1 else _of_split(evidence, groups, calls)
    lost = dict(zip(evidence.names, evidence.lost.T, strict=True))
    extinct = {name: count for name, times in lost.items() if (count := int(np.isfinite(times).sum()))}
    remarks = [_extinction(name, lost[name]) for name in extinct]
    cycles = {"lattice": lattice, "mean_field": predicted}
    remarks += [
        f"The {name.replace('_', ' ')} cycles with a period of about {each.period * evidence.step:.3g}"
        f"{(', ever more weakly' if each.fading else '')}, so its average is no equilibrium."
        for name, each in cycles.items()
        if each
    ]
    periods = {name: each.period * evidence.step if each else None for name, each in cycles.items()}
    return Verdict(call.word, call.reason, call.advice, call.imprecise, groups, extinct, periods, remarks)


def _group(evidence: Evidence, members: np.ndarray) -> Group:
    if len(members) == len(evidence.means):
        error = evidence.errors
    elif len(members) > 1:
        error = error_across(evidence.means[members])
    else:
        own = evidence.series[members[0]]
        error = error_along(own) if len(own) > 1 else np.zeros(own.shape[1])
    return Group(members, evidence.means[members].mean(axis=0), error)


def _weigh(evidence: Evidence, group: Group, *, cycling: bool) -> _Call:
    allowed, absorbed = evidence.allowed, evidence.absorbed[group.members].all()
    if evidence.omits:
        return _Call(UNDECIDED, f"The equations leave out {evidence.omits}, so they are those of another model.")
    if evidence.larger == "size" and evidence.unit * allowed[0] < 1:
        return _Call(UNDECIDED, "The lattice is too small: one cell is more than the tolerance.", _raise(evidence, 16))
    if evidence.lifetimes < _LEAST_LIFETIMES:
        factor = _round_up(4 * _LEAST_LIFETIMES / evidence.lifetimes)
        reason = "The run is too short: it has hardly left its start."
        return _Call(UNDECIDED, reason, f"Make the time at least {factor:g} times as long.")
    if len(evidence.predicted) < _LEAST_SAMPLES:
        reason = "The series is too short to show whether it has settled."
        return _Call(UNDECIDED, reason, "Raise the samples or the time, or shorten the burn-in.")
    if len(evidence.means) < _SEVERAL and evidence.random_fires < _MANY_FIRES:
        reason = "The run has too few random fires: each strikes everywhere at once, so size does not even them out."
        return _Call(UNDECIDED, reason, "Run 10 replicates or more.", True)

    own = evidence.series[group.members]
    gone = np.isfinite(evidence.lost[group.members]).all(axis=0)
    mean, margin = np.where(gone, 0, group.mean), np.where(gone, 0, _margin(evidence, group))
    drifts = np.where(gone, 0, series.yet_to_drift(own.mean(axis=0))), series.yet_to_drift(evidence.predicted)
    if absorbed and len(own) == 1:
        mean, margin, drifts = own[0, -1], 0 * margin, (0 * margin, drifts[1])
    gap = mean - evidence.predicted_mean
    yet = [np.maximum(each, -now) for each, now in zip(drifts, (mean, mean - gap), strict=True)]
    low = gap - margin + np.minimum(yet[0], 0) - np.maximum(yet[1], 0)
    high = gap + margin + np.maximum(yet[0], 0) - np.minimum(yet[1], 0)
    outside, inside = (low > allowed) | (high < -allowed), (low >= -allowed) & (high <= allowed)

    if evidence.larger and len(unlucky := np.flatnonzero(gone & ~inside & (evidence.fewest < _FEW))):
        name, fewest = evidence.names[unlucky[0]], evidence.fewest[unlucky[0]]
        number = f"only {fewest:.0f}" if fewest >= 1 else "less than one"
        reason = f"The numbers are too small: {name} died out, but even the mean field at times has {number} of it."
        advice = _raise(evidence, 10 * _FEW / fewest) if fewest > 1e-3 else "No real landscape is large enough."
        return _Call(UNDECIDED, reason, f"{advice} At these numbers, the equations miss the extinction.")
    if outside.any():
        state = _worst(np.where(outside, abs(gap), -1), allowed)
        return _Call(DIFFERS, f"{_gap(evidence, state, gap)}, and the tolerance is {allowed[state]:.2g}.")
    swings = evidence.predicted.std(axis=0), np.median(own.std(axis=1), axis=0)
    if cycling and not evidence.stochastic and (swings[0] - 2 * swings[1] > allowed).any():
        return _Call(DIFFERS, "The mean field cycles, and the lattice as a whole does not follow it.")
    if inside.all():
        state = _worst(abs(gap), allowed)
        largest = f"{abs(gap[state]):.2g}, in {evidence.states[state]}"
        return _Call(AGREES, f"The largest gap is {largest}, and the tolerance is {allowed[state]:.2g}.")
    state = _worst(np.where(inside, -1, high - low), allowed)
    if abs(yet[0][state]) + abs(yet[1][state]) > margin[state]:
        where = "on the lattice" if abs(yet[0][state]) > abs(yet[1][state]) else "in the mean field"
        reason = f"The run is too short: {evidence.states[state]} is still changing {where}."
        return _Call(UNDECIDED, reason, "Make the time at least 3 times as long.")
    reason = (
        f"{_gap(evidence, state, gap)}, give or take {margin[state]:.2g}, and the tolerance is {allowed[state]:.2g}."
    )
    factor = _round_up((margin[state] / max(abs(abs(gap[state]) - allowed[state]), allowed[state] / 4)) ** 2)
    larger = ", or the side of the lattice by its square root" if evidence.larger == "size" else ""
    return _Call(UNDECIDED, reason, f"Multiply the replicates or the time by {factor:g} or more{larger}.", True)


def _margin(evidence: Evidence, group: Group) -> np.ndarray:
    """Half of the 95% interval of the gap. A few replicates say less of their error than their own series do."""
    count, own = len(group.members), evidence.series[group.members]
    margin = stdtrit(count - 1, 0.975) * group.error if count > 1 else np.full(own.shape[-1], np.inf)
    if count < _SEVERAL:
        # What the two sides do in step, as under periodic fire, is no error.
        shared = (own - evidence.predicted).std(axis=1).mean(axis=0) < own.std(axis=1).mean(axis=0) / 2
        rest = own - shared * evidence.predicted
        along = np.sqrt(np.mean([error_along(each) ** 2 for each in rest], axis=0) / count)
        samples = rest.var(axis=1).mean(axis=0) / np.maximum(along**2, 1e-300)  # Independent ones, in all.
        error = np.where(shared & (count == 1), along, np.maximum(along, group.error))
        margin = np.minimum(margin, stdtrit(np.maximum(samples / 3, 2), 0.975) * error)
    return np.hypot(margin, 2 * error_along(evidence.predicted)) if evidence.stochastic else margin


def _of_split(evidence: Evidence, groups: list[Group], calls: list[_Call]) -> _Call:
    counts = [str(len(group.members)) for group in groups]
    reason = (
        f"The replicates split between {len(groups)} outcomes ({', '.join(counts[:-1])} and {counts[-1]} of them), "
        "so their average is no equilibrium."
    )
    differing = [call.word == DIFFERS for call in calls]
    if all(differing) or (any(differing) and not evidence.larger):
        return _Call(DIFFERS, f"{reason} The mean field {'has none' if all(differing) else 'misses one'} of them.")
    larger = f"Raise the {evidence.larger}, lengthen" if evidence.larger else "Lengthen"
    return _Call(UNDECIDED, reason, f"Chance picks between them. {larger} the time, or start nearer to one outcome.")


def _extinction(name: str, times: np.ndarray) -> str:
    ended = times[np.isfinite(times)]
    share = f" in {len(ended)} of {len(times)} replicates" if len(times) > 1 else ""
    return f"On the lattice, {name} died out{share}, by time {ended.max():.4g}."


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
