"""What `run` and `compare` print."""

import tomllib
from pathlib import Path
from typing import Any

import xarray as xr

from ecotone._cli import terminal
from ecotone._result import ENDED_FROZEN, by_state


def show(result: xr.Dataset, saved: list[Path], as_json: bool) -> None:
    numbers = _numbers(result)
    if as_json:
        terminal.say_json(numbers)
        return
    scenario = tomllib.loads(result.attrs["scenario"])
    place = scenario.get("landscape") or f"a {scenario['size']} {'ring' if scenario['dimensions'] == 1 else 'lattice'}"
    terminal.say(
        f"{numbers['model']} on {place}, {scenario['neighborhood']} neighborhood, {scenario['boundary']} edges"
    )
    replicates = f" and {numbers['replicates']} replicates" if numbers["replicates"] > 1 else ""
    terminal.say(
        f"Cover averaged over time {numbers['burn_in']:g} to {numbers['time']:g}{replicates}, seed {numbers['seed']}"
    )
    if "mean_field" in numbers:
        gaps = {state: round(mean - numbers["mean_field"][state], 12) + 0.0 for state, mean in numbers["mean"].items()}
        columns = {"lattice": numbers["mean"], "± error": numbers["stderr"], "mean field": numbers["mean_field"]}
        columns["difference"] = gaps
    else:
        columns = {"mean": numbers["mean"], "± error": numbers["stderr"], "final": numbers["final"]}
    rows = ([state, *(f"{column[state]:z.4f}" for column in columns.values())] for state in numbers["mean"])
    terminal.table(["state", *columns], rows, numbers=True)
    terminal.say()
    terminal.say(_ending(result))
    for path in saved:
        terminal.say(f"Saved {path}")


def _numbers(result: xr.Dataset) -> dict[str, Any]:
    endings = zip(result["end_reason"].values, result["end_time"].values.tolist(), strict=True)
    numbers = {
        "model": result.attrs["model"],
        "seed": result.attrs["seed"],
        "time": float(result["time"][-1]),
        "burn_in": result.attrs["burn_in"],
        "replicates": result.sizes["replicate"],
        "final": by_state(result["cover"].isel(time=-1)),
        "mean": by_state(result["mean_cover"]),
        "stderr": by_state(result["stderr"]),
        "ended": [{"reason": reason, "time": time} for reason, time in endings],
    }
    if "mean_field" in result:
        numbers |= {"lattice": numbers["mean"], "mean_field": by_state(result["mean_field_mean"])}
    return numbers


def _ending(result: xr.Dataset) -> str:
    times = result["end_time"].values[result["end_reason"].values == ENDED_FROZEN]
    if not len(times):
        return "Ran to the end of the time."
    who = "The run" if result.sizes["replicate"] == 1 else f"{len(times)} of {result.sizes['replicate']} replicates"
    when = f"time {times[0]:.6g}" if times.min() == times.max() else f"times {times.min():.6g} to {times.max():.6g}"
    return f"{who} ended early, at {when}: nothing could happen any more."
