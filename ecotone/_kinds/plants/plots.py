"""How many plots a landscape is, and densities that are given by the hectare."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from abm import values
from abm.errors import InputError, blame
from abm.individuals.model import Individuals
from abm.individuals.plants.model import LifeCycle
from abm.parameters import assign
from abm.space import Space
from ecotone._scenario.request import Request

_BY_HECTARE = re.compile(r"(.*?)\s*(?:/|per\s)\s*(?:ha|hectare)\s*", re.IGNORECASE)
_SIZES = ("plots", "plot_area")


def by_plot(request: Request) -> Request:
    """With one of `plots` and `plot_area` left, the caller's before a file's, and with all densities by the plot.

    If a density is by the hectare and neither is set, a plot is a hectare.
    """
    for source in (request.stored.parameters, request.given.parameters):
        if "plots" in source and _area(source):
            raise InputError("plots and plot_area both say how many plots the landscape is. Leave one out.")
    if "plots" in request.given.parameters or _area(request.given.parameters):
        kept = {name: value for name, value in request.stored.parameters.items() if name not in _SIZES}
        request = replace(request, stored=request.stored.model_copy(update={"parameters": kept}))
    options = request.options
    if not any(map(_by_hectare, (*options.initial.values(), *options.outside.values()))):
        return request
    if "plots" in (settings := request.settings({})):
        raise InputError("a density by the hectare needs the area of a plot. Set plot_area in place of plots.")
    area = _area(settings) or 1.0
    with blame("initial"):
        initial = _converted(options.initial, area)
    with blame("outside"):
        outside = _converted(options.outside, area)
    return request.changed(initial=initial, outside=outside).with_parameters({"plot_area": area})


def fitted(model: LifeCycle, space: Space) -> LifeCycle:
    """With as many plots as the landscape has room for, if a plot has an area."""
    if not (area := model.values["plot_area"]):
        return model
    plots = space.area * space.hectares_in_a_cell(model.values["cell_size"]) / area
    with blame("plot_area"):
        return replace(model, parameters=assign(model.parameters, {"plots": plots}))


def notes(model: Individuals) -> tuple[str, ...]:
    if not (area := model.values["plot_area"]):
        return ()
    return (
        f"Densities are individuals in a plot of {area:g} ha, and the landscape is {model.values['plots']:,.6g} plots.",
    )


def _area(settings: Mapping[str, Any]) -> float:
    with blame("parameter plot_area"):
        return values.number(settings.get("plot_area", 0), 0)


def _by_hectare(density: Any) -> re.Match[str] | None:
    return _BY_HECTARE.fullmatch(density) if isinstance(density, str) else None


def _converted(densities: Mapping[str, Any], area: float) -> dict[str, Any]:
    found = {}
    for state, density in densities.items():
        with blame(state):
            found[state] = values.number(given[1], 0) * area if (given := _by_hectare(density)) else density
    return found
