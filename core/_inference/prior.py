"""A parameter's prior distribution, whose density can be worked out by SciPy or by JAX."""

import math
from dataclasses import KW_ONLY, dataclass
from types import ModuleType
from typing import Any

import numpy as np

from marmam.core._basics import MarmamError
from marmam.core._contract import Array, Distribution
from marmam.core._inference.limited_product import LimitedProduct
from marmam.core._inference.model_arrays import ModelArray
from marmam.core._inference.notation import prior_notation
from marmam.core._inference.quantiles import Tails, tails_of

# How many numbers each family may be given.
_COUNTS = {
    "beta": (2,),
    "cauchy": (1, 2),
    "exponential": (1,),
    "fixed": (1,),
    "gamma": (2,),
    "lognormal": (2,),
    "normal": (2,),
    "uniform": (2,),
}
# The places of those of its numbers that are a spread, a shape or a rate.
_MUST_BE_POSITIVE = {
    "beta": (0, 1),
    "cauchy": (-1,),
    "exponential": (0,),
    "fixed": (),
    "gamma": (0, 1),
    "lognormal": (1,),
    "normal": (1,),
    "uniform": (),
}
# What readers call its numbers, where they are shown just as they are given.
_ARGUMENTS = {
    "beta": ("shape1", "shape2"),
    "cauchy": ("location", "scale"),
    "exponential": ("mean",),
    "gamma": ("shape", "rate"),
    "normal": ("mean", "sd"),
    "uniform": ("min", "max"),
}


@dataclass(frozen=True)
class Prior:
    """A parameter's prior: a family of distributions with its numbers, which may be cut off.

    For example, `Prior("cauchy", (0, 1), positive=True)` is a half-Cauchy, and
    `Prior("gamma", (5, 4), lower=0.001, upper=5)` is a gamma between two bounds.

    Attributes:
        family: One of normal, lognormal, cauchy, beta, gamma, exponential and uniform. The family fixed holds the
            parameter still.
        numbers: The mean and sd of a normal, or of a lognormal's log; a Cauchy's centre and scale, or its scale alone
            if it is centred on 0; a beta's two shapes; a gamma's shape and rate; an exponential's mean; a uniform's
            two ends; or the fixed value.
        lower: The bound below which it is cut off.
        upper: The bound above which it is cut off.
        positive: Whether it is cut off at 0 and nowhere else. This is given in place of bounds.
    """

    family: str
    numbers: tuple[float, ...]
    lower: float = -math.inf
    upper: float = math.inf
    _: KW_ONLY
    positive: bool = False

    def __post_init__(self) -> None:
        if self.family not in _COUNTS:
            raise MarmamError(f"A prior's family is one of {', '.join(_COUNTS)}, not '{self.family}'.")
        if len(self.numbers) not in _COUNTS[self.family]:
            counts = " or ".join(map(str, _COUNTS[self.family]))
            raise MarmamError(f"The count of a {self.family} prior's numbers is {counts}, not {len(self.numbers)}.")
        positives = [self.numbers[place] for place in _MUST_BE_POSITIVE[self.family]]
        if not all(map(math.isfinite, self.numbers)) or any(number <= 0 for number in positives):
            raise MarmamError(f"There is no prior {self}: its numbers must be finite, and its spread or shape above 0.")
        if self.family == "uniform" and not self.numbers[0] < self.numbers[1]:
            raise MarmamError(f"There is no prior {self}: its first end must be below its second.")
        if not self.lower < self.upper:
            raise MarmamError(f"A prior's lower ({self.lower:g}) must be below its upper ({self.upper:g}).")
        if self.positive and self._has_bounds:
            raise MarmamError("A prior takes either positive, or lower and upper, but not both.")
        if self.is_fixed and not self.lower <= self.numbers[0] <= self.upper:
            raise MarmamError(f"The prior {self} is outside its bounds.")

    def __str__(self) -> str:
        numbers = ", ".join(f"{number:g}" for number in self.numbers)
        written = f"{self.family}({numbers})"
        if self.is_fixed:
            return written
        if self.positive:
            return f"{written}, above 0"
        if self._has_bounds:
            return f"{written}, from {self.lower:g} to {self.upper:g}"
        return written

    @property
    def notation(self) -> str:
        """The prior as the table `priors` shows it, with each number named: `Normal(mean = 0, sd = 2), x > 0`."""
        if self.is_fixed:
            return prior_notation("Constant", {"x": self.numbers[0]})
        if self.family == "lognormal":
            arguments = {"median": math.exp(self.numbers[0]), "sdlog": self.numbers[1]}
        elif self.family == "cauchy" and len(self.numbers) == 1:
            arguments = {"location": 0, "scale": self.numbers[0]}
        else:
            arguments = dict(zip(_ARGUMENTS[self.family], self.numbers, strict=True))
        return prior_notation(self.family.capitalize(), arguments, self._lowest, self.upper)

    @property
    def is_fixed(self) -> bool:
        """Whether the parameter is held at one value, and not estimated."""
        return self.family == "fixed"

    @property
    def share_inside(self) -> float:
        """The share of the family's weight that is left when it has been cut off."""
        if self.is_fixed:
            return 1.0
        tails = self._tails
        if self._is_from_the_upper_tail:
            share = tails.above(self._lowest) - tails.above(self.upper)
        else:
            share = tails.below(self.upper) - tails.below(self.lower)
        return float(share)

    def log_density(self, value: ModelArray, stats: ModuleType) -> ModelArray:
        """Return the log density, which is minus infinity where the prior is cut off. A fixed parameter's is 0.

        Args:
            value: The parameter's values.
            stats: The module `scipy.stats`, or `jax.scipy.stats` within a model for NUTS.
        """
        if self.is_fixed:
            return np.array(0.0)
        with np.errstate(invalid="ignore", divide="ignore"):  # a lognormal has no log at 0 or below
            inside = self.log_density_inside(value, stats)
        lower = max(self.lower, 0) if self.family == "lognormal" else self._lowest
        xp = inside.__array_namespace__()
        density: ModelArray = xp.where((value > lower) & (value < self.upper), inside, -np.inf)
        return density

    def log_density_inside(self, value: ModelArray, stats: ModuleType) -> ModelArray:
        """Return the log density without a test of the bounds, for a model that keeps the parameter inside them.

        Args:
            value: The parameter's values.
            stats: The module `scipy.stats`, or `jax.scipy.stats` within a model for NUTS.
        """
        if self.is_fixed:
            return np.array(0.0)
        if self.family == "lognormal":  # JAX has none
            xp = value.__array_namespace__() if hasattr(value, "__array_namespace__") else np
            logged = xp.log(value)
            uncut = stats.norm.logpdf(logged, *self.numbers) - logged
        else:
            distribution, arguments = self._uncut(stats)
            uncut = distribution.logpdf(value, *arguments)
        density: ModelArray = uncut - self._log_share_inside()
        return density

    def quantile(self, share: Array) -> Array:
        """Return the values that have these shares of the prior's weight below them.

        Args:
            share: Numbers from 0 to 1.
        """
        if self.is_fixed:
            return np.full_like(share, self.numbers[0], dtype=float)
        self._refuse_without_weight()
        tails = self._tails
        if self._is_from_the_upper_tail:
            return np.asarray(tails.with_share_above(tails.above(self.upper) + (1 - share) * self.share_inside))
        return np.asarray(tails.with_share_below(tails.below(self.lower) + self.share_inside * share))

    def with_product_below(self, limit: float, other: "Prior", other_name: str) -> Distribution:
        """Return what this prior becomes, for the table `priors`, in a model that limits its product with another.

        Args:
            limit: The product's upper limit. Both parameters are positive.
            other: The other parameter's prior, which is not fixed or cut off.
            other_name: That parameter's name.
        """
        return LimitedProduct(
            notation=f"{self.notation}, x < {limit:g} / {other_name}",
            unlimited=self.quantile,
            chance_allowed=lambda values: tails_of(other.family, other.numbers).below(limit / values),
        )

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return draws from the prior.

        Args:
            size: How many draws to make.
            rng: The source of random numbers.
        """
        return self.quantile(rng.uniform(size=size))

    @property
    def _has_bounds(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper)

    @property
    def _lowest(self) -> float:
        return 0 if self.positive else self.lower

    @property
    def _is_from_the_upper_tail(self) -> bool:
        """Whether its shares are counted from above. From below they would be lost in rounding, far out in a tail."""
        return self.positive or bool(self._tails.below(self.lower) > 0.9)

    @property
    def _tails(self) -> Tails:
        return tails_of(self.family, self.numbers)

    def _refuse_without_weight(self) -> None:
        if not self.share_inside > 0:
            raise MarmamError(f"The prior {self} has no weight where it is allowed.")

    def _log_share_inside(self) -> float:
        from scipy import stats

        log_share: float = 0.0
        if self.positive:
            distribution, arguments = self._uncut(stats)
            log_share = distribution.logsf(0, *arguments)
        elif self._has_bounds:
            self._refuse_without_weight()
            log_share = np.log(self.share_inside)
        return log_share

    def _uncut(self, stats: ModuleType) -> tuple[Any, tuple[float, ...]]:
        """Return the family's distribution in SciPy's or JAX's `stats`, and the arguments that it takes there."""
        if self.family == "normal":
            return stats.norm, self.numbers
        if self.family == "beta":
            return stats.beta, self.numbers
        if self.family == "cauchy":
            centre_and_scale = self.numbers if len(self.numbers) == 2 else (0, *self.numbers)
            return stats.cauchy, centre_and_scale
        if self.family == "exponential":
            return stats.expon, (0, *self.numbers)
        if self.family == "gamma":
            shape, rate = self.numbers
            return stats.gamma, (shape, 0, 1 / rate)
        if self.family == "uniform":
            start, end = self.numbers
            return stats.uniform, (start, end - start)
        mean, sd = self.numbers
        return stats.lognorm, (sd, 0, math.exp(mean))
