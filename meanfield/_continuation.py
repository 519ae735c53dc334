"""Equilibria, cycles and orbits as one parameter moves."""

import numpy as np

from meanfield import _branches, _flow_cycles, _map_cycles, _orbits
from meanfield._diagram import Diagram
from meanfield._reduced import Reduced
from meanfield._systems import Map, State, System


def continuation(system: System, parameter: str, low: float, high: float, *, start: State | None = None) -> Diagram:
    """Follow every branch of equilibria and of cycles, stable or not, as a parameter goes from `low` to `high`.

    Equilibria are sought at eight values across the range and at the present one, and then between any two
    bifurcations found. A branch that lies wholly between two such values can be missed; a narrower range finds it.
    Continua are left out.

    Cycles are followed from each Hopf point, and from those that trajectories reach: from `start`, or else the
    system's own, and in a flow from a few others. A branch that is nowhere stable and has no Hopf point is missed.
    """
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"the range of {parameter} must rise, but it goes from {low:g} to {high:g}.")
    reduced, diagram = Reduced(system), Diagram(parameter, (low, high), [], [])
    # Without any start, one that is uneven, since an even one may lie on a line of symmetry.
    uneven = reduced.sizes * (0.3 + 0.1 * np.cos(np.arange(len(reduced.sizes))))
    state = system._start(start) if start is not None or system.start else system._rescaled(uneven)
    with np.errstate(all="ignore"):
        _branches.follow(reduced, diagram)
        if isinstance(system, Map):
            diagram.orbits.extend(_orbits.of_map(reduced, parameter, diagram.span, state))
            _map_cycles.follow(system, diagram)
        elif len(reduced.free) > 1:
            _flow_cycles.follow(reduced, diagram, state)
    return diagram
