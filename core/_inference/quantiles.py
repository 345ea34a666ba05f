"""The quantiles of the priors' families. To import scipy.stats for them would add a tenth to a small fit."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from marmam.core._contract import Array

type _Function = Callable[[ArrayLike], Array]


class Tails(NamedTuple):
    """A distribution's share `below` and `above` a value, and the inverses of those. Each is exact in its own tail."""

    below: _Function
    above: _Function
    with_share_below: _Function
    with_share_above: _Function


def tails_of(family: str, numbers: tuple[float, ...]) -> Tails:
    """Return the tails of one of the families of `Prior`, before it is cut off."""
    from scipy import special

    if family in ("normal", "lognormal"):
        normal = _moved(_symmetric(special.ndtr, special.ndtri), *numbers)
        return normal if family == "normal" else _exponentiated(normal)
    if family == "cauchy":
        centre_and_scale = numbers if len(numbers) == 2 else (0, *numbers)
        return _moved(_symmetric(_below_cauchy, _cauchy_with_share_below), *centre_and_scale)
    if family == "uniform":
        start, end = numbers
        return _moved(_beta(1, 1), start, end - start)
    if family == "beta":
        return _beta(*numbers)
    if family == "exponential":
        (mean,) = numbers
        return _moved(_gamma(1), 0, mean)
    shape, rate = numbers
    return _moved(_gamma(shape), 0, 1 / rate)


def _moved(standard: Tails, origin: float, scale: float) -> Tails:
    return Tails(
        lambda value: standard.below(np.subtract(value, origin) / scale),
        lambda value: standard.above(np.subtract(value, origin) / scale),
        lambda share: origin + scale * standard.with_share_below(share),
        lambda share: origin + scale * standard.with_share_above(share),
    )


def _exponentiated(of_log: Tails) -> Tails:
    def log(value: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(value, 0)))

    return Tails(
        lambda value: of_log.below(log(value)),
        lambda value: of_log.above(log(value)),
        lambda share: np.exp(of_log.with_share_below(share)),
        lambda share: np.exp(of_log.with_share_above(share)),
    )


def _symmetric(below: _Function, with_share_below: _Function) -> Tails:
    return Tails(
        below, lambda value: below(np.negative(value)), with_share_below, lambda share: -with_share_below(share)
    )


def _below_cauchy(value: ArrayLike) -> Array:
    return np.asarray(np.arctan2(1, np.negative(value)) / math.pi)


def _cauchy_with_share_below(share: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(-1 / np.tan(np.multiply(math.pi, share)))


def _beta(first: float, second: float) -> Tails:
    from scipy import special

    return Tails(
        lambda value: special.betainc(first, second, np.clip(value, 0, 1)),
        lambda value: special.betainc(second, first, 1 - np.clip(value, 0, 1)),
        partial(special.betaincinv, first, second),
        partial(special.betainccinv, first, second),
    )


def _gamma(shape: float) -> Tails:
    from scipy import special

    return Tails(
        lambda value: special.gammainc(shape, np.maximum(value, 0)),
        lambda value: special.gammaincc(shape, np.maximum(value, 0)),
        partial(special.gammaincinv, shape),
        partial(special.gammainccinv, shape),
    )
