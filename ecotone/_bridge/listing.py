"""A cell model's derived equations, as lines of text or LaTeX."""

from typing import Any, NamedTuple

import sympy
from sympy.core.parameters import distribute

from abm.errors import Unsupported
from ecotone._bridge import automaton, mean_field, notation
from ecotone._bridge.bound import Bound
from ecotone._bridge.pair import approximation as pair
from ecotone._bridge.pair.layout import MOST_STRATA, Layout, lay_out
from ecotone._bridge.pair.written import Written, bracket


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
    derived = mean_field.derive(bound, MOST_STRATA, free=bound.free_parameters())
    equations = derived.system.equations
    covers = {sympy.Symbol(state): bracket(state) for state in equations}
    with distribute(False):
        changes = {covers[sympy.Symbol(name)]: each.xreplace(covers) for name, each in equations.items()}
    notes = ["Mean field. [a] is the cover of a.", *_strata(derived.strata)]
    if bound.dt:
        notes.append(automaton.caveat("mean field", bound.dt))
    if bound.fire:
        notes.append("Fire is left out.")
    return _Section(notes, changes, {})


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
    if written.means:
        notes.append("n(a) counts the a among the neighbors whose states are not known.")
    notes += _strata(layout.strata.values)
    return _Section(notes, changes, {name: total for total, name in written.means.items()})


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
