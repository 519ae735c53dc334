"""The built-in models, by name."""

from typing import overload

from abm.errors import unknown
from abm.library import LIBRARY, Entry
from abm.model import Model


@overload
def models() -> dict[str, Model]: ...
@overload
def models(name: str) -> Model: ...
def models(name: str | None = None) -> dict[str, Model] | Model:
    """The declaration of a built-in model with its defaults or, with no name, all of them."""
    if name is None:
        return {each: models(each) for each in LIBRARY}
    return entry(name).declare({})


def entry(name: str) -> Entry:
    if name.lower() not in LIBRARY:
        raise unknown("model", name, LIBRARY)
    return LIBRARY[name.lower()]
