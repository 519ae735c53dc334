"""The built-in models, by name."""

from typing import overload

from abm.errors import InputError, unknown
from abm.library import LIBRARY, Entry
from abm.model import Model


@overload
def models() -> dict[str, Model]: ...
@overload
def models(name: str) -> Model: ...
def models(name: str | None = None) -> dict[str, Model] | Model:
    """The declaration of a built-in cell model with its defaults or, with no name, all of them.

    The models that are equations alone come from `meanfield.model`.
    """
    if name is None:
        return {each: models(each) for each in LIBRARY}
    return entry(name).declare({})


def entry(name: str) -> Entry:
    if name.lower() in LIBRARY:
        return LIBRARY[name.lower()]
    if name.lower() in equations_only():
        raise InputError(f"{name} has equations but no lattice. Use `ecotone analyze {name}`.")
    raise unknown("model", name, [*LIBRARY, *equations_only()])


def equations_only() -> list[str]:
    import meanfield

    return [name for name in meanfield.models() if name not in LIBRARY]
