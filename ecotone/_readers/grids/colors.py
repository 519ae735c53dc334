"""The colors of an image, as classes."""

from collections.abc import Mapping

import numpy as np

from abm.errors import InputError, listing
from ecotone._readers.hints import Hints

MOST = 32


def classes(channels: np.ndarray, shown: np.ndarray, hints: Hints) -> tuple[np.ndarray, dict[int, str]]:
    """From red, green and blue. They count from 1, in the order of their hexadecimal codes."""
    codes = np.zeros(shown.shape, np.uint32)
    for channel in channels:
        codes <<= 8
        codes |= (channel >> 8 * (channel.itemsize - 1)).astype(np.uint8)
    is_used = np.zeros(2**24, bool)
    is_used[codes[shown]] = True
    if len(used := np.flatnonzero(is_used)) > MOST:
        raise InputError(
            f"it has {len(used):,} colors, as a photograph, a JPEG or a drawing with smoothed edges has, so they are "
            f"no classes. Export the map's values as a GeoTIFF, or read one channel with {hints.option('band', 1)}."
        )
    numbers = np.zeros(2**24, np.uint8)
    numbers[used] = np.arange(1, len(used) + 1)
    return numbers[codes], {number: f"#{code:06x}" for number, code in enumerate(used.tolist(), 1)}


def note(colors: Mapping[int, str]) -> str:
    return f"Its classes are its colors: {listing((f'{each} is {color}' for each, color in colors.items()), MOST)}."


def agree(first: Mapping[int, str], second: Mapping[int, str]) -> bool:
    """Whether two images give no color two classes, and no class two colors."""
    pairs = {*first.items(), *second.items()}
    return not (first and second) or first == second or len(pairs) == len(dict(pairs)) == len({*dict(pairs).values()})
