"""Ecotone: declare an ecological model once, run it on a landscape, and see where its mean field holds.

The names below load on first use, so that the command line starts without the heavy libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abm.errors import InputError
    from abm.model import Model, Transition
    from abm.parameters import Parameter
    from ecotone._analysis.analysis import analyze
    from ecotone._animation import animate
    from ecotone._convergence import converge
    from ecotone._figures.figures import plot, plot_map, plot_series
    from ecotone._files.results import load, save
    from ecotone._measure import measure
    from ecotone._models import models
    from ecotone._resume import resume
    from ecotone._run import compare, run
    from ecotone._sweep.sweep import sweep
    from ecotone._threshold.threshold import threshold
    from ecotone._viewer.server import view

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Model",
    "Parameter",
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
    "InputError": "abm.errors",
    "Model": "abm.model",
    "Parameter": "abm.parameters",
    "Transition": "abm.model",
    "analyze": "ecotone._analysis.analysis",
    "animate": "ecotone._animation",
    "compare": "ecotone._run",
    "converge": "ecotone._convergence",
    "load": "ecotone._files.results",
    "measure": "ecotone._measure",
    "models": "ecotone._models",
    "plot": "ecotone._figures.figures",
    "plot_map": "ecotone._figures.figures",
    "plot_series": "ecotone._figures.figures",
    "resume": "ecotone._resume",
    "run": "ecotone._run",
    "save": "ecotone._files.results",
    "sweep": "ecotone._sweep.sweep",
    "threshold": "ecotone._threshold.threshold",
    "view": "ecotone._viewer.server",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ecotone' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
