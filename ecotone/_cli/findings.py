"""What `analyze` prints."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import meanfield
from ecotone._cli import cycles, patches, terminal
from ecotone._output.figures.palette import regime_name
from ecotone._result.analysis import AgeAnalysis, Analysis, NetworkAnalysis, without_strata

_MOST_ROWS = 16  # A longer table keeps only the rows that have to do with a stable state.
_ENDINGS = {
    "equilibrium": "settles at an equilibrium",
    "cycle": "settles on a cycle of period {period:.5g}",
    "neutral cycle": "stays on a closed orbit of period {period:.5g}, one of a family that attracts nothing",
    "quasiperiodic": "settles on a closed curve, which it rounds in about {period:.4g} steps",
    "chaos": "is chaotic, with a Lyapunov exponent of about {lyapunov:.2g}",
    "heteroclinic cycle": "approaches a heteroclinic cycle. It visits these saddles in turn, for ever longer",
    "heteroclinic network": "approaches a heteroclinic network. It visits these saddles in no set order",
    "undecided": "had reached no attractor when the search ended",
    "unbounded": "grows without bound",
    "negative": "drives a state below 0",
    "undefined": "reaches a state where the equations have no value",
}
_UNSETTLED = {
    "equilibrium": "rests at an equilibrium",
    "cycle": "stays on a cycle of period {period:.5g}",
    "neutral cycle": "stays on a closed orbit of period {period:.5g}",
    "quasiperiodic": "stays on a closed curve",
    "chaos": "stays on a chaotic orbit",
}


def show(analysis: Analysis | AgeAnalysis | NetworkAnalysis, saved: list[Path], as_json: bool) -> None:
    if isinstance(analysis, NetworkAnalysis):
        patches.show(analysis, saved, as_json)
        return
    if isinstance(analysis, AgeAnalysis):
        _show_ages(analysis, as_json)
        return
    facts = _facts(analysis)
    if as_json:
        terminal.say_json(facts)
        return
    count, discrete = len(facts["equilibria"]), analysis.system.discrete
    equations = analysis._subject.approximation
    terminal.say(f"{facts['model']}: {count} equilibri{'um' if count == 1 else 'a'} of the {equations}")
    states = list(analysis._subject.states)
    rows = (_row(each, discrete) for each in facts["equilibria"] if each["stable"] or count <= _MOST_ROWS)
    terminal.table([*states, "kind", "spectral radius" if discrete else "leading eigenvalue", "invaded by"], rows)
    if count > _MOST_ROWS:
        terminal.say("These are the stable ones; --json lists all.")
    _show_attractor(facts["attractor"])
    if facts["quantities"]:
        responses = {
            name: ", ".join(f"{each} {value:.4g}" for each, value in found.items())
            for name, found in facts["elasticities"].items()
        }
        header = ["quantity", "value", "elasticities"] if responses else ["quantity", "value"]
        terminal.table(
            header,
            (
                [name, f"{value:z.7g}", responses.get(name, "")][: len(header)]
                for name, value in facts["quantities"].items()
            ),
        )
    if analysis.diagram and facts["bifurcations"]:
        rows = (
            [
                each["kind"] + (" at a corner" if each["corner"] else ""),
                f"{each['value']:z.7g}",
                *_cells(each),
                "yes" if each["stable_side"] else "no",
            ]
            for each in facts["bifurcations"]
            if each["stable_side"] or len(facts["bifurcations"]) <= _MOST_ROWS
        )
        terminal.table(["bifurcation", analysis.diagram.parameter, *states, "stable on one side"], rows)
    elif analysis.diagram:
        terminal.say()
        terminal.say(f"No equilibrium changes its stability over this range of {analysis.diagram.parameter}.")
    if analysis.diagram:
        cycles.show(analysis.diagram, analysis._subject)
    if analysis.regimes:
        shares = np.bincount(analysis.regimes.labels.ravel()) / analysis.regimes.labels.size
        rows = (
            [regime_name(each), f"{share:.1%}"] for each, share in zip(analysis.regimes.regimes, shares, strict=True)
        )
        terminal.table(["stable equilibria, by the states present", "share of the map"], rows, numbers=True)
    if notes := [*facts["caveats"], *(f"Saved {path}" for path in saved)]:
        terminal.say()
    for note in notes:
        terminal.say(note)


def _show_ages(analysis: AgeAnalysis, as_json: bool) -> None:
    if as_json:
        terminal.say_json(asdict(analysis))
        return
    found = analysis.equilibria
    terminal.say(f"{analysis.model}: {len(found)} equilibri{'um' if len(found) == 1 else 'a'} of the mean field by age")
    if found:
        rows = ([*_cells(each), each["kind"], ", ".join(each["invaded_by"])] for each in found)
        terminal.table([*found[0]["state"], "kind", "invaded by"], rows)
    terminal.say()
    for caveat in analysis.caveats:
        terminal.say(caveat)


def _facts(analysis: Analysis) -> dict[str, Any]:
    subject, end = analysis._subject, analysis.attractor
    facts: dict[str, Any] = {
        "model": subject.name,
        "approximation": "pair" if subject.approximation == "pair approximation" else "mean-field",
        "equilibria": [_equilibrium(analysis, each) for each in analysis.equilibria],
        "quantities": analysis.quantities,
        "elasticities": analysis.elasticities,
        "attractor": {
            "kind": end.kind,
            "period": end.period,
            "lyapunov": end.lyapunov,
            "stable": end.stable,
            "invaded_by": without_strata(end.invaded_by),
            "saddles": [subject.named(each) for each in end.saddles],
            "lost": without_strata(end.lost),
        },
        "caveats": analysis.caveats,
    }
    if end.mean:
        facts["attractor"]["mean"] = subject.named(end.mean)
    if end.low:
        facts["attractor"] |= subject.extent(end.points)
    if analysis.diagram:
        facts["bifurcations"] = [
            asdict(each) | {"state": subject.named(each.state)} for each in analysis.diagram.bifurcations
        ]
        facts |= cycles.facts(analysis.diagram, subject)
    if found := analysis.regimes:
        axes = {name: values.tolist() for name, values in found.axes.items()}
        facts["regime_map"] = {"axes": axes, "labels": found.labels.tolist(), "regimes": found.regimes}
    return facts


def _equilibrium(analysis: Analysis, found: meanfield.Equilibrium) -> dict[str, Any]:
    invasion: dict[str, float] = {}
    for name, rate in found.invasion.items():  # A state's strata invade as one.
        invasion[name.partition("[")[0]] = max(rate, invasion.get(name.partition("[")[0], rate))
    return {
        "state": analysis._subject.named(found.state),
        **({"pairs": found.state} if getattr(analysis.system, "pairs", None) else {}),
        "stable": found.stable,
        "eigenvalues": [[value.real, value.imag] for value in found.eigenvalues.tolist()],
        "kind": found.kind,
        "invasion": invasion,
        "invaded_by": without_strata(found.invaded_by),
        **({} if found.points is None else {"dimension": found.dimension, **analysis._subject.extent(found.points)}),
    }


def _row(found: dict[str, Any], discrete: bool) -> list[str]:
    if "dimension" in found:
        return [*_cells(found), found["kind"], "varies along it", ""]
    return [*_cells(found), found["kind"], _leading(found, discrete), ", ".join(found["invaded_by"])]


def _cells(found: dict[str, Any]) -> list[str]:
    if "low" not in found:
        return [_amount(value) for value in found["state"].values()]
    ends = (
        (_amount(low), _amount(high)) for low, high in zip(found["low"].values(), found["high"].values(), strict=True)
    )
    return [low if low == high else f"{low} to {high}" for low, high in ends]


def _amount(value: float) -> str:
    return f"{round(value, 9):z.{5 if value < 1 else 7}g}"


def _leading(found: dict[str, Any], discrete: bool) -> str:
    if not found["eigenvalues"]:
        return "no Jacobian"
    real, imaginary = (round(part, 12) for part in found["eigenvalues"][0])
    if discrete:
        return f"{abs(complex(real, imaginary)):.5g}"
    return f"{real:z.5g}" + (f" ± {abs(imaginary):.5g}i" if imaginary else "")


def _show_attractor(end: dict[str, Any]) -> None:
    terminal.say()
    terminal.say(f"From its start, the model {_ending(end)}{':' if 'low' in end else '.'}")
    for saddle in end["saddles"]:
        terminal.say("  " + ", ".join(f"{state} {_amount(value)}" for state, value in saddle.items() if value > 1e-9))
    if "mean" in end:
        terminal.say(", ".join(f"{state} {cell}" for state, cell in zip(end["mean"], _cells(end), strict=True)))


def _ending(end: dict[str, Any]) -> str:
    """It only "settles" on what is known to attract."""
    kind = end["kind"]
    if end["lost"]:
        names = ", ".join(end["lost"])
        return f"takes {names} lower than numbers can hold. That is no extinction, and the outcome is not known"
    if end["invaded_by"]:
        names = ", ".join(end["invaded_by"])
        return f"{_UNSETTLED[kind].format(**end)} only because the start lacks {names}. It can be invaded by {names}"
    if kind == "equilibrium" and end["stable"] is None:
        return "comes to rest at an equilibrium that is not known to be stable"
    if kind == "equilibrium" and not end["stable"]:
        return "rests at an unstable equilibrium, which the least disturbance can make it leave"
    return _ENDINGS[kind].format(**end)
