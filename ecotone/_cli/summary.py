"""What `run` and `compare` print."""

from typing import Any

import numpy as np

from abm.ensemble import Ensemble
from ecotone._cli import terminal
from ecotone._outcome import ENDED_ABSORBED, Outcome

_MOST_OUTCOMES = 4


def show(outcome: Outcome) -> None:
    numbers, options, space = _numbers(outcome), outcome.setup.scenario.options, outcome.setup.space
    of_cells = isinstance(outcome.ensemble, Ensemble)
    if not of_cells:
        from ecotone._cli import individuals

        numbers |= individuals.numbers(outcome)
    if options.json_:
        terminal.say_json(numbers)
        return
    height, width = space.shape
    place = options.landscape or (f"a ring of {width} cells" if space.ring else f"{width} x {height} cells")
    edges = f"{space.boundary} edges"
    if space.network:
        place, edges = f"a network of {width:,} patches", f"coupling {options.coupling}"
    terminal.say(f"{numbers['model']} on {place}, {outcome.setup.neighborhoods}, {edges}")
    for note in getattr(outcome.setup, "notes", ()):
        terminal.say(note)
    for name in options.layers:
        values = space.on_habitat(name)
        terminal.say(f"The layer {name} ranges from {values.min():.4g} to {values.max():.4g}")
    replicates = f" and {options.replicates} replicates" if options.replicates > 1 else ""
    window = f"time {numbers['burn_in']:g} to {numbers['time']:g}"
    terminal.say(f"{'Cover' if of_cells else 'Density'} averaged over {window}{replicates}, seed {numbers['seed']}")
    if "mean_field" in numbers:
        columns = _beside_equations(numbers)
    else:
        columns = {"mean": numbers["mean"], "± error": numbers["stderr"], "final": numbers["final"]}
    rows = ([state, *(f"{column[state]:z.4f}" for column in columns.values())] for state in outcome.states)
    terminal.table(["state", *columns], rows, numbers=True)
    terminal.say()
    if outcome.dt:
        terminal.say(f"The synchronous engine took steps of {outcome.dt:g}.")
    if fires := numbers.get("fires"):
        sizes = f", of {fires['mean_size']:,.1f} cells on average and {fires['largest']:,} at most" * bool(
            fires["count"]
        )
        terminal.say(f"Fires in a run: {fires['count']:g}{sizes}.")
    if (fire := outcome.setup.scenario.fire) and min(fire.survival) == 1:
        terminal.say("What burned came to no harm, since fire.survival is 1.")
    if not of_cells:
        individuals.show(numbers)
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


def _beside_equations(numbers: dict[str, Any]) -> dict[str, dict[str, float]]:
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
    endings = zip(outcome.end_reasons, outcome.end_times.tolist(), strict=True)
    numbers: dict[str, Any] = {
        "model": scenario.model.name,
        "seed": scenario.seed,
        "time": scenario.schedule.time,
        "burn_in": scenario.schedule.burn_in,
        "replicates": scenario.options.replicates,
        "final": by_state(ensemble.cover[:, -1].mean(axis=0)),
        "mean": by_state(ensemble.means.mean(axis=0)),
        "stderr": by_state(ensemble.errors),
        "ended": [{"reason": reason, "time": time} for reason, time in endings],
    }
    if outcome.dt:
        numbers["dt"] = outcome.dt
    if isinstance(ensemble, Ensemble) and ensemble.burns:
        sizes = np.concatenate(ensemble.burns.logs)[:, 1].astype(int).tolist()
        count, mean = len(sizes) / scenario.options.replicates, sum(sizes) / (len(sizes) or 1)
        numbers["fires"] = {"count": count, "mean_size": mean, "largest": max(sizes, default=0)}
    if outcome.mean_field and (verdict := outcome.verdict):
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
            "mean_field": by_state(outcome.mean_field.mean),
            "pair": by_state(outcome.pair.mean) if outcome.pair else None,
            "verdict": verdict.word,
            "tolerance": scenario.options.tolerance,
            "reason": verdict.reason,
            "advice": verdict.advice or None,
            "outcomes": found,
            "extinct": verdict.extinct,
            "period": verdict.periods,
            "caveat": outcome.mean_field.caveat or None,
            "pair_caveat": (outcome.pair.caveat if outcome.pair else outcome.no_pair) or None,
        }
    return numbers


def _ending(outcome: Outcome) -> str:
    count, times = len(outcome.end_times), outcome.end_times[outcome.end_reasons == ENDED_ABSORBED]
    if not len(times):
        return "Ran to the end of the time."
    who = "The run" if count == 1 else f"{len(times)} of {count} replicates"
    when = f"time {times[0]:.6g}" if times.min() == times.max() else f"times {times.min():.6g} to {times.max():.6g}"
    return f"{who} ended early, at {when}: nothing could happen any more."
