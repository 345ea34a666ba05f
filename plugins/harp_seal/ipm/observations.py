"""The five kinds of data: what was seen, how likely it is, and how to draw more."""

from collections.abc import Mapping
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from marmam.core import Array, IntArray, ModelArray
from marmam.plugins.harp_seal.ipm.process import Values
from marmam.plugins.harp_seal.ipm.stock import Stock

SOURCES = {
    "pups": "pup surveys",
    "pregnancy": "pregnancies",
    "ages": "age samples",
    "pups_removed": "removals of pups",
    "older_removed": "removals of older seals",
}


def observed(stock: Stock) -> dict[str, Array | IntArray]:
    return {
        "pups": stock.surveys.pups.to_numpy(float),
        "pregnancy": stock.pregnancy.preg.to_numpy(int),
        "ages": stock.ages.to_numpy(int),
        "pups_removed": stock.removals.pups.to_numpy(),
        "older_removed": stock.removals.older.to_numpy(),
    }


def log_likelihoods(
    stock: Stock, means: Mapping[str, ModelArray], values: Values, stats: ModuleType, special: ModuleType
) -> dict[str, ModelArray]:
    """Return each source's log likelihood, by (draw, observation). `stats` and `special` are SciPy's or JAX's."""
    seen = observed(stock)
    found = {
        "pups": stats.norm.logpdf(seen["pups"], means["pups"], stock.surveys.sd.to_numpy()),
        "pregnancy": stats.binom.logpmf(seen["pregnancy"], stock.pregnancy.n.to_numpy(int), means["pregnancy"]),
        "ages": _dirichlet_multinomial(seen["ages"], means["ages"], values["tau"], special),
    }
    for name in ("pups_removed", "older_removed"):
        found[name] = stats.norm.logpdf(seen[name], means[name], stock.settings.removals_cv * means[name])
    return found


def _dirichlet_multinomial(
    counts: Array | IntArray, shares: ModelArray, precision: ModelArray, special: ModuleType
) -> ModelArray:
    from scipy.special import gammaln

    totals = counts.sum(axis=-1)
    orderings = gammaln(totals + 1) - gammaln(counts + 1).sum(axis=-1)
    # An age with no seal in a sample adds nothing, and leaving those out saves a third of the work.
    sample, age = np.nonzero(counts)
    alpha = precision * shares[:, sample, age]
    of_ages = special.gammaln(alpha + counts[sample, age]) - special.gammaln(alpha)
    by_sample = (sample[:, None] == np.arange(len(counts))).astype(float)
    terms: ModelArray = (
        orderings + special.gammaln(precision) - special.gammaln(precision + totals) + of_ages @ by_sample
    )
    return terms


def draw(
    stock: Stock, means: Mapping[str, ModelArray], values: Values, rng: np.random.Generator
) -> dict[str, Array | NDArray[np.int32]]:
    """Return new data, at the sample sizes and errors of the stock's own."""
    gammas = rng.gamma(values["tau"][..., None] * means["ages"]) + 1e-300
    sizes = stock.ages.sum(axis=1).to_numpy(int)
    drawn: dict[str, Array | NDArray[np.int32]] = {
        "pups": rng.normal(means["pups"], stock.surveys.sd.to_numpy()),
        "pregnancy": rng.binomial(stock.pregnancy.n.to_numpy(int), means["pregnancy"]).astype(np.int32),
        "ages": rng.multinomial(sizes, gammas / gammas.sum(axis=-1, keepdims=True)).astype(np.int32),
    }
    for name in ("pups_removed", "older_removed"):
        drawn[name] = rng.normal(means[name], stock.settings.removals_cv * means[name])
    return drawn
