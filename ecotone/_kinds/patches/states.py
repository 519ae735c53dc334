"""The states that a network's file gives its nodes."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from abm.errors import InputError, listing, unknown
from abm.model import UNSUITABLE
from abm.space import OPEN, UNSUITABLE_CODE
from ecotone._readers.graph import NO, YES, Graph, presence


def ground(graph: Graph, states: Sequence[str], *, has_initial: bool) -> tuple[np.ndarray | None, list[str]]:
    """Nodes with a state start in it. Given shares take the place of all but unsuitable. With notes."""
    if graph.states is None:
        return None, []
    counts = Counter(graph.states)
    codes = {state: code for code, state in enumerate(states)} | {UNSUITABLE: UNSUITABLE_CODE, "": OPEN}
    others = sorted(each for each in counts if each not in codes)
    notes = []
    if has_initial:
        codes = dict.fromkeys(counts, OPEN) | {UNSUITABLE: UNSUITABLE_CODE}
        notes.append("The initial shares take the place of the nodes' own states.")
    elif others and {*others} <= {YES, NO} and len(states) != 2:
        return None, ["The nodes start at random: their yes and no do not tell which of the model's states is meant."]
    elif others:
        codes |= {each: _code(each, states) for each in others}
        meanings = (f"{each} is {states[codes[each]]} ({counts[each]:,})" for each in others)
        notes.append(f"The nodes start in their own states: {listing(meanings)}. See --initial.")
    if counts[""] and not has_initial:
        notes.append(f"Nodes with no state, which start at random: {counts['']:,}.")
    cells = np.array([[codes[each] for each in graph.states]], np.uint8)
    return (None if (cells == OPEN).all() else cells), notes


def _code(text: str, states: Sequence[str]) -> int:
    """Of two states, yes is the second, unless their names say otherwise. Numbers count the states from 0."""
    if len(alike := [code for code, state in enumerate(states) if state.lower() == text.lower()]) == 1:
        return alike[0]
    if len(states) == 2 and (is_present := presence(text)) is not None:
        is_reversed = presence(states[0]) is True or presence(states[1]) is False
        return int(is_present != is_reversed)
    if (number := re.fullmatch(r"(\d{1,3})([.,]0*)?", text)) and int(number[1]) < len(states):
        return int(number[1])
    remedy = "If the column means something else, give --column state=none."
    raise InputError(f"the nodes' state: {unknown('state', text, states)} {remedy}")
