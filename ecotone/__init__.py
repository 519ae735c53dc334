"""Ecotone: declare an ecological model once, run it on a landscape, and see where its mean field holds.

The names below load on first use, so that the command line starts without the heavy libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecotone import _installation
from ecotone._version import __version__ as __version__

if TYPE_CHECKING:
    from abm.errors import InputError
    from abm.individuals.counts.model import CountModel, Process
    from abm.model import Model, Transition
    from abm.parameters import Parameter
    from ecotone._kinds.library import models
    from ecotone._output.animation import animate
    from ecotone._output.figures.figures import plot, plot_map, plot_series
    from ecotone._output.results import save
    from ecotone._readers.results import load
    from ecotone._scenario.equations import FlowModel, MapModel
    from ecotone._studies.analyze.analyze import analyze
    from ecotone._studies.converge import converge
    from ecotone._studies.measure.measure import measure
    from ecotone._studies.resume import resume
    from ecotone._studies.run import compare, run
    from ecotone._studies.sweep.sweep import sweep
    from ecotone._studies.threshold.threshold import threshold
    from ecotone._viewer.server import view

_installation.check()

__all__ = [
    "CountModel",
    "FlowModel",
    "InputError",
    "MapModel",
    "Model",
    "Parameter",
    "Process",
    "Transition",
    "analyze",
    "animate",
    "compare",
    "converge",
    "load",
    "measure",
    "models",
    "plot",
    "plot_map",
    "plot_series",
    "resume",
    "run",
    "save",
    "sweep",
    "threshold",
    "view",
]

_HOMES = {
    "CountModel": "abm.individuals.counts.model",
    "FlowModel": "ecotone._scenario.equations",
    "InputError": "abm.errors",
    "MapModel": "ecotone._scenario.equations",
    "Model": "abm.model",
    "Parameter": "abm.parameters",
    "Process": "abm.individuals.counts.model",
    "Transition": "abm.model",
    "analyze": "ecotone._studies.analyze.analyze",
    "animate": "ecotone._output.animation",
    "compare": "ecotone._studies.run",
    "converge": "ecotone._studies.converge",
    "load": "ecotone._readers.results",
    "measure": "ecotone._studies.measure.measure",
    "models": "ecotone._kinds.library",
    "plot": "ecotone._output.figures.figures",
    "plot_map": "ecotone._output.figures.figures",
    "plot_series": "ecotone._output.figures.figures",
    "resume": "ecotone._studies.resume",
    "run": "ecotone._studies.run",
    "save": "ecotone._output.results",
    "sweep": "ecotone._studies.sweep.sweep",
    "threshold": "ecotone._studies.threshold.threshold",
    "view": "ecotone._viewer.server",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ecotone' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
