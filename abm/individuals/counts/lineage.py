"""Which states of a model of counts arise from which."""

from collections.abc import Collection, Iterable, Sequence

from abm.individuals.counts.model import CountModel, Process
from abm.rates.parse import parse
from abm.rates.tree import Call, Name, Number, Rate


def sources(states: Iterable[str], processes: Sequence[tuple[Process, Rate]]) -> set[str]:
    """These states, and all that would bring them back if they were gone. Arrivals are left aside."""
    found = set(states)
    while more := [
        each.state
        for each, rate in processes
        if each.target in found and each.state not in found and not is_zero_without(rate, found)
    ]:
        found.update(more)
    return found


def species_of(model: CountModel) -> dict[str, tuple[str, ...]]:
    """States that are sources of each other are one species, as the stages of a life cycle are."""
    processes = [(each, parse(str(each.rate))) for each in model.processes]
    origins = {state: sources([state], processes) for state in model.states}
    groups = (
        tuple(other for other in model.states if other in origins[state] and state in origins[other])
        for state in model.states
    )
    return {" and ".join(group): group for group in groups}


def is_zero_without(rate: Rate, absent: Collection[str]) -> bool:
    """Whether its form shows it to be 0 where these states have no individuals. Thresholds are taken as positive."""
    match rate:
        case Number(value):
            return value == 0
        case Name(name):
            return name in absent
        case Call("*" | "min", arguments):
            return any(is_zero_without(each, absent) for each in arguments)
        case Call("-", (Number(1.0), Call("exp", (exponent,)))):
            return is_zero_without(exponent, absent)
        case Call("+" | "-" | "max" | "sqrt" | "tanh" | "sin" | "abs", arguments):
            return all(is_zero_without(each, absent) for each in arguments)
        case Call("/" | "**" | "ramp", (first, *_)):
            return is_zero_without(first, absent)
        case Call("<", (_, density)):
            return is_zero_without(density, absent)
    return False
