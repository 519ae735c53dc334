"""What `analyze` prints for a network."""

from pathlib import Path

import numpy as np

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
    terminal.table(["quantity", "value"], ([name, f"{value:.6g}"] for name, value in quantities.items()), numbers=True)
    first = np.argsort(-shares, kind="stable")[:_MOST_ROWS]
    table = ([labels[at], *(f"{each:.4f}" for each in (shares[at], *patches["chance"].values[at]))] for at in first)
    terminal.table(["patch", "contribution", *states], table, numbers=True)
    terminal.say()
    if len(labels) > _MOST_ROWS:
        terminal.say(f"These are the {_MOST_ROWS} that contribute most. --out FILE.csv saves them all.")
    if "threshold" in quantities:
        terminal.say(
            "A species like that of levins persists where its colonization over its mortality passes the threshold."
        )
    for each in analysis.equilibria:
        terminal.say(
            "The start leads to the covers "
            + ", ".join(f"{name} {cover:.4f}" for name, cover in each["state"].items())
            + "."
        )
    for line in (*analysis.caveats, *(f"Saved {path}" for path in saved)):
        terminal.say(line)
