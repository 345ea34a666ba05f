"""Each chain's random number generator."""

from collections.abc import Sequence

import numpy as np

from marmam.jags._values import Values


def generator_inits(inits: Sequence[Values], rng: np.random.Generator) -> list[Values]:
    """Give each chain a generator and a distinct seed, unless its inits already have them."""
    seeds = 1 + rng.choice(2**31 - 2, size=len(inits), replace=False)
    seeded: list[Values] = []
    for values, seed in zip(inits, seeds, strict=True):
        generator: dict[str, object] = {".RNG.name": "base::Mersenne-Twister"}
        if ".RNG.state" not in values:
            generator[".RNG.seed"] = seed
        seeded.append(generator | dict(values))
    return seeded


def recorded_inits(inits: Sequence[Values], chains: int, *, own_seeds: bool) -> list[Values]:
    """Spread the initial values of a script's chains over any number of chains. No two share a seed."""
    spread = []
    for chain in range(chains):
        if own_seeds and chain < len(inits):
            spread.append(inits[chain])
        else:
            spread.append(_unseeded(inits[chain % len(inits)]))
    return spread


def _unseeded(values: Values) -> Values:
    return {name: value for name, value in values.items() if name not in (".RNG.seed", ".RNG.state")}
