"""The drivers and the events of a model of counts."""

from collections.abc import Iterable, Sequence

from abm.errors import InputError, Unsupported, blame
from abm.events import Event, Set
from abm.fire import regime
from abm.forcing.signals import Forcing
from abm.individuals.counts.model import CountModel, Scorch
from abm.individuals.counts.rates import Rates
from abm.parameters import assign
from abm.space import Space
from ecotone._bridge import rhythm
from ecotone._bridge.bound import among
from ecotone._readers.raster import Georeference
from ecotone._scenario import drivers, events
from ecotone._scenario.options import EventOptions, Options

_KINDS = events.keys_of("convert", "add", "set") | {"burn": ("mortality",)}


def forcing_of(model: CountModel, options: Options) -> Forcing:
    _refuse_fixed(model, options.drivers)
    drivers.refuse_idle(options, model.names_in_rates)
    return drivers.forcing(options, model.time)


def events_of(
    model: CountModel, options: Options, fire: regime.Regime | None, space: Space, where: Georeference | None
) -> tuple[Event, ...]:
    def scorch(event: EventOptions) -> Scorch | None:
        if event.kind != "burn" or "mortality" not in event.model_fields_set:
            return None
        if fire and fire.spreads:
            raise InputError("here it lights a fire that spreads, which kills by fire.survival. Leave out mortality.")
        return Scorch(event.mortality)

    side = fire.cell_size if fire and not where else None
    found = events.events(options, events.Stage(model, space, where, _KINDS, cell_size=side, own=scorch))
    watched = {name for each in options.events for name in drivers.names_in(each.get("when", "0"))}
    for event in found:
        if isinstance(event.action, Set):
            with blame(event.label):
                _check_setting(model, event.action, {*model.names_in_rates, *watched})
    return found


def rhythm_of(
    all_rates: Iterable[Rates], forcing: Forcing, events: Sequence[Event], fire: regime.Regime | None
) -> rhythm.Rhythm:
    """A periodic fire counts only beside something else that repeats."""
    formulas = [rate for each in all_rates for _, rate in each.processes]
    found = rhythm.of_parts(forcing.drivers, [*formulas, *(each.when.formula for each in events if each.when)], events)
    if found.periods and fire and fire.regime == "periodic" and fire.interval:
        return found._replace(periods=(*found.periods, fire.interval))
    return found


def _check_setting(model: CountModel, action: Set, read: Iterable[str]) -> None:
    name = action.parameter
    if name.startswith(regime.PREFIX):
        raise Unsupported(f"for counts, {name} holds for the whole run. For fires in a part of it, use burn events.")
    assign(model.parameters, {name: action.value})
    _refuse_fixed(model, [name])
    if not any(among(each, [name]) for each in read):
        raise InputError(f"no rate uses {name}, so setting it would change nothing. Leave the event out.")


def _refuse_fixed(model: CountModel, names: Iterable[str]) -> None:
    for name in names:
        if any(among(each, [name]) for each in model.fixed):
            raise InputError(
                f"{name} shapes the cells or a field, so it cannot change during a run. Give it one value."
            )
