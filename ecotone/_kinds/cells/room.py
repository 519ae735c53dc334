"""The memory that a cell model takes."""

import math

from abm.rates.tree import Near
from abm.rules import Rules
from abm.space import Space
from ecotone._kinds.cells.scenario import CellScenario
from ecotone._machine import require_memory
from ecotone._scenario import landscape


def require_room(scenario: CellScenario, rules: Rules, space: Space, *, simulated: bool) -> None:
    options, cells, needed = scenario.options, math.prod(space.shape), 0
    if options.layers:
        needed += cells * (landscape.LAYER_BYTES + 16 * len(options.layers))
    if simulated:
        from abm.cells import world
        from abm.exact import plan

        needed += world.byte_count(
            space.shape, len(rules.states), scenario.schedule, options.replicates, scenario.threads
        )
        needed += plan.byte_count(rules, space)
        running = min(options.replicates, scenario.threads)
        if rules.reads_age:
            needed += 10 * cells * running
        needed += cells * len(options.events)
        if scenario.fire or scenario.lit:  # The fires' own arrays and their copies, and the maps that are kept.
            needed += cells * (16 + 24 * running + (4 * options.replicates if options.frames else 0))
        if options.engine == "synchronous":  # At worst, an FFT of a padded map for each share.
            shares = [each for each in rules.variables if isinstance(each, Near)]
            tailed = any(str(each.neighborhood).startswith(("exponential", "gaussian", "power")) for each in shares)
            needed += cells * running * (64 + 8 * len(shares) if tailed else 2 * len(shares))
    what = f"a lattice of {space.shape[1]:,} x {space.shape[0]:,} cells"
    require_memory(needed, f"{what} with replicates = {options.replicates:,}", "Lower the size or the replicates.")
