"""Each replicate's random numbers."""

import numpy as np


def stream(seed: int, replicate: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(0, replicate))


def branch(seed: np.random.SeedSequence, purpose: str) -> np.random.Generator:
    """A replicate's stream for one purpose, which its mean field can draw again."""
    return np.random.default_rng(seed_for(seed, purpose))


def seed_for(seed: np.random.SeedSequence, purpose: str) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *purpose.encode()))
