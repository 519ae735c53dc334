"""Whether a synchronous run is an automaton, whose step is part of the model, or only stands in for continuous time.

Unless the option `automaton` says, it is one if the user chose `dt`. A stored scenario has the step whoever chose it,
and so it has that option too. Those of release 0.1.0 lack it, and must keep their equations.
"""

from ecotone._bridge.bound import Bound
from ecotone._scenario.request import Request

# A scenario that release 0.1.0 stored has all these options.
_ALWAYS_STORED = {"start", "dimensions", "neighborhood", "time", "burn_in", "replicates", "seed", "samples", "frames"}
_SMALL_CHANCE = 0.25  # Of changing in a step. Up to this, continuous time may stand in where there is no map.


def may_be_the_engines(request: Request) -> bool:
    """Whether its `dt` comes from a scenario that does not tell who chose it."""
    in_file = request.stored.model_fields_set | request.idle_stored.model_fields_set
    return not request.given.dt and in_file >= _ALWAYS_STORED and request.options.automaton is None


def of_engine(bound: Bound, dt: float | None = None) -> float:
    """The step that the engine takes. It refuses a `dt` at which a chance could pass 1."""
    from abm.synchronous.plan import SynchronousPlan  # It loads numba, which other analyses do without.

    return SynchronousPlan(bound.rules, bound.space, None, dt).dt


def is_short(bound: Bound) -> bool:
    """Whether continuous time may stand in for an automaton's steps, where there is no map to use."""
    return _largest_chance(bound) <= _SMALL_CHANCE * (1 + 1e-9)


def as_flow(bound: Bound) -> str:
    """The caveat for taking an automaton in continuous time."""
    steps = f"steps of {bound.dt:g}, in which a cell's chance of changing reaches {_largest_chance(bound):.2g}"
    return f"These equations are in continuous time, and not the automaton's own. They leave out the effect of {steps}."


def _largest_chance(bound: Bound) -> float:
    from abm.plan import Plan  # It loads numba too.

    assert bound.dt
    return bound.dt * Plan(bound.rules, bound.space).channels.fastest()[0]
