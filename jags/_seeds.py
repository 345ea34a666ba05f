"""Each chain's random number generator."""

from collections.abc import Sequence

import numpy as np

from marmam.jags._chains import Values


def generator_inits(inits: Sequence[Values], rng: np.random.Generator) -> list[Values]:
    """Give each chain a generator and a distinct seed, unless its inits already have them."""
    seeds = 1 + rng.choice(2**31 - 2, size=len(inits), replace=False)
    return [
        {".RNG.name": "base::Mersenne-Twister", ".RNG.seed": seed, **values}
        for values, seed in zip(inits, seeds, strict=True)
    ]
