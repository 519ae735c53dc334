"""The built-in models, by name."""

from dataclasses import asdict
from typing import Any, overload

from abm.errors import InputError, unknown
from abm.library import INDIVIDUALS, LIBRARY, Entry, Preset
from abm.model import Model


@overload
def models() -> dict[str, Model]: ...
@overload
def models(name: str) -> Model: ...
def models(name: str | None = None) -> dict[str, Model] | Model:
    """The declaration of a built-in cell model with its defaults or, with no name, all of them.

    The equations of the other models come from `meanfield.model`.
    """
    if name is None:
        return {each: models(each) for each in LIBRARY}
    return entry(name).declare({})


def entry(name: str) -> Entry:
    if name.lower() in LIBRARY:
        return LIBRARY[name.lower()]
    if name.lower() in INDIVIDUALS:
        raise InputError(f"{name} is a model of individuals, and this needs a model of cells.")
    if name.lower() in equations_only():
        raise InputError(f"{name} has equations but no lattice. Use `ecotone analyze {name}`.")
    raise unknown("model", name, [*LIBRARY, *INDIVIDUALS, *equations_only()])


def equations_only() -> list[str]:
    import meanfield

    return [name for name in meanfield.models() if name not in LIBRARY and name not in INDIVIDUALS]


def is_equations_only(model: object) -> bool:
    return isinstance(model, str) and model not in LIBRARY and model not in INDIVIDUALS and model in equations_only()


def presets(name: str) -> dict[str, Preset]:
    """A model's own or, if it has none, the examples of the published equations of the same name."""
    if name in LIBRARY and LIBRARY[name].presets:
        return dict(LIBRARY[name].presets)
    from meanfield._library import LIBRARY as PUBLISHED

    examples = PUBLISHED[name].presets if name in PUBLISHED else {}
    return {title: Preset(each.description, _with_fire(each), each.start) for title, each in examples.items()}


def _with_fire(preset: Any) -> dict[str, Any]:
    fire = asdict(preset.fire) if preset.fire else {}
    fire.pop("interval" if fire.get("regime") == "fuel" else "flammability", None)
    return {**preset.settings, **{f"fire.{key}": value for key, value in fire.items()}}
