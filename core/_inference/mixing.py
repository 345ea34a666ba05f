"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021), for (quantity, chain, draw) arrays.

A test holds these equal to ArviZ's. They are written out because importing ArviZ takes longer than a small fit does.
"""

import functools
from statistics import NormalDist

import numpy as np

from marmam.core._contract import Array


def halves(chains: Array) -> Array:
    """Split each chain in two, so that a drifting one disagrees with itself."""
    half = chains.shape[2] // 2
    return np.concatenate([chains[:, :, :half], chains[:, :, -half:]], axis=1)


@functools.lru_cache(maxsize=4)
def _scores(count: int) -> Array:
    """Return Blom's normal score for each rank from 1 to `count`, in steps of a half for ties."""
    shares = (np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25)
    return np.fromiter(map(NormalDist().inv_cdf, shares.tolist()), float)


def normal_scores(chains: Array) -> Array:
    rows = chains.reshape(len(chains), -1)
    scored = np.empty(rows.shape)
    scores = _scores(rows.shape[1])
    for row, order, out in zip(rows, rows.argsort(axis=1), scored, strict=True):
        ranked = row[order]
        out[order] = scores[ranked.searchsorted(ranked, "left") + ranked.searchsorted(ranked, "right") - 1]
    return scored.reshape(chains.shape)


def _scale_reduction(chains: Array) -> Array:
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return np.asarray(np.sqrt(1 - 1 / chains.shape[2] + between / within))


def rhat(chains: Array) -> Array:
    """Return the larger of the R-hats of the draws' places and of their distances from the median."""
    split = halves(chains)
    folded = np.abs(split - np.median(split, axis=(1, 2), keepdims=True))
    return np.asarray(np.fmax(*(_scale_reduction(normal_scores(each)) for each in (split, folded))))


def effective_size(split: Array) -> Array:
    """Sum the autocorrelations of split chains in pairs, while those stay positive, and never let them rise."""
    count, length = split.shape[1:]
    power = (
        np.abs(np.fft.rfft(split - split.mean(axis=2, keepdims=True), padded := 2 ** (2 * length).bit_length())) ** 2
    )
    covariance = np.fft.irfft(power.mean(axis=1), padded)[:, :length] / length
    total = covariance[:, :1] + split.mean(axis=2).var(axis=1, ddof=1, keepdims=True)
    correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / total
    correlation[:, 0] = 1
    even, odd = (correlation[:, start::2][:, : (length - 1) // 2] for start in (0, 1))
    pairs = even + odd
    rows = np.arange(len(split))
    ended = np.column_stack([pairs[:, :-1] <= 0, np.ones(len(split), bool)])
    end = ended.argmax(axis=1)
    summed = np.where(ended.cumsum(axis=1) == 0, np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    last = np.where(pairs[rows, end] >= 0, even[rows, end], np.maximum(even[rows, end], 0))
    size = count * length
    effective = size / np.maximum(2 * summed - 1 + last, 1 / np.log10(size))
    return np.asarray(np.where(np.ptp(split, axis=(1, 2)) == 0, size, effective))


def bulk_size(chains: Array) -> Array:
    return effective_size(normal_scores(halves(chains)))


def tail_size(chains: Array) -> Array:
    """Return the smaller of the effective sizes for the 5% and the 95% quantile."""
    limits = np.quantile(chains, [0.05, 0.95], axis=(1, 2), keepdims=True)
    return np.asarray(np.minimum(*(effective_size(halves(1.0 * (chains <= limit))) for limit in limits)))
