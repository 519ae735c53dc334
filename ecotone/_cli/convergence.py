"""What `converge` prints."""

import math
from pathlib import Path

import xarray as xr

from abm.errors import listing
from ecotone._cli import terminal
from ecotone._result.reading import notes_of
from ecotone._result.variables import INPUT_BYTES


def show(study: xr.Dataset, saved: list[Path], as_json: bool) -> None:
    name, tolerance = study.attrs["varied"], study.attrs["tolerance"]
    if as_json:
        head = {"model": study.attrs["model"], "seed": study.attrs["seed"], "tolerance": tolerance, "varied": name}
        head["caveat"] = study.attrs["caveat"] or None
        head["notes"] = notes_of(study)
        axes = {"values": study[name].values.tolist(), "states": study["state"].values.tolist()}
        found = study.drop_dims(INPUT_BYTES, errors="ignore")
        terminal.say_json(head | axes | {str(key): each.values.tolist() for key, each in found.items()})
        return
    terminal.say(f"{study.attrs['model']} against its mean field, seed {study.attrs['seed']}")
    for note in notes_of(study):
        terminal.say(note)
    columns = (study[each].values for each in (name, "gap", "gap_stderr", "distance", "replicates", "verdict"))
    rows = (
        [f"{value:g}", f"{gap:.4f}", f"{error:.4f}", f"{distance:.4f}", str(runs), word]
        for value, gap, error, distance, runs, word in zip(*columns, strict=True)
    )
    covers = study.attrs.get("cover_states", "").split()
    gap = "gap (share of density)" if study.attrs["relative"] and not covers else "gap"
    header = [name, gap, "± error", "distance", "replicates", "verdict"]
    if covers:
        header.append("largest gap in")
        rows = ([*row, state] for row, state in zip(rows, study["gap_state"].values, strict=True))
    terminal.table(header, rows, numbers=True)
    terminal.say()
    if covers:
        terminal.say(f"A gap is in cover for {listing(covers)}, and a share of the density for the other states.")
    if math.isfinite(order := study["order"].item()):
        terminal.say(f"The gap falls as {name} to the power {-order:.2f} ± {study['order_stderr'].item():.2f}.")
    else:
        terminal.say("No order is fitted: the gap ends in a jump, or stands clear of its error at under three values.")
    low, high = study["interval"].values
    if math.isfinite(low) and math.isfinite(high):
        terminal.say(
            f"The mean field comes within {tolerance:g} between {name} = {low:g} and {high:g} (95% interval): "
            "it differs at the first, and agrees from the second on."
        )
    elif math.isfinite(high):
        terminal.say(f"The mean field is within {tolerance:g} from {name} = {high:g}, and perhaps from less.")
    else:
        terminal.say(f"The mean field is not shown to be within {tolerance:g} from any of these values on.")
        terminal.say(f"At {name} = {study[name].values[-1]:g}: {study['findings'].values[-1]}")
    if caveat := study.attrs["caveat"]:
        terminal.say(caveat)
    for path in saved:
        terminal.say(f"Saved {path}")
