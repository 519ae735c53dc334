"""Sentences on how to read a threshold, and on what to change where there is none."""

from collections.abc import Iterator

from abm.errors import listing
from ecotone._studies.threshold.equations import Approximation, Solution
from ecotone._studies.threshold.extent import FULL, RECOVERIES, Budget, Extent
from ecotone._studies.threshold.findings import Findings
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.runs import rare_share

_ROUGH = 0.05  # An interval's width, over the value.


def on_lattice(question: Question, found: Findings, budget: Budget, longest: Extent) -> Iterator[str]:
    yield from _on_residents(question, found.died_out, budget.recovery, longest.time)
    name, setup, span = question.name, question.middle, f"from {question.low:g} to {question.high:g}"
    if not question.focus.stages:
        yield f"{name} cannot die out, since {question.focus.why_lasting}. It has no threshold of persistence."
    elif question.focus.burns_out and not question.invasion:
        yield (
            f"{name} never persists, since it cannot take again the cells that it has left. "
            "--invasion finds where a rare start of it first spreads."
        )
    elif not found.threshold:
        fate = _fate(question, found.samples[0].persists)
        yield f"On the lattice, {name} {fate} at every value tried {span}. Widen the range."
        if question.focus.leaves_trail and not question.invasion and not found.samples[0].persists:
            yield f"{name} may still break out before it dies. --invasion finds where a rare start of it first spreads."
    else:
        value, low, high = found.threshold
        if min(low - question.low, question.high - high) <= (high - low) / 4:
            yield "The lattice's threshold is at an end of the range, and may lie beyond it. Widen the range."
        elif high - low > _ROUGH * abs(value):
            yield "The lattice's interval is wide. More effort narrows it."
        for other in found.changes[1:]:
            yield (
                f"On the lattice, {name} has another threshold, between about {other.before:.4g} and "
                f"{other.after:.4g}. Narrow the range to find that one."
            )
        if budget.fixed_size and question.invasion:
            yield "The threshold is for this size and time: in a finite landscape, nothing spreads without bound."
        elif budget.fixed_size:
            yield "The threshold is for this size and time: in a finite landscape, every state dies out in the end."
        if question.focus_at(value).is_uneven:
            yield (
                "On uneven ground the state lingers in the best patches, so longer runs may move the threshold by "
                "more than the interval allows."
            )
        if (fire := setup.scenario.fire) and fire.regime != "periodic":
            yield "Random fires strike much of the lattice at once, so a larger one does not average them out."
        if setup.forcing.is_random:
            yield "Noise moves the whole lattice at once, so a larger one does not average it out."
        if period := longest.cost.period:
            yield f"Conditions come round every {period:.6g}, and covers are those at the start of a round."
    if found.hysteresis:
        extent = budget.extent(middle := (question.low + question.high) / 2, FULL)
        share = rare_share(budget.set_up(middle, extent).focus(name).room * extent.pooled)
        yield (
            f"The lattice's hysteresis is for runs of this length, and a rare start of about {100 * share:.1g}%. "
            "It narrows with time, as the other outcome arises by chance and spreads."
        )
        if question.focus.has_fronts and not found.front and not found.pinned:
            yield "A front between the two outcomes was not found to turn back at any one value in that range."
    elif found.front:
        yield "On the lattice, the two outcomes do not last side by side: the front decides between them."
    if found.pinned:
        yield (
            "A front between the two outcomes is pinned over a range, so it singles out no value. "
            "It is straight, and moves by less than a cell in runs of this length."
        )
    if budget.dt and not question.focus.is_automaton:
        yield f"The synchronous engine took steps of {budget.dt:g}, and their error is not in the interval."


def _on_residents(question: Question, died_out: list[str], recovery: float, time: float) -> Iterator[str]:
    if died_out:
        lost = listing(died_out)
        yield (
            f"On the lattice, {lost} died out near the threshold. So it is the threshold of {question.name} without "
            f"{lost}, and no boundary of coexistence."
        )
    if time < RECOVERIES * recovery / 2:
        yield (
            f"The other states take a time of {recovery:.2g} or more to recover from a loss, and the runs last "
            f"only {time:.3g}. So the lattice's answer may be wrong, by more than its interval allows. "
            "Raise the effort or the time."
        )


def on_equations(
    question: Question, solved: dict[Approximation, Solution], chosen: dict[Approximation, float]
) -> Iterator[str]:
    for approximation, solution in solved.items():
        if others := [f"{value:.6g}" for value, _ in solution.thresholds if value != chosen.get(approximation)]:
            what = "invasion" if question.invasion else "persistence"
            yield f"In the {approximation}, {what} also changes at {listing(others, 4)}."
        elif approximation not in chosen and _may_have_threshold(question):
            fate = _fate(question, solution.samples[0].persists)
            yield f"In the {approximation}, {question.name} {fate} throughout the range, and well beyond it."
        if solution.caveat:
            yield solution.caveat


def _may_have_threshold(question: Question) -> bool:
    return bool(question.focus.stages) and (question.invasion or not question.focus.burns_out)


def _fate(question: Question, succeeds: bool) -> str:
    if question.invasion:
        return "spreads" if succeeds else "fails to spread"
    return "persists" if succeeds else "dies out"
