"""What a run's drivers and events came to in each replicate."""

import bisect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.events import Event, Times
from abm.forcing.signals import Forcing
from abm.rates.tree import Signal
from abm.streams import stream
from ecotone._result.variables import Variables, coordinate, variable

DRIVER = "driver_"  # Before a driver's name, in a result.


class Tally(NamedTuple):
    """An event was `due` so many times in the run, and `happened` has a count for each replicate."""

    label: str
    kind: str
    condition: str
    times: Times
    due: int
    happened: np.ndarray

    @property
    def sentence(self) -> str:
        """Of an event that has a condition."""
        name, counts = self.label[0].upper() + self.label[1:], self.happened
        if not counts.any():
            remedy = " It is due only once; give it every to test it again and again." if self.due == 1 else ""
            return f"{name} never happened: {self.condition} did not hold when it was due.{remedy}"
        if self.due == 1:
            where = f" in {counts.sum()} of {len(counts)} replicates" if len(counts) > 1 else ""
            return f"{name} happened{where}."
        spread = f", on average (from {counts.min():,} to {counts.max():,})" if np.ptp(counts) else ""
        return f"{name} happened {mean_count(counts)} of the {self.due:,} times that it was due{spread}."


def mean_count(counts: np.ndarray) -> str:
    return f"{counts.mean():,.0f}" if counts.mean() >= 100 else f"{counts.mean():.3g}"


def tallies(
    events: Sequence[Event],
    entries: Sequence[Mapping[str, Any]],
    happened: Mapping[int, np.ndarray],
    replicates: int,
    end: float,
) -> list[Tally]:
    """`entries` are the events as they were given.

    A replicate that release 0.1.0 finished has no counts, but then no event had a condition.
    """
    due = [bisect.bisect_right(range(2**40), end, key=each.times.at) for each in events]
    counts = np.array([happened.get(number, due) for number in range(replicates)] if events else [], np.int64)
    return [
        Tally(event.label, given["kind"], given.get("when", ""), event.times, due[at], counts[:, at])
        for at, (event, given) in enumerate(zip(events, entries, strict=False))
    ]


def of_events(found: Sequence[Tally]) -> Variables:
    if not found:
        return {}
    facts = {
        "kind": ([each.kind for each in found], object, "what it does"),
        "condition": ([each.condition for each in found], object, "its when, or empty"),
        "first": ([each.times.first for each in found], float, "when it was first due"),
        "every": ([each.times.every if each.due > 1 else np.nan for each in found], float, "and how long after that"),
        "due": ([each.due for each in found], np.int64, "how many times it was due"),
    }
    counts = np.column_stack([each.happened for each in found])
    return {
        **coordinate("event", np.arange(1, len(found) + 1)),
        "event_count": variable("replicate event", counts, "how many times it happened"),
        **{
            f"event_{name}": variable("event", np.array(values, dtype), meaning)
            for name, (values, dtype, meaning) in facts.items()
        },
    }


def of_drivers(forcing: Forcing, seed: int, replicates: int, times: np.ndarray) -> Variables:
    """Noise is drawn again from each replicate's seed."""
    drawn = [forcing.of(stream(seed, number)).at(times) for number in range(replicates if forcing.is_random else 1)]
    return {
        DRIVER + name: variable(
            "replicate time", np.resize([each[Signal(name)] for each in drawn], (replicates, len(times))), name
        )
        for name in forcing.drivers
    }
