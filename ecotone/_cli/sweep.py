"""What `sweep` prints."""

from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr

from ecotone._cli import terminal
from ecotone._result.reading import notes_of
from ecotone._result.stages import MINOR_STAGES

_MOST_ROWS, _MOST_STATES, _MOST_REASONS = 40, 6, 5
_SOLVED = {"mean_cover": "lattice", "mean_field_mean": "mean_field", "pair_mean": "pair"}


def show(study: xr.Dataset, saved: list[Path], as_json: bool) -> None:
    names, states = study.attrs["varied"].split(), study["state"].values.tolist()
    flat = study.stack(point=list(study["seed"].dims)).transpose("point", ...)
    points = list(zip(*(flat[name].values.tolist() for name in names), strict=True))
    means = {
        key: (flat[name].mean("replicate") if key == "lattice" else flat[name]).values
        for name, key in _SOLVED.items()
        if name in flat
    }
    failures = [
        (dict(zip(names, point, strict=True)), reason)
        for name in ("failure", "equations_failure")
        if name in flat
        for point, reasons in zip(points, flat[name].values, strict=True)
        for reason in filter(None, np.ravel(reasons).tolist())
    ]
    happened = flat["event_count"].mean("replicate").values if "event_count" in flat else np.empty((len(points), 0))
    if as_json:
        means |= {"stderr": flat["stderr"].values} if "stderr" in flat else {}
        rows = [
            {"values": dict(zip(names, point, strict=True))}
            | {key: dict(zip(states, each[at].tolist(), strict=True)) for key, each in means.items()}
            | ({"events": happened[at].tolist()} if happened.size else {})
            for at, point in enumerate(points)
        ]
        failed = [{"values": point, "reason": reason} for point, reason in failures]
        head = {"model": study.attrs["model"], "seed": study.attrs["seed"], "caveat": study.attrs.get("caveat")}
        terminal.say_json(head | {"notes": notes_of(study), "points": rows, "failures": failed})
        return
    each = f", {study.sizes['replicate']} replicates each" if study.sizes.get("replicate", 1) > 1 else ""
    terminal.say(f"{study.attrs['model']} at {len(points):,} points{each}, seed {study.attrs['seed']}")
    for note in notes_of(study):
        terminal.say(note)
    if len(points) <= _MOST_ROWS:
        listed = list(range(len(states)))
        if "cover_states" in study.attrs:
            listed = [at for at in listed[1:] if states[at] not in MINOR_STAGES]
        shown = [(key, at) for key in means for at in listed[-max(1, _MOST_STATES // len(means)) :]]
        header = [states[at] + (f" ({key.replace('_', ' ')})" if key != "lattice" else "") for key, at in shown]
        cells = (
            [
                *(value if isinstance(value, str) else f"{value:.6g}" for value in point),
                *(f"{means[key][row, at]:z.4f}" for key, at in shown),
            ]
            for row, point in enumerate(points)
        )
        terminal.table([*names, *header], cells, numbers=True)
        terminal.say()
    if caveat := study.attrs.get("caveat"):
        terminal.say(caveat)
    for number in 1 + np.flatnonzero((happened == 0).any(axis=0)):
        never = np.count_nonzero(happened[:, number - 1] == 0)
        terminal.say(f"Event {number} never happened at {never:,} of the {len(points):,} points.")
    if failures:
        terminal.say(f"Failed runs, which are NaN in the result: {len(failures)}.")
    for reason, count in Counter(reason for _, reason in failures).most_common(_MOST_REASONS):
        first = next(point for point, other in failures if other == reason)
        terminal.say(
            f"  {count} x, first at {', '.join(f'{name} = {value}' for name, value in first.items())}: {reason}"
        )
    for path in saved:
        terminal.say(f"Saved {path}")
    if len(points) > _MOST_ROWS and not saved:
        terminal.say("There are too many points to list. Use --out or --json.")
