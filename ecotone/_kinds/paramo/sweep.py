"""What all points of a sweep of a páramo have in common."""

from collections.abc import Collection
from typing import Any

from abm.fire import regime
from ecotone._kinds.paramo import halves
from ecotone._kinds.paramo.coupled import CoupledSetup
from ecotone._kinds.plants.sweep import for_any_diapause

_OF_REFUGES = {"refuge_share", "refuge_radius", "size"}


def entries(first: dict[str, Any], setup: CoupledSetup, varied: Collection[str]) -> dict[str, Any]:
    """From the entries and the setup of the `first` point."""
    parameters, values, found = dict(first["parameters"]), setup.scenario.model.values, dict(first)
    if "fire.regime" in varied:  # Each regime has defaults of its own.
        parameters = regime.split(parameters)[0] | regime.split(setup.scenario.declared.settings)[1]
    if values["refuge_share"] and _OF_REFUGES.isdisjoint(varied):  # As a layer, they lie alike at every point.
        layer = halves.refuges(values["refuge_share"], values["refuge_radius"], setup.space.shape)
        found["layers"], parameters["refuge_share"] = first.get("layers", {}) | {"refuge": layer}, 0
    return for_any_diapause(found | {"parameters": parameters})
