"""The joint equations of a páramo, as lines of text or LaTeX."""

import sympy

from abm.joined.model import ADULTS, SUITABILITY
from ecotone._bridge import notation
from ecotone._bridge.joined.equations import Joint
from ecotone._bridge.joined.ground import Ground
from ecotone._bridge.notation import bracket
from ecotone._kinds.paramo.coupled import CoupledSetup
from ecotone._result.analysis import MAX_STATES

_FLOW = f"Mean field. Between two steps of the plants, the vegetation flows, and its rates may read the {ADULTS}."
_NOTATION = "[a] is the cover or the density of a. Fire and random refuges are left out; analyze adds the refuges."
_STEP = f"In a step, establishment is multiplied by the mean of {SUITABILITY} over the covers."


def lines(setup: CoupledSetup, *, latex: bool) -> dict[str, list[str]]:
    """The setup must have no fire and no random refuges."""
    model, stand = setup.scenario.model, setup.plants.world.plan
    ground = Ground(setup.vegetation.bound, stand, stand.start)
    joint = Joint(model, setup.vegetation.scenario.without_fire, ground, (), MAX_STATES)
    steps, rates, _ = joint.equations()
    names = {sympy.Symbol(name): bracket(name) for name in steps}
    sections = [
        ([_FLOW, _NOTATION], rates, False),
        ([_STEP], {name: each for name, each in steps.items() if name not in rates}, True),
    ]
    found = []
    for notes, equations, stepped in sections:
        changes = {bracket(name): each.xreplace(names) for name, each in equations.items()}
        if latex:
            found += [*(f"% {note}" for note in notes), *notation.latex(changes, {}, model.parameters, stepped=stepped)]
        else:
            found += [*notes, *(f"  {line}" for line in notation.text(changes, {}, stepped=stepped))]
    return {"mean_field": found}
