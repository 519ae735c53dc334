"""What `analyze` prints for a network."""

from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import listing
from ecotone._cli import terminal
from ecotone._result.analysis import NetworkAnalysis

_MOST_ROWS = 25


def show(analysis: NetworkAnalysis, saved: list[Path], as_json: bool) -> None:
    patches, quantities = analysis.patches, analysis.quantities
    labels, states = patches["node"].values.tolist(), patches["state"].values.tolist()
    shares = patches["contribution"].values if quantities else np.zeros(len(labels))
    if as_json:
        rows = zip(labels, shares.tolist(), patches["chance"].values.tolist(), strict=True)
        listed = {
            label: {"contribution": share, "chance": dict(zip(states, row, strict=True))} for label, share, row in rows
        }
        terminal.say_json(
            {name: each for name, each in vars(analysis).items() if not name.startswith("_")} | {"patches": listed}
        )
        return
    terminal.say(f"{analysis.model} on a network of {len(labels):,} patches, in the patch-level mean field")
    if quantities:
        numbers = ([name, f"{value:.6g}"] for name, value in quantities.items())
        terminal.table(["quantity", "value"], numbers, numbers=True)
    first = np.argsort(-shares, kind="stable")[:_MOST_ROWS]
    table = ([labels[at], *(f"{each:.4f}" for each in (shares[at], *patches["chance"].values[at]))] for at in first)
    terminal.table(["patch", "contribution", *states], table, numbers=True)
    terminal.say()
    if len(labels) > _MOST_ROWS:
        terminal.say(f"These are the {_MOST_ROWS} that contribute most. --out FILE.csv saves them all.")
    if "threshold" in quantities:
        terminal.say("In this mean field, the species persists where colonization over mortality passes the threshold.")
    for each in analysis.equilibria:
        terminal.say(_of_equilibrium(each))
    for line in (*analysis.caveats, *(f"Saved {path}" for path in saved)):
        terminal.say(line)


def _of_equilibrium(found: dict[str, Any]) -> str:
    covers = ", ".join(f"{name} {cover:.4f}" for name, cover in found["state"].items())
    if invaders := found["invaded_by"]:
        return f"The covers {covers} can be invaded by {listing(invaders)}, which the start lacks where it could grow."
    return f"The start leads to the covers {covers}."
