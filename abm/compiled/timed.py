"""Rates that read the time, a driver or the age, and the search for a moment at which one of them is no rate."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from abm.compiled.domains import Domains, Kind, Known, cached_bounds
from abm.compiled.parts import Parts, are_finite
from abm.errors import InputError, blame
from abm.forcing.signals import Forcing, Signals
from abm.rates.arithmetic import simplify
from abm.rates.bounds import MAX_RATE, Domain, Range, bounds
from abm.rates.intervals import enclose
from abm.rates.tree import (
    AGE,
    TIME,
    Age,
    Call,
    Number,
    Rate,
    Signal,
    Variable,
    call,
    replaced,
    variables,
)
from abm.rules import Rule

Outlook = tuple[tuple[Variable, Range], ...]  # For a span of time: the ranges of the rates' `Parts`, and of ages.
_MOST_HALVINGS = 40


def is_timed(rule: Rule) -> bool:
    return any(isinstance(each, Signal | Age) for each in variables(rule.rate))


def age_in(state: int) -> Signal:
    """In bounds, each state's age is a variable of its own."""
    return Signal(f"age in {state}")


class TimedRates:
    """`aging` lists the states whose rates read the age. `kinds` is filled with one rule of each timed kind."""

    def __init__(self, rules: Sequence[Rule], domains: Domains) -> None:
        self._domains, self.parts = domains, Parts()
        self.aging = sorted({rule.source for rule in rules if AGE in variables(rule.rate)})
        self.kinds: dict[Kind, Rule] = {}

    def abstracted(self, rule: Rule) -> Rate:
        return replaced(self.parts.abstracted(rule.rate), lambda part: age_in(rule.source) if part == AGE else None)

    def ceiling(self, rule: Rule, outlook: Outlook) -> Rate:
        """A formula that reads neither time nor age, and that the rate does not pass while the outlook holds."""

        def above(part: Rate) -> Rate:
            if not any(isinstance(each, Signal) for each in variables(part)):
                return call("abs", part)
            match part:
                case Call("+" | "-", (left, right)):
                    return call("+", above(left), above(right))
                case Call("*", (left, right)):
                    return call("*", above(left), above(right))
            ranges = self._domain(Kind(part, None, None), dict(outlook)).ranges
            extremes = enclose(part, {each: (np.float64(low), np.float64(high)) for each, (low, high, _) in ranges})
            return Number(min(float(np.abs(extremes).max()), MAX_RATE))

        return above(self.abstracted(rule))

    def require_valid(self, signals: Signals, start: float, end: float, known: Known) -> None:
        """Refuse a rate that is negative or not finite between two times, for which ranges are `known`."""
        for kind, rule in self.kinds.items():
            own = {each: known[each] for each in variables(kind.rate) if each in known}
            with suppress(InputError):
                if are_finite(own):
                    cached_bounds(kind.rate, self._domain(kind, known), validate=True)
                    continue
            # The ranges may be too wide, so it takes a moment at which the rate fails.
            oldest = known[age_in(rule.source)].high if rule.source in self.aging else 0.0
            with blame(rule.label):
                for time in self.parts.extreme_times(signals, start, end):
                    self._require_valid_at(kind._replace(rate=rule.rate), signals.at(time), min(oldest, time))
                if not are_finite(own):
                    raise InputError(
                        f"between the times {start:.6g} and {end:.6g} it has no finite bound. "
                        "Keep its divisors away from 0, or cap it with min()."
                    )

    def survey(self, forcing: Forcing) -> None:
        """Check the whole run with noise at its mean, and note what one history of it reaches.

        Ages at which a rate is past all limits are left out, since no cell would live to them.
        """
        if not self.kinds:
            return
        calm, age = forcing.calm(), forcing.end
        self._domains.whole_run = self.parts.ranges(calm, 0, forcing.end)
        for _ in range(_MOST_HALVINGS if self.aging else 0):
            self._domains.whole_run |= {age_in(state): Range(0.0, age) for state in self.aging}
            with suppress(InputError):
                for kind in self.kinds:
                    cached_bounds(kind.rate, self._domain(kind, {}))
                break
            age /= 2
        self.require_valid(calm, 0, forcing.end, self._domains.whole_run)
        if forcing.is_random:
            sample = self.parts.ranges(forcing.of(np.random.SeedSequence(0)), 0, forcing.end)
            self._domains.whole_run |= sample if are_finite(sample) else {}

    def _require_valid_at(self, kind: Kind, moment: Mapping[Variable, np.ndarray], oldest: float) -> None:
        read = [each for each in variables(kind.rate) if isinstance(each, Signal)]
        drivers = "".join(f", where {each} = {moment[each]:.4g}" for each in read if each != TIME)
        with blame(f"at time {moment[TIME]:.4g}{drivers}" if read else ""):
            rate = simplify(kind.rate, lambda each: Number(float(moment[each])) if each in read else each)
            bounds(rate, self._domain(kind._replace(rate=rate), {AGE: Range(0.0, oldest)}), validate=True)

    def _domain(self, kind: Kind, known: Known) -> Domain:
        return self._domains.of(kind, self._domains.everything, known)
