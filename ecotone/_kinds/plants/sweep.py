"""What all points of a sweep of a life cycle have in common."""

from typing import Any

from abm.individuals.plants.model import STATES
from abm.individuals.regime import STAND


def for_any_diapause(entries: dict[str, Any]) -> dict[str, Any]:
    """Only some points may have pupae, so no list may count on the number of states."""
    parameters = dict(entries["parameters"])
    if isinstance(parameters.get(STAND), list):
        by_state = zip(STATES, parameters.pop(STAND), strict=False)
        parameters |= {f"{STAND}.{state}": value for state, value in by_state if value or state == "adults"}
    return entries | {"parameters": parameters}
