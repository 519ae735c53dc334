"""Intervals and verdicts on models whose truth is known. `python -m tests.calibration` prints the manual's table."""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read
from ecotone._studies.outcome import prepare
from ecotone._studies.verdict.evidence import gather
from ecotone._studies.verdict.judge import judge
from tests.building import declare

SEEDS = 200


def of_equations(outcome):
    """Exact where the rates are linear or the drift is neutral, and else right to one over the numbers."""
    return outcome.predictions.mean_field.mean


def of_master_equation(outcome):
    """For mixed `levins`, whose number of occupied cells is a Markov chain. Poisson fires thin it binomially."""
    scenario, cells = outcome.setup.scenario, outcome.setup.space.area
    rates, numbers = {each.name: each.value for each in scenario.model.parameters}, np.arange(cells + 1)
    births, deaths = rates["colonization"] * numbers * (cells - numbers) / cells, rates["mortality"] * numbers
    jumps = np.diag(births[:-1], -1) + np.diag(deaths[1:], 1)
    if fire := scenario.fire:
        jumps += stats.binom.pmf(numbers[:, None], numbers, fire.survival[1]) / fire.interval
    step = linalg.expm((jumps - np.diag(jumps.sum(axis=0))) * scenario.schedule.time / 100)
    chances = accumulate(range(100), lambda now, _: step @ now, initial=numbers == round(scenario.shares[1] * cells))
    covers = np.array(list(chances))[50:] @ numbers / cells
    occupied = (covers[1:] + covers[:-1]).mean() / 2
    return np.array([1 - occupied, occupied])


def half(outcome):
    """Where noise and its opposite drive a cell's two rates."""
    return np.array([0.5, 0.5])


def published(outcome):
    """`levins` among four neighbors, at its default rates."""
    return np.array([1 - 0.3536, 0.3536])


class Row(NamedTuple):
    """`given` and `decided` are the least shares of seeds with an interval and a verdict, so that silence fails."""

    model: object
    options: dict
    truth: Callable = of_equations
    given: float = 0
    decided: float = 0
    seeds: int = SEEDS


def flipping(rate):
    return declare(f"a>b: {rate}", f"b>a: {rate}")


VOTER = declare("a>b: near(b)", "b>a: near(a)")
THREE_VOTERS = declare(*(f"{x}>{y}: near({y})" for x in "abc" for y in "abc" if x != y), states="abc")
SMALL = {"size": 16, "time": 100, "initial": {"b": 0.5}}
VOTES = {"size": 64, "time": 100, "initial": {"b": 0.3}}
MIXED = {"neighborhood": "global"}
NEUTRAL = {"growth": 10, "crowding": 1, "competition": 1, "movement": 1, "capacity": 1000}
NEAR = MIXED | {"size": 32, "time": 100, "parameters": {"colonization": 1.15}, "initial": {"occupied": 0.13}}
SEASONAL = declare("a>b: 3 * (1 + 0.8 * sin(2 * pi * time / year)) * near(b)", "b>a: 1", year=1)
CHANGING = MIXED | {"size": 64, "time": 100, "initial": {"b": 0.5}}
CLEARING = {"kind": "convert", "time": 70, "from": "b", "to": "a", "share": 0.9}
SHAKEN = declare("a>b: 1 + tanh(weather)", "b>a: 1 - tanh(weather)", drivers=["weather"])


def fires(regime, interval, survival):
    return {"parameters": {"fire.regime": regime, "fire.interval": interval, "fire.survival": survival}}


ROWS = {
    "independent cells, fast": Row(flipping(1), SMALL, given=0.8, decided=0.1),
    "independent cells, 10 correlation times": Row(flipping(0.1), SMALL),
    "independent cells, 30 correlation times": Row(flipping(0.3), SMALL),
    "independent cells, slow": Row(flipping(0.02), SMALL),
    "independent cells, slow, 4 replicates": Row(flipping(0.02), SMALL | {"replicates": 4}, given=0.9),
    "independent cells that come to rest": Row(declare("a>b: 1", "a>c: 1", states="abc"), {"size": 16, "time": 40}),
    "neutral drift": Row(VOTER, VOTES),
    "neutral drift, 3 states, 3 replicates": Row(
        THREE_VOTERS, {"size": 24, "time": 40, "initial": {"b": 0.3, "c": 0.3}, "replicates": 3}, given=0.9
    ),
    "neutral drift to fixation": Row(VOTER, VOTES | {"size": 20, "time": 1000}),
    "neutral drift to fixation, 12 replicates": Row(VOTER, VOTES | {"size": 20, "time": 600, "replicates": 12}),
    "neutral drift of counts": Row("competition", {"size": 1, "time": 15, "parameters": NEUTRAL}),
    "rare fires, 5 replicates": Row(
        "levins", MIXED | fires("poisson", 100, 0.05) | {"size": 24, "replicates": 5}, of_master_equation
    ),
    "40 fires in 16 replicates": Row(
        "levins",
        MIXED | fires("poisson", 10, 0.3) | {"size": 24, "time": 50, "replicates": 16},
        of_master_equation,
        given=0.9,
    ),
    "near a threshold": Row("levins", NEAR, of_master_equation),
    "near a threshold, 8 replicates": Row("levins", NEAR | {"replicates": 8}, of_master_equation, given=0.8),
    "four neighbors": Row("levins", {"size": 48, "time": 200}, published, decided=0.9),
    "cycles of periodic fire": Row("levins", MIXED | fires("periodic", 5, 0.4) | {"size": 64, "time": 200}),
    "seasons": Row(SEASONAL, CHANGING, decided=0.5, seeds=60),
    "slow seasons and a clearing": Row(
        SEASONAL, CHANGING | {"parameters": {"year": 10}, "events": [CLEARING]}, seeds=60
    ),
    "noise": Row(
        SHAKEN, CHANGING | {"time": 60, "burn_in": 5, "drivers": {"weather": "noise:1"}}, half, decided=0.8, seeds=60
    ),
    "a limit cycle, 3 replicates": Row(
        "savanna-forest", MIXED | {"preset": "cycle", "size": 64, "time": 400, "replicates": 3}, given=0.9
    ),
    "counts": Row("competition", {"size": 1, "time": 100, "parameters": {"capacity": 1e5}}, given=0.5, decided=0.8),
    "plants": Row("frailejon", MIXED | {"preset": "wet", "size": 4, "time": 400, "parameters": {"plots": 2}}),
    "plants and moths, 4 replicates": Row(
        "frailejon",
        MIXED
        | {"size": 4, "time": 60, "replicates": 4, "parameters": {"plots": 100}}
        | {"initial": {"seeds": 13719, "seedlings": 97.6, "juveniles": 29.3, "adults": 5.84, "larvae": 20}},
        given=0.9,
    ),
    "the páramo, 4 replicates": Row(
        "paramo", MIXED | {"preset": "plain", "size": 24, "time": 30, "replicates": 4}, given=0.9
    ),
}


def tally(row, seeds, bias=0.0):
    """Counts of seeds. The interval is that of the last state that lives; `bias` moves its truth by so many errors.

    Each run is judged twice: as it is, and with the equations moved to just the tolerance from the truth, where either
    word is wrong. That tolerance is the usual one or, if it is more, four times the spread between the seeds,
    up to a quarter of the truth. Under noise each run has equations of its own, which are the truth of its verdict.
    """
    request = read("compare", row.model, row.options | {"frames": 0, "approximation": "mean-field", "seed": 0})
    first = prepare(set_up(request), compared=True)
    truth = row.truth(first)[: len(first.setup.scenario.model.states)]
    noisy = first.setup.forcing.is_random
    outcomes = [prepare(set_up(request.changed(seed=seed)), compared=noisy) for seed in range(1, seeds + 1)]
    outcomes = [each if noisy else replace(each, predictions=first.predictions) for each in outcomes]
    for each in outcomes:
        each.ensemble.run(threads=1)
    gaps = [each.ensemble.means.mean(axis=0) - each.predictions.mean_field.mean for each in outcomes]
    spread = np.std(gaps, axis=0)[: len(truth)]
    state, counts = np.flatnonzero(truth > 1e-6)[-1], Counter(seeds=seeds)
    for each in outcomes:
        evidence, aim = gather(each.setup, each.ensemble, each.predictions.mean_field), truth + bias * spread
        (low, high), mean = each.intervals.bounds[state], each.ensemble.means[:, state].mean()
        own = evidence.predicted_mean if noisy else truth
        right = "agrees" if (abs(own - evidence.predicted_mean) <= evidence.allowed).all() else "differs"
        counts["given"] += bool(np.isfinite(low))
        counts["missed"] += bool(aim[state] < low or aim[state] > high)
        counts["missed by 1.96 errors"] += bool(abs(mean - aim[state]) > 1.96 * each.ensemble.errors[state])
        counts[
            "undecided" if (word := each.verdict.word) == "undecided" else "right" if word == right else "wrong"
        ] += 1
        allowed = np.maximum(evidence.allowed, np.minimum(4 * spread, truth / 4))
        edge = own + bias * spread + allowed * (np.arange(len(truth)) == state)
        predicted = evidence.predicted + edge - evidence.predicted_mean
        counts["edge " + judge(replace(evidence, allowed=allowed, predicted_mean=edge, predicted=predicted)).word] += 1
    return counts


def _line(name, counts):
    def share(key):
        return f"{counts[key] / counts['seeds']:.1%}"

    covered = f"{counts['given'] - counts['missed']} of {counts['given']}" if counts["given"] else "none given"
    plain = f"{1 - counts['missed by 1.96 errors'] / counts['seeds']:.0%}"
    verdicts = map(share, ("right", "wrong", "edge agrees", "edge differs"))
    return f"| {' | '.join([name, covered, plain, *verdicts])} |"


if __name__ == "__main__":
    for name, row in ROWS.items():
        if all(word in name for word in sys.argv[1:]):
            print(_line(name, tally(row, row.seeds)), flush=True)
