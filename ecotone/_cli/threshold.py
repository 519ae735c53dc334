"""What `threshold` prints."""

import math
from dataclasses import asdict, fields
from pathlib import Path

from ecotone._cli import terminal
from ecotone._result.threshold import Ends, Interval, Threshold


def show(found: Threshold, saved: list[Path], as_json: bool) -> None:
    details, hysteresis = found._details, found.hysteresis
    if as_json:
        public = {each.name: getattr(found, each.name) for each in fields(found) if not each.name.startswith("_")}
        terminal.say_json(public | {"hysteresis": asdict(hysteresis)})
        return
    terminal.say(f"{found.model}, {details.neighborhoods}, {found.parameter} from {details.low:g} to {details.high:g}")
    terminal.say(f"{found.runs} runs, the longest on {details.extent} for time {found.time:.4g}, seed {found.seed}")
    rows = []
    if found.persists:
        label = f"{found.state} {'invades' if found.invasion else 'persists'} {found.persists}"
        rows.append([label, *_estimate(found.lattice, found.interval), _exact(found.pair), _exact(found.mean_field)])
    if hysteresis.lattice or hysteresis.pair or hysteresis.mean_field:
        for side, label in enumerate(("hysteresis from", "hysteresis to")):
            lattice = (_end(hysteresis.lattice, side), "")
            if hysteresis.lattice and hysteresis.intervals and hysteresis.intervals[side]:
                lattice = _estimate(hysteresis.lattice[side], hysteresis.intervals[side])
            rows.append([label, *lattice, _end(hysteresis.pair, side), _end(hysteresis.mean_field, side)])
    if found.front is not None:
        rows.append(["a front stands still at", *_estimate(found.front, found.front_interval), "", ""])
    if found.pinned:
        for side, label in enumerate(("a front is pinned from", "a front is pinned to")):
            rows.append([label, _end(found.pinned, side, digits=3), "", "", ""])
    if rows:
        header = [found.parameter, "lattice", "95% interval", "pair approximation", "mean field"]
        terminal.table(header, rows, numbers=True)
    terminal.say()
    if not (found.invasion or hysteresis.lattice or hysteresis.pair or hysteresis.mean_field):
        terminal.say("No hysteresis was found.")
    for line in (*found.caveats, *(f"Saved {path}" for path in saved)):
        terminal.say(line)


def _estimate(value: float | None, interval: Interval | None) -> tuple[str, str]:
    """To two digits of the interval's width."""
    if value is None or interval is None:
        return "none", ""
    digits = max(0, 1 - math.floor(math.log10(interval[1] - interval[0])))
    return f"{value:.{digits}f}", f"{interval[0]:.{digits}f} to {interval[1]:.{digits}f}"


def _exact(value: float | None, digits: int = 5) -> str:
    return "none" if value is None else f"{value:.{digits}g}"


def _end(ends: Ends | None, side: int, digits: int = 5) -> str:
    return "beyond the range" if ends and ends[side] is None else _exact(ends[side] if ends else None, digits)
