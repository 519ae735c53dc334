"""How a quantity or an equilibrium responds to the parameters."""

from typing import Any

import numpy as np

from meanfield._compile import Compiled, differentiate
from meanfield._reduced import Reduced
from meanfield._systems import State, System


def sensitivity(system: System, of: str, at: State | None = None) -> dict[str, float]:
    """The derivative by each parameter of one of the system's `quantities`, or of a state `at` an equilibrium."""
    names, values = list(system.parameters), np.array(list(system.parameters.values()), float)
    if at is None:
        if of not in system.quantities:
            raise ValueError(f'"{of}" is not among the quantities. For a state, give the equilibrium as `at`.')
        compiled = Compiled([system.quantities[of]], names, ())
        return dict(zip(names, differentiate(lambda each: compiled.values(each, ()), values)[0].tolist(), strict=True))
    reduced = Reduced(system)
    point = system._vector(at)[reduced.free]

    def varied(method: str, moved: Any) -> np.ndarray:
        """The derivative of one of `Reduced`'s functions by each parameter, as the point moves by `moved`."""

        def function(each: np.ndarray) -> np.ndarray:
            points = point[:, None] + moved @ (each - values[:, None])
            return getattr(reduced.at(dict(zip(names, each, strict=True))), method)(points)

        return differentiate(function, values)

    if getattr(system, "seasons", ()):
        raise ValueError("the parameters of a seasonal map have no one value to vary.")
    response = -np.linalg.solve(
        reduced.residual_jacobian(point), varied("residual", np.zeros((len(point), len(names))))
    )
    return dict(zip(names, varied("embed", response)[system.states.index(of)].tolist(), strict=True))


def elasticity(system: System, of: str, at: State | None = None) -> dict[str, float]:
    """Like `sensitivity`, as relative change for relative change."""
    derivatives = sensitivity(system, of, at)
    value = system.quantity(of) if at is None else float(system._vector(at)[system.states.index(of)])
    if not value:
        raise ValueError(f"{of} is 0, so it has no elasticity.")
    return {name: derivative * system.parameters[name] / value for name, derivative in derivatives.items()}
