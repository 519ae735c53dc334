"""How the figures of an analysis show its states: as covers, as amounts, or some as each."""

from abm.model import UNSUITABLE
from ecotone._output.figures import palette
from ecotone._result.analysis import Subject


def colors(subject: Subject) -> dict[str, str]:
    if subject.densities:
        return palette.joined([each for each in subject.states if each not in subject.densities], subject.densities)
    return palette.colors(subject.states, bool(subject.system.shares))


def is_cover(subject: Subject, state: str) -> bool:
    """A sum that never changes may also be one of amounts, as of people in an epidemic."""
    totals = subject.system.shares.values()
    are_amounts = any(isinstance(total, float) and total > 1 + 1e-9 for total in totals)
    return bool(totals) and not are_amounts and state not in subject.densities


def shown(subject: Subject) -> list[str]:
    return [state for state in subject.states if state != UNSUITABLE]
