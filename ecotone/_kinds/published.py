"""The equations that `meanfield` has from the papers, in words."""

import meanfield
from abm.errors import Unsupported


def written(name: str, note: str, *, latex: bool) -> dict[str, list[str]]:
    if latex:
        raise Unsupported(f"{name} is not a cell model, so no equations are derived from it.")
    system = meanfield.model(name)
    form = "  next {} = {}" if system.discrete else "  d({})/dt = {}"
    return {"mean_field": [note, *(form.format(state, change) for state, change in system.equations.items())]}
