"""Options that a command has no use for."""

import inspect
import warnings
from collections.abc import Collection

from abm.errors import InputError, listing
from ecotone._scenario.commands import COMMANDS
from ecotone._scenario.options import Options


def parted(options: Options, taken: Collection[str]) -> tuple[Options, Options]:
    """Those that are taken, and the others."""
    given = options.given()
    kept = {name: given.pop(name) for name in list(given) if name in taken}
    return Options().model_copy(update=kept), Options().model_copy(update=given)


def complain(idle: Options, command: str) -> None:
    """Refuse what a caller gave in vain, or warn of it if a release accepted it."""
    for field, value in idle.given().items():
        if isinstance(value, list | tuple | dict | bool) and not value:
            continue
        name = field.rstrip("_")
        users = [
            other for other, each in COMMANDS.items() if name in each.takes and other not in ("resume", "Landscape")
        ]
        where = listing(users) or "the command line"
        message = f"{command} takes no {name.replace('_', '-')}, which is an option of {where}."
        if name not in COMMANDS[command].tolerates:
            raise InputError(f"{message} Leave it out.")
        warn(f"{message} It has no effect here.")


def warn(message: str) -> None:
    """The warning names the line of the user's own program."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("ecotone."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
