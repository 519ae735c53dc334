"""The mean field and the pair approximation of a lattice, under time, drivers, events and ages."""

from functools import partial

import numpy as np

from abm.errors import Unsupported
from abm.events import Burn
from abm.rates.tree import Rate
from abm.rules import Rule
from ecotone._bridge import counting, mean_field
from ecotone._bridge.bound import Bound
from ecotone._bridge.histories import Run
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.pair import approximation as pair
from ecotone._bridge.sites import MixedSites
from ecotone._bridge.strata import layers_by_stratum
from ecotone._bridge.timed import ages
from ecotone._bridge.timed.derived import Derived
from ecotone._bridge.timed.history import averaged, history
from ecotone._bridge.timed.script import Script
from ecotone._result.prediction import Prediction

AGED_STRATA = 16
_NO_PAIRS_BY_AGE = (
    "a rate reads age, and neighbors' ages go together, so each pair would need the joint law of two ages. "
    "Declare the stages as states in its place."
)


def predict(bound: Bound, most_strata: int, run: Run) -> Prediction:
    script = Script(bound)
    by_age = script.widest.reads_age
    strata = min(most_strata, AGED_STRATA) if by_age else most_strata
    derived = mean_field.derive(script.for_strata, strata, free=script.free, whole_cells=True)
    if by_age:
        return _after(derived.caveat, ages.predict(script, sites_of(script.bound, derived), run))
    return _followed(script, derived, run, "mean field")


def predict_pair(bound: Bound, run: Run) -> Prediction | None:
    """None if it is the mean field."""
    script = Script(bound)
    if not script.widest.neighborhoods and not (bound.fire and bound.fire.spreads):
        return None
    if script.widest.reads_age:
        raise Unsupported(_NO_PAIRS_BY_AGE)
    if bound.burning and bound.burning.spreads and any(isinstance(each.action, Burn) for each in bound.events):
        raise Unsupported("a burn that spreads links cells at any distance.")
    derived = pair.derive(script.for_strata, free=script.free, whole_cells=True)
    return _followed(script, derived, run, "pair approximation") if derived.pairs else None


def _followed(script: Script, derived: MeanField, run: Run, name: str) -> Prediction:
    solve = partial(history, script, Derived(script, derived, run.schedule.time).start, run.schedule)
    return _after(derived.caveat, averaged(script, solve, run, name))


def _after(caveat: str, prediction: Prediction) -> Prediction:
    return prediction._replace(caveat=f"{caveat} {prediction.caveat}".strip())


def sites_of(bound: Bound, derived: MeanField) -> MixedSites:
    def mean(rule: Rule) -> Rate:
        return counting.averaged(rule.rate, bound.space.geometry, rule.partner.share if rule.partner else None)

    start = np.reshape(list(derived.flow.start.values()), (len(derived.strata), -1)).T
    return MixedSites(bound.rules, start, layers_by_stratum(derived.strata), derived.exchange, mean)
