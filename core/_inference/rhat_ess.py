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
    of_places = _scale_reduction(normal_scores(split))
    of_distances = _scale_reduction(normal_scores(folded))
    return np.asarray(np.fmax(of_places, of_distances))


def _autocorrelation(split: Array) -> Array:
    """Return (quantity, lag), from the chains' mean autocovariance and the variance between them."""
    length = split.shape[2]
    padded = 2 ** (2 * length).bit_length()  # so that the Fourier transform does not wrap around
    centred = split - split.mean(axis=2, keepdims=True)
    power = np.abs(np.fft.rfft(centred, padded)) ** 2
    covariance = np.fft.irfft(power.mean(axis=1), padded)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    total = covariance[:, :1] + split.mean(axis=2).var(axis=1, ddof=1, keepdims=True)
    correlation = 1 - (within - covariance) / total
    correlation[:, 0] = 1
    return np.asarray(correlation)


def effective_size(split: Array) -> Array:
    """Sum the autocorrelations of split chains in pairs, while those stay positive, and never let them rise."""
    count, length = split.shape[1:]
    correlation = _autocorrelation(split)
    whole_pairs = (length - 1) // 2
    even = correlation[:, 0::2][:, :whole_pairs]
    odd = correlation[:, 1::2][:, :whole_pairs]
    pairs = even + odd
    is_an_end = np.column_stack([pairs[:, :-1] <= 0, np.ones(len(split), bool)])
    is_before_the_end = is_an_end.cumsum(axis=1) == 0
    summed = np.where(is_before_the_end, np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    # The pair that ends the sum still gives its even lag, which steadies the estimate for anticorrelated chains.
    at_end = (np.arange(len(split)), is_an_end.argmax(axis=1))
    last = np.where(pairs[at_end] >= 0, even[at_end], np.maximum(even[at_end], 0))
    size = count * length
    effective = size / np.maximum(2 * summed - 1 + last, 1 / np.log10(size))
    return np.asarray(np.where(np.ptp(split, axis=(1, 2)) == 0, size, effective))


def bulk_size(chains: Array) -> Array:
    return effective_size(normal_scores(halves(chains)))


def tail_size(chains: Array) -> Array:
    """Return the smaller of the effective sizes for the 5% and the 95% quantile."""
    low, high = np.quantile(chains, [0.05, 0.95], axis=(1, 2), keepdims=True)
    of_low = effective_size(halves((chains <= low).astype(float)))
    of_high = effective_size(halves((chains <= high).astype(float)))
    return np.asarray(np.minimum(of_low, of_high))
