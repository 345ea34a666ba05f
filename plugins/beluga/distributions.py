"""How a user writes a prior: `normal(0.2, 0.1)`, just a mean and sd, or `fixed(0.2)`."""

import math
import re
from typing import Literal

from marmam.core import Prior

type Range = Literal["any", "positive", "share", "size"]

# The families that suit each range of values. The first is what a bare mean and sd stand for.
FAMILIES: dict[Range, tuple[str, ...]] = {
    "any": ("normal", "cauchy"),
    "positive": ("normal", "cauchy"),
    "share": ("beta",),
    "size": ("lognormal",),
}
_FEWEST_WHALES = 50
_FIXED = re.compile(r"\s*fixed\s*\(([^()]*)\)\s*", re.IGNORECASE)
_WRITTEN = re.compile(r"\s*([A-Za-z]*)\s*[(\[]?([^,()]+),([^,()\]]+)[)\]]?\s*")


def range_of(prior: Prior) -> Range:
    """Return the values that a parameter may have, going by the paper's prior for it."""
    if prior.family == "beta":
        return "share"
    if prior.family == "lognormal":
        return "size"
    if prior.positive:
        return "positive"
    return "any"


def read_prior(written: str | tuple[float, float], values: Range) -> Prior:
    """Return the prior that a user wrote for a parameter with this range of values, or raise ValueError."""
    if isinstance(written, str) and (match := _FIXED.fullmatch(written)):
        return _fixed(match[1], values)
    if isinstance(written, str):
        family, (first, second) = _parts(written)
    else:
        family = ""
        first, second = written
    if family and family not in FAMILIES[values]:
        raise ValueError(f"it takes {' or '.join(FAMILIES[values])}, not {family}")
    if not (math.isfinite(first) and 0 < second < math.inf) or (family == "beta" and first <= 0):
        raise ValueError("its spread must be above 0, and so must both numbers of a beta")
    if not family:
        family = FAMILIES[values][0]
        first, second = _from_moments(family, first, second)
    if values == "positive" and family == "normal" and first < -5 * second:
        raise ValueError("the parameter is above 0, where this prior has almost no weight")
    return Prior(family, (first, second), positive=values == "positive")


def _fixed(text: str, values: Range) -> Prior:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError("write one number, as fixed(0.2)")
    if values != "any" and value <= 0:
        raise ValueError("the parameter must be above 0")
    if values == "share" and value >= 1:
        raise ValueError("the parameter is a share, and must be below 1")
    if values == "size" and value < _FEWEST_WHALES:
        raise ValueError("the value is a number of whales, and not its log")
    return Prior("fixed", (value,), positive=values == "positive")


def _parts(text: str) -> tuple[str, tuple[float, float]]:
    try:
        if match := _WRITTEN.fullmatch(text):
            return match[1].lower(), (float(match[2]), float(match[3]))
    except ValueError:
        pass
    raise ValueError(
        "write a mean and an sd, as [0.2, 0.1], or a family with two numbers, as cauchy(0, 1), or a value, as "
        "fixed(0.2)"
    )


def _from_moments(family: str, mean: float, sd: float) -> tuple[float, float]:
    if family == "beta":
        if sd**2 >= mean * (1 - mean):
            raise ValueError(f"no share has a mean of {mean:g} and an sd of {sd:g}. For two shapes, write beta(a, b)")
        size = mean * (1 - mean) / sd**2 - 1
        return mean * size, (1 - mean) * size
    if family == "lognormal":
        if not 0 < sd < 10 * mean or mean < _FEWEST_WHALES:
            raise ValueError("a bare mean and sd are in whales. For those of the log, write lognormal(a, b)")
        variance = math.log1p((sd / mean) ** 2)
        return math.log(mean) - variance / 2, math.sqrt(variance)
    return mean, sd
