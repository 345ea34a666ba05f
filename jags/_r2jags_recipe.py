"""R2jags' recipe: the seeds and the warm-up that give its draws exactly."""

import re
from collections.abc import Sequence

import numpy as np

from marmam.jags._values import Values

LATEST_VERSION = "0.8-10"
_ADAPTATION = 100


def r_uniforms(seed: int, count: int) -> list[float]:
    """Return R's `set.seed(seed); runif(count)`."""
    scrambled = seed % 2**32
    state = []
    for _ in range(50 + 625):
        scrambled = (69069 * scrambled + 1) % 2**32
        state.append(scrambled)
    twister = np.random.MT19937()
    twister.state = {"bit_generator": "MT19937", "state": {"key": np.array(state[-624:], np.uint32), "pos": 624}}
    return [int(raw) / 2**32 for raw in twister.random_raw(count)]


def r2jags_inits(inits: Sequence[Values], seed: int) -> list[Values]:
    """Give each chain the generator and the seed that R2jags would after `set.seed(seed)`."""
    return [
        {".RNG.name": "base::Wichmann-Hill", **values, ".RNG.seed": int(uniform * 2**31)}
        for values, uniform in zip(inits, r_uniforms(seed, len(inits)), strict=True)
    ]


def burns_in_after_adapting(version: str) -> bool:
    """Tell the two recipes apart, or raise ValueError for a version whose recipe is not known."""
    if re.fullmatch(r"\d+([.-]\d+){1,2}", version):
        numbers = tuple(int(part) for part in re.split("[.-]", version))
        if numbers >= (0, 8, 9):
            return True
        if numbers <= (0, 8, 5) and numbers != (0, 8):
            return False
    raise ValueError("Give a version up to 0.8-5, or from 0.8-9 on, as R's packageVersion('R2jags') shows it")


def r2jags_warm_up(version: str, iterations: int, burnin: int, *, adapting: bool) -> tuple[int, int]:
    """Return the iterations of adaptation, which rjags skips if no sampler adapts, and of burn-in after it."""
    if burns_in_after_adapting(version):
        adaptation = _ADAPTATION
        after = max(burnin, iterations // 2)
    else:
        adaptation = burnin if burnin > 0 else _ADAPTATION
        after = 0
    if not adapting:
        adaptation = 0
    return adaptation, after
