"""Colors for maps, as arrays of red, green, blue and opacity in bytes."""

from collections.abc import Mapping

import numpy as np

PAPER, ASH, OUTLINE, NEVER = "#f4f1e8", "#2b2118", "#332288", "#cccccc"


def rgba(color: str) -> np.ndarray:
    return np.frombuffer(bytes.fromhex(f"{color[1:]}ff"), np.uint8)


def states(cells: np.ndarray, colors: Mapping[int, str]) -> np.ndarray:
    """A code without a color, such as that of no-data, is clear."""
    table = np.zeros((256, 4), np.uint8)
    for code, color in colors.items():
        table[code] = rgba(color)
    return table.view(np.uint32)[:, 0].take(cells)[..., None].view(np.uint8)


def shades(shares: np.ndarray, color: str) -> np.ndarray:
    """From pale at 0 to the color at 1. Below 0 is clear."""
    image = np.where(shares[..., None] >= 0, rgba(PAPER), 0).astype(np.uint8)
    return tinted(image, np.clip(shares, 0, 1), color)


def tinted(image: np.ndarray, shares: np.ndarray, color: str) -> np.ndarray:
    """Changes the image, toward the color by each pixel's share."""
    where = shares > 0.004
    before = image[where, :3].astype(np.float32)
    image[where, :3] = before + shares[where, None] * (rgba(color)[:3] - before) + 0.5
    return image


def scarred(image: np.ndarray, ages: np.ndarray, lasting: float, depth: float = 0.8) -> np.ndarray:
    """A fresh scar is dark, and is gone after `lasting`. An age of NaN is no scar."""
    return tinted(image, depth * np.nan_to_num(1 - ages / lasting).clip(0, 1), ASH)


def border(mask: np.ndarray) -> np.ndarray:
    """The cells of a mask that touch one outside it."""
    padded = np.pad(mask, 1, "edge")
    return mask & ~(padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:])
