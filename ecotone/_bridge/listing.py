"""A cell model's derived equations, as lines of text or LaTeX."""

from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy.core.parameters import distribute

from abm.errors import Unsupported, listing
from abm.rates.tree import TIME
from ecotone._bridge import automaton, mean_field, notation, written_ages
from ecotone._bridge.bound import Bound
from ecotone._bridge.notation import bracket
from ecotone._bridge.pair import approximation as pair
from ecotone._bridge.pair.layout import MOST_STRATA, Layout, lay_out
from ecotone._bridge.pair.written import Written
from ecotone._bridge.written_means import Means


class _Section(NamedTuple):
    notes: list[str]
    changes: dict[Any, Any]  # Empty where the notes say why there are none.
    definitions: dict[Any, Any]


def lines(bound: Bound, latex: bool) -> dict[str, list[str]]:
    """For the `mean_field` and the `pair` approximation."""
    sections = {"mean_field": _mean_field(bound), "pair": _pair(bound)}
    found, stepped = {}, bool(bound.dt)
    for name, (notes, changes, definitions) in sections.items():
        if latex:
            body = notation.latex(changes, definitions, bound.model.parameters, stepped=stepped) if changes else []
            found[name] = [*(f"% {' '.join(note.split())}" for note in notes), *body]
        else:
            found[name] = [*notes, *(f"  {line}" for line in notation.text(changes, definitions, stepped=stepped))]
    return found


def _mean_field(bound: Bound) -> _Section:
    means, free = Means(), bound.free_parameters()
    try:
        derived = mean_field.derive(bound, MOST_STRATA, free=free, average=means.of_counts)
    except Unsupported as reason:
        return _Section([f"No mean field: {reason}"], {}, {})
    equations, rules = derived.system.equations, bound.rebound(free)
    covers = {sympy.Symbol(state): bracket(state) for state in equations}
    notes = ["Mean field. [a] is the cover of a.", *_strata(derived.strata)]
    with distribute(False):
        changes = {covers[sympy.Symbol(name)]: each.xreplace(covers) for name, each in equations.items()}
        definitions: dict[Any, Any] = {}
        if rules.reads_age:
            by_stratum = np.reshape(list(covers.values()), (len(derived.strata), -1)).tolist()
            rates = {rule: [rate.xreplace(covers) for rate in each] for rule, each in derived.rates.items()}
            changes, definitions = written_ages.equations(rules, by_stratum, rates, bound.dt)
            notes.append(_by_age(bound))
    if means.definitions:
        rings = ", ring by ring: n(a)' is for the second" if len(rules.neighborhoods) > 1 else ""
        notes.append(f"n(a) counts the a among the neighbors{rings}.")
    if bound.dt:
        notes.append(automaton.caveat("mean field", bound.dt))
    if drivers := [each.name for each in rules.signals if each != TIME]:
        notes.append(f"Drivers, which change with time: {listing(drivers)}.")
    if bound.fire:
        notes.append("Fire is left out.")
    if bound.events:
        notes.append("These hold between events.")
    return _Section(notes, changes, definitions | means.definitions)


def _by_age(bound: Bound) -> str:
    part = "the part" if bound.dt else "the density"
    moving = " The layers' motion is left out." if any(each.speed for each in bound.space.layers.values()) else ""
    return f"[a](age) is {part} of [a] that last changed state so long ago. All start at age 0.{moving}"


def _pair(bound: Bound) -> _Section:
    try:
        layout = lay_out(bound, bound.free_parameters())
    except Unsupported as reason:
        return _Section([f"No pair approximation: {reason}"], {}, {})
    if layout is None:
        return _Section([pair.SAME_AS_MEAN_FIELD], {}, {})
    written = Written(layout)
    with distribute(False):
        changes = written.changes(bound.dt)
    notes = [
        f"Pair approximation, {_neighbors(layout)}.",
        "[a,b] = [b,a] is the chance that a cell is a and a given neighbor is b, and [b|a] = [a,b]/[a].",
    ]
    if bound.dt:
        notes.append(automaton.caveat("pair approximation", bound.dt))
    if written.means.definitions:
        notes.append("n(a) counts the a among the neighbors whose states are not known.")
    notes += _strata(layout.strata.values)
    return _Section(notes, changes, written.means.definitions)


def _neighbors(layout: Layout) -> str:
    return "; ".join(
        ("[ ]" + "'" * index + " " if len(layout.shells) > 1 else "")
        + (f"for {each.size:g} neighbors" if each.even else f"as for {each.size:.3g} equal neighbors")
        + f" ({each.name})"
        for index, each in enumerate(layout.shells)
    )


def _strata(strata: list[dict[str, float]]) -> list[str]:
    return [
        f"a[{index}] is a where {', '.join(f'{name} = {value:g}' for name, value in layers.items())}."
        for index, layers in enumerate(strata)
        if len(strata) > 1
    ]
