"""All randomness comes from an explicit seed."""

import numpy as np

from underfive.core.errors import whole_number

Seed = int | list[int] | tuple[int, ...]


def random_generator(seed: Seed) -> np.random.Generator:
    """A generator from an explicit seed."""
    parts = seed if isinstance(seed, list | tuple) else [seed]
    return np.random.default_rng([whole_number("seed", part, least=0) for part in parts])
