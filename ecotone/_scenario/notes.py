"""What was taken from each of a scenario's files, as every command tells it."""

from contextlib import suppress

from abm.errors import InputError
from ecotone._scenario import drivers, inputs
from ecotone._scenario.options import Options

_NAMES = {"landscape": "the landscape", "network": "the network", "rainfall": "the rain"}


def on_files(options: Options) -> list[str]:
    """For options whose inputs are read. Those that a sweep varies are among them."""
    found: dict[str, None] = {}
    for (table, *keys), source in inputs.placed(options.given(), ()):
        if table != "drivers" and source.content.notes:
            name = str(keys[0]).removesuffix(".source").rpartition(".")[2] if keys else _NAMES[str(table)]
            name = f"the place of event {int(keys[0]) + 1}" if table == "events" else name
            origin = source.origin.name if source.origin else "Python"
            found[f"Read {name} from {origin}: {' '.join(source.content.notes)}"] = None
    with suppress(InputError):  # The keys of a sweep's driver may fit only some of its points, and the others fail.
        found |= dict.fromkeys(drivers.notes(options))
    return list(found)
