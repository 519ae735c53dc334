"""Names such as *.tif, which the shells of Windows hand over as they are typed."""

import glob
import os
from collections.abc import Iterable


def expanded(names: Iterable[str]) -> list[str]:
    """Each pattern gives its files in alphabetical order. Only * and ? are wild, since a name may have brackets."""
    found = []
    for name in names:
        pattern = os.path.expanduser(name).replace("[", "[[]")  # noqa: PTH111
        matches = [] if os.path.lexists(name) else glob.glob(pattern)  # noqa: PTH207  Path.glob takes no drive.
        found += sorted(matches, key=str.casefold) or [name]
    return found
