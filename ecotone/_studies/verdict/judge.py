"""The verdict on the mean field, from all the outcomes of a run, and what else there is to say of it."""

import numpy as np

from abm.statistics import error_across, error_along, margin_across
from ecotone._result.verdict import DIFFERS, UNDECIDED, Group, Remedy, Verdict
from ecotone._studies.verdict import calls, outcomes, series
from ecotone._studies.verdict.calls import Call, Risks
from ecotone._studies.verdict.evidence import Evidence

_STRAYING = (
    "The gaps are taken at the same moments on both sides. The lattice's averages are of other moments, "
    "and so differ a little more by chance."
)


def judge(evidence: Evidence, caution: float = 1) -> Verdict:
    """With `caution`, a wrong word is so many times less likely."""
    groups = [_group(evidence, members) for members in outcomes.groups(evidence)]
    lattice = predicted = None
    if len(evidence.predicted) >= calls.LEAST_SAMPLES and _shows_cycles(evidence):
        noise = 3 * np.sqrt(groups[0].mean / evidence.unit)
        lattice = series.cycle(evidence.series[groups[0].members[0]], np.maximum(evidence.allowed, noise))
        predicted = series.cycle(evidence.predicted, evidence.allowed)
    if (call := calls.obstacle(evidence)) is None:
        risk = calls.risks(evidence, caution)
        own = [calls.weigh(evidence, group, risk, cycling=bool(predicted)) for group in groups]
        call = own[0] if len(own) == 1 else _of_split(evidence, groups, own, risk)
    states = {name: state for state, name in enumerate(evidence.names)}
    losses = np.isfinite(evidence.lost).sum(axis=0).tolist()
    extinct = {name: losses[state] for name, state in states.items() if losses[state]}
    remarks = [_extinction(evidence, states[name]) for name in extinct]
    if (abs((evidence.evened - evidence.means).mean(axis=0)) > evidence.allowed / 4).any():
        remarks.append(_STRAYING)
    cycles = {"lattice": lattice, "mean_field": predicted}
    remarks += [
        f"The {name.replace('_', ' ')} cycles with a period of about {each.period * evidence.step:.3g}"
        f"{(', ever more weakly' if each.fading else '')}, so its average is no equilibrium."
        for name, each in cycles.items()
        if each
    ]
    periods = {name: each.period * evidence.step if each else None for name, each in cycles.items()}
    return Verdict(call.word, call.reason, call.advice, call.remedy, groups, extinct, periods, remarks)


def _shows_cycles(evidence: Evidence) -> bool:
    """Seasons that are too quick for the samples would pass for a slower cycle, and noise or events for any."""
    rhythm = evidence.rhythm
    return not (rhythm.memories or rhythm.passing) and all(each > 2.5 * evidence.step for each in rhythm.periods)


def _group(evidence: Evidence, members: np.ndarray) -> Group:
    if len(members) == len(evidence.means):
        error = evidence.errors
    elif len(members) > 1:
        error = error_across(evidence.means[members])
    else:
        own = evidence.series[members[0]]
        error = error_along(own) if len(own) > 1 else np.zeros(own.shape[1])
    return Group(members, evidence.means[members].mean(axis=0), error)


def _of_split(evidence: Evidence, groups: list[Group], own: list[Call], risk: Risks) -> Call:
    """Outcomes that lie on both sides of the mean field, as under neutral drift, may still average to it."""
    counts, total = [str(len(group.members)) for group in groups], len(evidence.means)
    reason = (
        f"The replicates split between {len(groups)} outcomes ({', '.join(counts[:-1])} and {counts[-1]} of them), "
        "so their average is no equilibrium."
    )
    gap = abs(evidence.evened.mean(axis=0) - evidence.predicted_mean)
    differing = [call.word == DIFFERS for call in own]
    missed = all(differing) or (any(differing) and not evidence.larger)
    if missed and (gap - margin_across(evidence.evened, risk.differs) > evidence.allowed).any():
        return Call(DIFFERS, f"{reason} The mean field {'has none' if all(differing) else 'misses one'} of them.")
    if total < series.SEVERAL:
        return calls.with_enough(reason, total)
    doubted = [call.remedy for call in own if call.remedy]
    hopeful = missed or len(doubted) + sum(differing) == len(own)
    if hopeful and (gap > evidence.allowed).any():
        remedy = Remedy(replicates=4, time=max((each.time for each in doubted), default=1))
        return Call(UNDECIDED, reason, "Chance picks between them. Multiply the replicates by 4 or more.", remedy)
    larger = f"Raise the {evidence.larger}, lengthen" if evidence.larger else "Lengthen"
    return Call(UNDECIDED, reason, f"Chance picks between them. {larger} the time, or start nearer to one outcome.")


def _extinction(evidence: Evidence, state: int) -> str:
    times, name = evidence.lost[:, state], evidence.names[state]
    ended = times[np.isfinite(times)]
    share = f" in {len(ended)} of {len(times)} replicates" if len(times) > 1 else ""
    sentence = f"On the lattice, {name} died out{share}, by time {ended.max():.4g}."
    if evidence.last[state] < 1:
        return f"{sentence} The mean field loses it too, so both are without it."
    if evidence.predicted[-1, state] < min(evidence.allowed[state], evidence.predicted[0, state] / 2):
        return f"{sentence} It dwindles in the mean field too."
    return sentence
