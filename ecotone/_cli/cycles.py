"""What `analyze --vary` prints of cycles and orbits."""

from dataclasses import asdict
from itertools import groupby, pairwise
from typing import Any

import numpy as np

import meanfield
from ecotone._cli import terminal
from ecotone._result.analysis import Subject

_CHANGES = {
    "fold": "fold of cycles",
    "flip": "period doubling",
    "neimark-sacker": "torus",
    "transcritical": "crossing of cycles",
    "hopf": "torus",
    "non-smooth": "a power passes 1",
}
_ENDS = {
    "range": "end of the range",
    "hopf": "Hopf point",
    "flip": "period doubling",
    "infinite period": "period without bound",
    "extinction": "a state dies out",
    "closed": "(a closed loop)",
    "trough": "too deep to follow",
    "unstable": "not followed further",
    "unresolved": "could not be followed",
    "neutral": "neutral cycles",
}
_ORBITS = {
    "chaos": "is chaotic",
    "aperiodic": "shows neither a period up to 64 nor clear chaos, as on a closed curve or near a bifurcation",
    "heteroclinic cycle": "approaches a heteroclinic cycle",
    "heteroclinic network": "approaches a heteroclinic network",
    "neutral cycle": "stays on a neutral cycle",
    "cycle": "reaches a cycle that could not be followed",
    "undecided": "was not followed to an attractor: it is too slow, or a state falls too low",
    "unbounded": "grows without bound",
    "negative": "drives a state below 0",
    "undefined": "reaches a state where the equations have no value",
}


def facts(diagram: meanfield.Diagram, subject: Subject) -> dict[str, Any]:
    orbits = [
        {"value": each.value, "kind": each.kind, "period": each.period, "lyapunov": each.lyapunov}
        | (subject.extent(each.points) if len(each.points) else {})
        for each in diagram.orbits
    ]
    return {"cycles": [_branch(each, subject) for each in diagram.cycles], "orbits": orbits}


def _branch(branch: meanfield.CycleBranch, subject: Subject) -> dict[str, Any]:
    along = zip(branch.values, branch.periods, branch.stable, branch.multipliers, branch.points, strict=True)
    return {
        "ends": branch.ends,
        "bifurcations": [asdict(each) | {"state": subject.named(each.state)} for each in branch.bifurcations],
        "points": [
            {
                "value": value,
                "period": period,
                "stable": stable,
                "multipliers": [[each.real, each.imag] for each in multipliers.tolist()],
                **subject.extent(points),
            }
            for value, period, stable, multipliers, points in along
        ],
    }


def show(diagram: meanfield.Diagram, subject: Subject) -> None:
    if rows := [row for branch in diagram.cycles for row in _stretches(branch, subject)]:
        terminal.table(["cycles", diagram.parameter, "from", "to", "period", *subject.states], rows)
    told = set(_ORBITS) - ({"cycle"} if subject.system.discrete else set())
    orbits = sorted((each for each in diagram.orbits if each.kind in told), key=lambda each: each.kind)
    if orbits:
        terminal.say()
    for kind, group in groupby(orbits, key=lambda each: each.kind):
        found = list(group)
        where = f"{diagram.parameter} = {', '.join(f'{each.value:.4g}' for each in found)}"
        if len(found) > 5:
            span = _span(found[0].value, found[-1].value, digits=4)
            where = f"{len(found)} of {len(diagram.orbits)} values of {diagram.parameter}, from {span}"
        exponent = max(each.lyapunov or 0 for each in found)
        remark = f", with a Lyapunov exponent of up to {exponent:.2g}" if kind == "chaos" else ""
        terminal.say(f"At {where}, the trajectory from the start {_ORBITS[kind]}{remark}.")


def _stretches(branch: meanfield.CycleBranch, subject: Subject) -> list[list[str]]:
    """A row for each part of a branch that is stable or unstable throughout, with the range of all its cycles."""
    breaks = [0, *(np.flatnonzero(np.diff(branch.stable)) + 1), len(branch.values)]
    changes = [_CHANGES[each.kind] for each in branch.bifurcations if each.stable_side]
    if len(changes) != len(breaks) - 2:  # Somewhere its stability could not be told.
        changes = ["a change of stability"] * (len(breaks) - 2)
    borders = [_ENDS[branch.ends[0]], *changes, _ENDS[branch.ends[1]]]
    parts, rows = [np.arange(first, last) for first, last in pairwise(breaks)], []
    if "closed" in branch.ends and len(parts) > 2:  # A loop's last part goes on into its first.
        parts, borders = [*parts[1:-1], np.append(parts[-1], parts[0])], [*changes, changes[0]]
    for part, (opening, closing) in zip(parts, pairwise(borders), strict=True):
        first, last = part[[0, -1]]
        extent = subject.extent(np.vstack([branch.points[index] for index in part]))
        rows.append(
            [
                "neutral" if "neutral" in branch.ends else "stable" if branch.stable[first] else "unstable",
                _span(*branch.values[[first, last]].round(11), digits=6),
                opening,
                closing,
                _span(branch.periods[first], branch.periods[last], digits=5),
                *(_span(extent["low"][state], extent["high"][state], digits=4) for state in subject.states),
            ]
        )
    return rows


def _span(first: float, last: float, *, digits: int) -> str:
    return " to ".join(dict.fromkeys(f"{each:z.{digits}g}" for each in (first, last)))
