"""Whether the surveys count the whole stock, and the multiplier that turns a count of part of it into the whole."""

import math
import re
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from marmam.core._contract import Context, Judgement, Settings
from marmam.core._inputs import ERRORS, words_of

_PART = re.compile(
    r"(?<!ac)(?<!dis)count(?!r|y|ies|er)|pup|calf|calves|birth|born|whitecoat|haul|ashore|index|indices?|cpue|densit"
    r"|compt|denombr|chiot|naissance|nouveaux? ?ne|blanchon|echou"
    r"|\b(rates?|taux|veaux?|jeunes|petits|young|seen|sighted|sightings?|per|par|log|log10|ln)\b"
)
_LARGEST_LOG = 17  # of 24 million
_FLAG = (
    "Give the animals in the stock for each one counted, and its CV, as in --set multiplier=4.2,0.1. If these are "
    "estimates of the whole stock, add --set multiplier=1"
)


class CountSettings(Settings):
    """The base of the settings of a model whose surveys may count only part of the stock."""

    multiplier: list[Annotated[float, Field(ge=0)]] | None = Field(
        None,
        min_length=1,
        max_length=2,
        description="The animals in the stock for each one counted, and then its CV, as 1.53,0.1. Give 1 to say that "
        "the surveys are of the whole stock.",
    )

    @field_validator("multiplier")
    @classmethod
    def _be_plausible(cls, given: list[float] | None) -> list[float] | None:
        if given is not None and (given[0] == 0 or sum(given[1:]) > 1):
            raise ValueError("It must be above 0, and its CV at most 1")
        return given

    @property
    def multiplier_median(self) -> float:
        """The multiplier, or 1 if none was given."""
        return self.multiplier[0] if self.multiplier else 1.0

    @property
    def multiplier_cv(self) -> float:
        """The CV of the multiplier. It is one error that all years share, so more surveys do not shrink it."""
        return sum(self.multiplier[1:]) if self.multiplier else 0.0

    @property
    def multiplier_log_sd(self) -> float:
        """The sd of the multiplier's log."""
        return math.sqrt(math.log1p(self.multiplier_cv**2))


def judge_whole_stock(
    context: Context[Any], table: str, column: str, values: pd.Series, names: Iterable[str] = ()
) -> Judgement:
    """Return the check `whole_stock`, for `Results.checks`.

    Args:
        context: The fit's context, whose settings derive from `CountSettings`.
        table: The name of the table of surveys.
        column: Its column of estimates.
        values: The estimates that the model takes as absolute, before any multiplier.
        names: The names of their series.
    """
    heading = context.heading(table, column)
    settings = context.settings
    if settings.multiplier is not None:
        return Judgement("whole_stock", "pass", f"The multiplier was given, as {settings.multiplier_median:g}.")
    if values.empty:
        return Judgement("whole_stock", "untested", "No survey is taken as an estimate of the whole stock.")
    if _look_like_logs(values):
        detail = (
            f"The values of '{heading}' look like logs, or like thousands. Give numbers of animals. If that is what "
            "they are, add --set multiplier=1"
        )
        return Judgement("whole_stock", "fail", detail, ["part of stock"])
    for name in (heading, *names):
        if _PART.search(" ".join(words_of(name))):
            detail = f"'{name}' may count only part of the stock, so the numbers are of animals counted. {_FLAG}"
            return Judgement("whole_stock", "fail", detail, ["part of stock"])
    has_errors = any(context.heading(table, error) for error in ERRORS)
    if f"{table}.{column}" in settings.columns and not has_errors:
        detail = f"'{heading}' has no errors, as a raw count has none. Is it the whole stock? {_FLAG}"
        return Judgement("whole_stock", "caution", detail, ["maybe part of stock"])
    return Judgement("whole_stock", "pass", f"Nothing suggests that '{heading}' is only part of the stock.")


def _look_like_logs(values: pd.Series) -> bool:
    return bool(values.max() < _LARGEST_LOG and np.mean(values % 1 > 0) > 0.5)
