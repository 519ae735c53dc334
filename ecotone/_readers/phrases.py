"""Wording that the readers' notes and errors share."""

import numpy as np


def counted(count: int | np.integer, one: str, many: str = "") -> str:
    """Such as "1 cell" or "2,500 cells". `many` is for a plural that is not `one` with an s."""
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"
