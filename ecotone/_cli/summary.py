"""What `run` and `compare` print."""

from typing import Any

import numpy as np

from abm.forcing.drivers import Driver, Noise
from ecotone._cli import terminal
from ecotone._result.intervals import in_table
from ecotone._studies.outcome import Outcome

_MOST_OUTCOMES = 4


def show(outcome: Outcome, as_json: bool) -> None:
    setup, options, space = outcome.setup, outcome.setup.scenario.options, outcome.setup.space
    own = setup.summary(outcome.ensemble)
    numbers = _numbers(outcome) | own.numbers
    numbers["notes"] = list(setup.notes)
    if as_json:
        terminal.say_json(numbers)
        return
    terminal.say(f"{numbers['model']} on {options.landscape or setup.extent}, {setup.neighborhoods}, {setup.edges}")
    for note in setup.notes:
        terminal.say(note)
    for name in options.layers:
        values = space.on_habitat(name)
        terminal.say(f"The layer {name} ranges from {values.min():.4g} to {values.max():.4g}")
    for name, driver in setup.forcing.drivers.items():
        terminal.say(f"The driver {name} {_in_words(driver, numbers['time'])}")
    replicates = f" and {options.replicates} replicates" if options.replicates > 1 else ""
    window = f"time {numbers['burn_in']:g} to {numbers['time']:g}"
    terminal.say(f"{setup.quantity.capitalize()} averaged over {window}{replicates}, seed {numbers['seed']}")
    if "mean_field" in numbers:
        columns = _beside_equations(numbers)
    else:
        columns = {"mean": numbers["mean"], "± error": numbers["stderr"], "final": numbers["final"]}
    if len(numbers.get("outcomes", ())) <= 1:
        columns["95% interval of the lattice" if "mean_field" in numbers else "95% interval"] = numbers["interval"]
    rows = ([state, *(in_table(column[state]) for column in columns.values())] for state in outcome.states)
    terminal.table(["state", *columns], rows, numbers=True)
    terminal.say()
    if setup.world.dt:
        terminal.say(f"The synchronous engine took steps of {setup.world.dt:g}.")
    of_events = [each.sentence for each in outcome.tallies if each.condition]
    for sentence in (*outcome.intervals.remarks, *own.sentences, *of_events):
        terminal.say(sentence)
    terminal.say(_ending(outcome))
    for caveat in filter(None, map(numbers.get, ("caveat", "pair_caveat"))):
        terminal.say(caveat)
    if verdict := outcome.verdict:
        terminal.say()
        terminal.say(f"Verdict on the mean field: {verdict.word}.")
        for sentence in verdict.sentences:
            terminal.say(sentence)
    for path in options.out:
        terminal.say(f"Saved {path}")


def _in_words(driver: Driver, end: float) -> str:
    if isinstance(driver, Noise):
        return f"is noise with mean {driver.mean:g}, sd {driver.sd:g} and correlation time {driver.tau:g}"
    knots = driver.knots(0, end)
    values = knots.at(np.clip([*knots.times, end], 0, end))
    return f"ranges from {values.min():.4g} to {values.max():.4g}"


def _beside_equations(numbers: dict[str, Any]) -> dict[str, dict[str, Any]]:
    columns, split = {}, len(numbers["outcomes"]) > 1
    for index, each in enumerate(numbers["outcomes"][:_MOST_OUTCOMES], 1):
        columns[f"outcome {index} (n = {each['replicates']})" if split else "lattice"] = each["lattice"]
        columns[f"± error {index}" if split else "± error"] = each["stderr"]
    columns |= {"pair approximation": numbers["pair"]} if numbers["pair"] else {}
    columns["mean field"] = numbers["mean_field"]
    gaps = {state: mean - numbers["mean_field"][state] for state, mean in numbers["lattice"].items()}
    return columns if split else columns | {"difference": gaps}


def _numbers(outcome: Outcome) -> dict[str, Any]:
    def by_state(values: np.ndarray) -> dict[str, float]:
        return dict(zip(outcome.states, values.tolist(), strict=False))

    scenario, ensemble = outcome.setup.scenario, outcome.ensemble
    endings = zip(ensemble.end_reasons, ensemble.end_times.tolist(), strict=True)
    numbers: dict[str, Any] = {
        "model": scenario.model.name,
        "seed": scenario.seed,
        "time": scenario.schedule.time,
        "burn_in": scenario.schedule.burn_in,
        "replicates": scenario.options.replicates,
        "final": by_state(ensemble.cover[:, -1].mean(axis=0)),
        "mean": by_state(ensemble.means.mean(axis=0)),
        "stderr": by_state(ensemble.errors),
        "interval": {
            state: None if np.isnan(low) else [low, high]
            for state, (low, high) in zip(outcome.states, outcome.intervals.bounds.tolist(), strict=False)
        },
        "ended": [{"reason": reason, "time": time} for reason, time in endings],
    }
    if dt := outcome.setup.world.dt:
        numbers["dt"] = dt
    if outcome.tallies:
        numbers["events"] = [
            {"kind": each.kind, "when": each.condition or None, "due": each.due, "happened": each.happened.tolist()}
            for each in outcome.tallies
        ]
    if outcome.predictions and (verdict := outcome.verdict):
        mean_field, pair, no_pair = outcome.predictions
        found = [
            {
                "replicates": len(group.members),
                "lattice": numbers["mean"] | by_state(group.mean),
                "stderr": numbers["stderr"] | by_state(group.error),
            }
            for group in verdict.groups
        ]
        numbers |= {
            "lattice": found[0]["lattice"],
            "stderr": found[0]["stderr"],
            "mean_field": by_state(mean_field.mean),
            "pair": by_state(pair.mean) if pair else None,
            "verdict": verdict.word,
            "tolerance": scenario.options.tolerance,
            "reason": verdict.reason,
            "advice": verdict.advice or None,
            "outcomes": found,
            "extinct": verdict.extinct,
            "period": verdict.periods,
            "caveat": mean_field.caveat or None,
            "pair_caveat": (pair.caveat if pair else no_pair) or None,
        }
    return numbers


def _ending(outcome: Outcome) -> str:
    frozen_since = outcome.ensemble.frozen_since
    count, times = len(frozen_since), outcome.ensemble.end_times[np.isfinite(frozen_since)]
    if not len(times):
        return "Ran to the end of the time."
    who = "The run" if count == 1 else f"{len(times)} of {count} replicates"
    when = f"time {times[0]:.6g}" if times.min() == times.max() else f"times {times.min():.6g} to {times.max():.6g}"
    return f"{who} ended early, at {when}: nothing could happen any more."
