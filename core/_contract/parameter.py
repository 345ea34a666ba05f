"""A parameter with its prior, as a model declares it for the table `priors` and its figure."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Protocol, runtime_checkable

from marmam.core._basics import MarmamError
from marmam.core._contract.aliases import Array


@runtime_checkable
class Distribution(Protocol):
    """A distribution whose quantiles can be worked out exactly. `Prior` is one."""

    @property
    def notation(self) -> str:
        """Its name and its numbers, as the table `priors` shows them."""

    def quantile(self, share: Array) -> Array:
        """Return the values that have these shares of its weight below them."""


@dataclass(frozen=True)
class Parameter:
    """A row of the table `priors`, and a panel of its figure. A model's `priors` returns a list of them.

    For example, `Parameter("r", Prior("normal", (0.04, 0.02), positive=True))`. A prior that rests on another
    parameter is given as text, as in `Parameter("noise", "Normal(mean = 0, sd = sigma)")`.

    Attributes:
        name: Its name in `summary.csv`, such as `r` or `q[2]`, without any group. The model's `labels` put it in words.
        prior: A `Prior`, or text for a distribution that `Prior` cannot hold.
        posterior: Its draws. By default they are those that the posterior has under its name, if there are any.
        prior_draws: Draws of a prior that is given as text, or that the model restricts further. Without them, text has
            no median and no panel.
        group: The colony or region that it is of.
        source: Where the prior came from, in a word or two.
        note: A sentence to add to the captions. One that several parameters share is said once.
    """

    name: str
    prior: Distribution | str
    _: KW_ONLY
    posterior: Array | None = None
    prior_draws: Array | None = None
    group: str = ""
    source: str = ""
    note: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise MarmamError(f"Parameter.name must be the parameter's name, not {self.name!r}.")
        if not isinstance(self.prior, str | Distribution):
            kind = type(self.prior).__name__
            raise MarmamError(f"Parameter.prior of '{self.name}' must be a Prior or text, not a {kind}.")
