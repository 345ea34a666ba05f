"""The check `whole_stock`: do the surveys count the whole stock, or only a part of it such as its pups?"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from marmam.core._advice.checks.check import Consequence, Effect, HostCheck
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement

if TYPE_CHECKING:
    import pandas as pd

    from marmam.core._contract import Context, CountSettings

_PART = re.compile(
    r"(?<!ac)(?<!dis)count(?!r|y|ies|er)|pup|calf|calves|birth|born|whitecoat|haul|ashore|index|indices?|cpue|densit"
    r"|compt|denombr|chiot|naissance|nouveaux? ?ne|blanchon|echou"
    r"|\b(rates?|taux|veaux?|jeunes|petits|young|seen|sighted|sightings?|per|par|log|log10|ln)\b"
)
_LARGEST_LOG = 17  # of 24 million
_FLAG = (
    "Give the animals in the stock for each one counted, and its CV, in --set multiplier=NUMBER,CV. If these are "
    "estimates of the whole stock, add --set multiplier=1"
)

_PART_OF_STOCK = Reason(
    "part of stock", gettext_noop("The surveys may count only part of the stock, and no multiplier was given.")
)
_MAYBE_PART = Reason(
    "maybe part of stock", gettext_noop("The surveys are taken to be of the whole stock, which nobody has confirmed.")
)


class WholeStock(HostCheck):
    """Only a model knows which of its columns hold the surveys, so it asks for this with `judge_whole_stock`."""

    name = "whole_stock"
    subject = gettext_noop("the check that the surveys count the whole stock")
    causes = (_PART_OF_STOCK, _MAYBE_PART)
    if_failed = Consequence(Effect.NO_ADVICE, gettext_noop("The surveys may not count the whole stock."))
    doubt_about_health = gettext_noop(
        "The surveys may not count the whole stock. An estimate of the whole stock would settle it."
    )


def judge_whole_stock[S: CountSettings](
    context: Context[S], table: str, column: str, values: pd.Series, names: Iterable[str] = ()
) -> Judgement:
    """Return the check `whole_stock`, for `Results.checks`.

    Args:
        context: The fit's context, whose settings derive from `CountSettings`.
        table: The name of the table of surveys.
        column: Its column of estimates.
        values: The estimates that the model takes as absolute, before any multiplier.
        names: The names of their series.
    """
    from marmam.core._inputs import ERRORS, words_of

    check = WholeStock()
    heading = context.heading(table, column)
    settings = context.settings
    if settings.multiplier is not None:
        return check.passes(f"The multiplier was given, as {settings.multiplier_median:g}.")
    if values.empty:
        return check.untested("No survey is taken as an estimate of the whole stock.")
    if _look_like_logs(values):
        detail = (
            f"The values of '{heading}' look like logs, or like thousands. Give numbers of animals. If that is what "
            "they are, add --set multiplier=1"
        )
        return check.fails(detail, _PART_OF_STOCK)
    for name in (heading, *names):
        if _PART.search(" ".join(words_of(name))):
            detail = f"'{name}' may count only part of the stock, so the numbers are of animals counted. {_FLAG}"
            return check.fails(detail, _PART_OF_STOCK)
    has_errors = any(context.heading(table, error) for error in ERRORS)
    if f"{table}.{column}" in settings.columns and not has_errors:
        detail = f"'{heading}' has no errors, as a raw count has none. Is it the whole stock? {_FLAG}"
        return check.cautions(detail, _MAYBE_PART)
    return check.passes(f"Nothing suggests that '{heading}' is only part of the stock.")


def _look_like_logs(values: pd.Series) -> bool:
    has_fraction = values % 1 > 0
    return bool(values.max() < _LARGEST_LOG and has_fraction.mean() > 0.5)
