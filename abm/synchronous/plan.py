"""What the synchronous engine works out once for all replicates: its step, and how it counts neighbors."""

import math
from decimal import ROUND_DOWN, Context

from abm.compiled.channels import Channels
from abm.errors import InputError, Unsupported
from abm.fire.regime import Regime
from abm.plan import Plan
from abm.rules import Rules
from abm.space import Space
from abm.synchronous.shares import Counting


class SynchronousPlan(Plan):
    """Without a `dt`, it chooses one."""

    def __init__(self, rules: Rules, space: Space, fire: Regime | None = None, dt: float | None = None) -> None:
        if paired := [rule for rule in rules.rules if rule.partner]:
            raise Unsupported(
                f"{paired[0].label} changes two cells, and in one step two cells could claim the same partner. "
                "Use the exact engine."
            )
        super().__init__(rules, space, fire)
        self.dt = _checked_step(self.channels, dt) if dt else _round_step(self.channels)
        self.counting = Counting(self.channels, self.grid, self.stencils, self.links)


def _round_step(channels: Channels) -> float:
    """One in which no cell's chance of changing passes a tenth."""
    rate, _ = channels.fastest()
    longest = 0.1 / (rate or 0.1) * (1 + 1e-9)
    power = 10.0 ** math.floor(math.log10(longest))
    return float(f"{max(step for step in (power, 2 * power, 5 * power) if step <= longest):.1g}")


def _checked_step(channels: Channels, dt: float) -> float:
    """How old cells get is not known beforehand, so a rate that reads the age is checked as the run goes."""
    rate, state = channels.fastest()
    if dt * rate > 1 + 1e-9 and channels.states.index(state) not in channels.timed.aging:
        most = Context(prec=6, rounding=ROUND_DOWN).create_decimal((1 + 1e-10) / rate)
        raise InputError(
            f"dt: a cell in state {state} can change at the rate {rate:.6g}, so in a step of {dt:g} "
            f"its chance would be {dt * rate:.7g}. Lower dt to at most {float(most):g}."
        )
    return dt
