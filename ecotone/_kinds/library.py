"""The built-in models, by name."""

from dataclasses import asdict
from typing import Any, overload

from abm.errors import InputError, Unsupported, unknown
from abm.fire import regime
from abm.individuals.counts.model import CountModel
from abm.library import INDIVIDUALS, LIBRARY, Entry, Preset, paramo
from abm.model import Model
from ecotone._scenario.request import Request

_SIMULATED = (*LIBRARY, *INDIVIDUALS, paramo.NAME)


@overload
def models() -> dict[str, Model]: ...
@overload
def models(name: str) -> Any: ...
def models(name: str | None = None) -> dict[str, Model] | Model | CountModel:
    """The declaration of a built-in model of cells or of counts, with its defaults. With no name, all those of cells.

    The equations of the other models come from `meanfield.model`.
    """
    if name is None:
        return {each: models(each) for each in LIBRARY}
    if name.lower() in INDIVIDUALS and isinstance(model := INDIVIDUALS[name.lower()]({}), CountModel):
        return model
    return entry(name).declare({})


def entry(name: str) -> Entry:
    if name.lower() in LIBRARY:
        return LIBRARY[name.lower()]
    if name.lower() in _SIMULATED:
        raise InputError(f"{name} is a model of individuals, and this needs a model of cells.")
    if name.lower() in equations_only():
        raise has_no_lattice(name)
    raise unknown("model", name, [*simulated(), *equations_only()])


def equations_only() -> list[str]:
    import meanfield

    return [name for name in meanfield.models() if name not in _SIMULATED]


def simulated() -> list[str]:
    return list(_SIMULATED)


def has_no_lattice(name: str) -> Unsupported:
    return Unsupported(f"{name} has equations but no lattice. Use `ecotone analyze {name}`.")


def default_options(name: str) -> dict[str, str]:
    """Those that follow from the model. Where there is no engine, it is chosen as the run goes."""
    if name == paramo.NAME:
        return {"engine": "exact", "vegetation": paramo.VEGETATION}
    return {"engine": "exact"} if name in LIBRARY else {}


def presets(name: str) -> dict[str, Preset]:
    """A model's own or, if it has none, the examples of the published equations of the same name."""
    if name == paramo.NAME:
        plain = Preset("the thesis's moth, with no fire, no refuge and no canopy", paramo.PLAIN, paramo.PLAIN_START)
        return {"plain": plain} | {title: each for title, each in presets("frailejon").items() if each.parameters}
    if name in LIBRARY and LIBRARY[name].presets:
        return dict(LIBRARY[name].presets)
    import meanfield

    examples = meanfield.describe(name).presets if name in meanfield.models() else {}
    return {title: Preset(each.description, _with_fire(each), each.start) for title, each in examples.items()}


def chosen(request: Request) -> tuple[Preset, dict[str, Any], dict[str, Any]]:
    """A request's preset, and with it all the settings of the model, and those of its fire."""
    named = presets(request.model) if isinstance(request.model, str) and request.options.preset else {}
    preset = request.preset(named) or Preset("", {})
    settings, fire = regime.split(request.settings(preset.parameters))
    if both := request.given.parameters.keys() & request.options.layers.keys():
        raise InputError(f"{both.pop()} is both set to a number and given as a layer. Leave one out.")
    if both := request.given.parameters.keys() & request.options.drivers.keys():
        raise InputError(f"{both.pop()} is both set to a number and given as a driver. Leave one out.")
    return preset, settings, fire


def _with_fire(preset: Any) -> dict[str, Any]:
    fire = asdict(preset.fire) if preset.fire else {}
    fire.pop("interval" if fire.get("regime") == "fuel" else "flammability", None)
    return {**preset.settings, **{f"fire.{key}": value for key, value in fire.items()}}
