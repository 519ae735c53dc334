"""How the conditions of a model change in time: what comes round, what is random, and what does not recur."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from abm.errors import Unsupported
from abm.events import Event, Set
from abm.forcing.drivers import Driver, Noise
from abm.rates.arithmetic import evaluate
from abm.rates.tree import TIME, Call, Number, Rate, Signal, Variable, degree, variables
from ecotone._bridge.bound import Bound, among

TIME_GOES_ON = "time enters in a way that does not come round"
_MOST_ROUNDS = 60  # Of the longest period, in one that all have in common.
_GOLDEN = (math.sqrt(5) - 1) / 2


class Passing(NamedTuple):
    """Something that does not recur. It is over at the time `until`."""

    what: str
    remedy: str
    until: float = math.inf


class Rhythm(NamedTuple):
    periods: tuple[float, ...]  # Of seasons, and of tables and events that repeat.
    memories: tuple[float, ...]  # The correlation time of each noise.
    passing: tuple[Passing, ...]

    @property
    def is_steady(self) -> bool:
        return not (self.periods or self.memories or self.passing)

    @property
    def period(self) -> float | None:
        """After which all that repeats begins anew together. None if nothing repeats, or not in step."""
        if not self.periods:
            return None
        longest, rounds = max(self.periods), 1
        for each in self.periods:
            ratio = Fraction(longest / each).limit_denominator(_MOST_ROUNDS)
            if not math.isclose(ratio, longest / each, rel_tol=1e-9):
                return None
            rounds = math.lcm(rounds, ratio.denominator)
        return float(f"{rounds * longest:.14g}") if rounds <= _MOST_ROUNDS else None

    def since(self, time: float) -> "Rhythm":
        """What is over by then is only a part of the start."""
        return self._replace(passing=tuple(each for each in self.passing if each.until > time))


def of(bound: Bound) -> Rhythm:
    """A periodic fire counts only beside something else that repeats."""
    formulas = [rule.rate for each in in_force(bound) for rule in each.rules.rules]
    formulas += [event.when.formula for event in bound.events if event.when]
    read = {each for formula in formulas for each in variables(formula)}
    drivers = {name: each for name, each in bound.rules.forcing.drivers.items() if Signal(name) in read}
    found = of_parts(drivers, formulas, bound.events)
    if found.periods and bound.fire and bound.fire.regime == "periodic" and bound.fire.interval:
        return found._replace(periods=(*found.periods, bound.fire.interval))
    return found


def of_parts(drivers: Mapping[str, Driver], formulas: Sequence[Rate] = (), events: Sequence[Event] = ()) -> Rhythm:
    seasons = [period for formula in formulas for period in _periods_of_time(formula)]
    periods, memories, passing = [each for each in seasons if each], [], []
    if None in seasons:
        remedy = "Let it enter only by sin, cos or %, or put a parameter in its place."
        passing.append(Passing(TIME_GOES_ON, remedy))
    for name, driver in drivers.items():
        if isinstance(driver, Noise):
            memories += [driver.tau] if driver.sd else []
        elif driver.repeats:
            periods.append(driver.end)
        else:
            passing.append(Passing(f"the driver {name} ends", f"Set {name}.repeat=yes to start it anew."))
    for event in events:
        first, every, last = event.times
        if math.isinf(every):
            passing.append(Passing(f"{event.label} comes only once", "Give it an every, or leave it out.", first))
        elif math.isfinite(last):
            passing.append(Passing(f"{event.label} stops", "Leave out its until.", last))
        else:
            periods.append(every)
    return Rhythm(tuple(dict.fromkeys(periods)), tuple(memories), tuple(passing))


def require_long_run(found: Rhythm, events: Sequence[Event], parameter: str) -> None:
    """For the threshold of a parameter."""
    for what, remedy, _ in found.passing:
        raise Unsupported(
            f"a threshold is of the long run, in conditions that recur, but {what}. {remedy} "
            "Or use sweep, which tells what is left at a given time."
        )
    for number, event in enumerate(events, 1):
        if isinstance(event.action, Set) and among(parameter, [event.action.parameter]):
            raise Unsupported(
                f"{event.label} sets {event.action.parameter}, so its first value does not last. "
                f"Vary events.{number}.value instead."
            )


def in_force(bound: Bound) -> list[Bound]:
    """The model at its start, and once events have set parameters: each alone, and each after all the earlier ones."""
    events = sorted(bound.events, key=lambda event: event.times.first)
    settings = [event.action for event in events if isinstance(event.action, Set)]
    alone = [dict([each]) for each in settings]
    together = [dict(settings[:count]) for count in range(2, len(settings) + 1)]
    return [bound, *map(bound.under, alone + together)]


def moments(bound: Bound, count: int) -> dict[Variable, np.ndarray]:
    """The time and the drivers at moments all over the run, which meet every season. Noise has one fixed history."""
    times = bound.model.time * ((np.arange(count) + 0.5) * _GOLDEN % 1)
    return bound.rules.forcing.of(np.random.SeedSequence(0)).at(times)


def _periods_of_time(formula: Rate) -> Iterator[float | None]:
    """One for each place where it reads the time. None where that is not within a sin, a cos or a %."""
    match formula:
        case Call("sin" | "cos", (phase,)) if speed := _speed(phase):
            yield 2 * math.pi / speed
        case Call("%", (phase, Number(length))) if length and (speed := _speed(phase)):
            yield abs(length) / speed
        case Call(_, arguments):
            for each in arguments:
                yield from _periods_of_time(each)
        case _ if formula == TIME:
            yield None


def _speed(phase: Rate) -> float:
    """At which it moves with the time, if that is one number everywhere and always. Else 0."""
    if degree(phase, lambda each: each == TIME) != 1:
        return 0
    others: dict[Variable, np.ndarray] = dict.fromkeys(variables(phase), np.array([0.3, 0.7]))
    speeds = abs(evaluate(phase, others | {TIME: np.ones(2)}) - evaluate(phase, others | {TIME: np.zeros(2)}))
    return float(speeds[0]) if math.isclose(*speeds, rel_tol=1e-9) else 0


def from_the_start(event: Event) -> Event:
    """For the long run: one that repeats for ever begins within its first interval."""
    first, every, last = event.times
    if math.isinf(every) or math.isfinite(last):
        return event
    return event._replace(times=event.times._replace(first=float(f"{first % every:.12g}") or every))
