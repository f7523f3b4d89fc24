"""From a user's seed to a method's two streams."""

from typing import NamedTuple

import numpy as np


class SeedPair(NamedTuple):
    """Separate seeds, for experiments in which methods share a design and nothing else."""

    design: int
    search: int


Seed = int | np.random.Generator | np.random.SeedSequence | SeedPair | None


def as_seed_pair(seed: Seed) -> SeedPair:
    if not isinstance(seed, SeedPair):
        try:
            seed = SeedPair(*np.random.default_rng(seed).integers(2**63, size=2).tolist())
        except (TypeError, ValueError):
            raise ValueError(
                f"seed must be None, a whole number from 0 up, or a NumPy generator; got {seed!r}."
            ) from None
    return seed
