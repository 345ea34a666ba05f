"""A review panel's waivers: which names may be waived, and the record that is kept of them."""

from collections.abc import Collection, Iterable, Mapping

from marmam.core._advice.checks import CHECKS_BY_NAME
from marmam.core._advice.checks.names import nearest
from marmam.core._advice.stock_review import StockReview
from marmam.core._advice.surveys.removals import recent_removals
from marmam.core._advice.take import STEPS, start
from marmam.core._basics import InputError, suggest
from marmam.core._runs import AdviceSettings, Waiver

_CAN_BE_WAIVED = (
    *(name for name, check in CHECKS_BY_NAME.items() if check.can_be_waived),
    *(step.name for step in STEPS),
)


def refuse_waivers_before_a_fit(names: Iterable[str]) -> None:
    """Refuse those that are sure to be wrong. A model's own checks are not known until it has been fitted."""
    refuse_waivers([name for name in names if nearest(name, (*CHECKS_BY_NAME, *_CAN_BE_WAIVED, start.NAME))], ())


def refuse_waivers(names: Iterable[str], checks: Collection[str]) -> None:
    """Refuse a waiver that is not allowed, or that names no step and none of a run's `checks`."""
    for name in names:
        if name in _CAN_BE_WAIVED:
            continue
        if name in CHECKS_BY_NAME or name == start.NAME:
            raise InputError(f"Setting 'waive': {name} cannot be waived, since no figure can be trusted without it.")
        if name not in checks:
            known = {*_CAN_BE_WAIVED, *(check for check in checks if check not in CHECKS_BY_NAME)}
            raise InputError(f"Setting 'waive': there is no check or step named '{name}'. {suggest(name, known)}")


def waivers_of(settings: AdviceSettings, stocks: Mapping[str, StockReview]) -> list[Waiver]:
    """Return the record of each waiver. One with no year is taken to be given for these data."""
    year = last_year_of_data(stocks)
    waivers = []
    for name, reason in settings.waive.items():
        given_for = settings.waived_for.get(name, year)
        is_carried = year is not None and given_for != year
        waivers.append(Waiver(name=name, reason=reason, given_for=given_for, is_carried=is_carried))
    return waivers


def last_year_of_data(stocks: Mapping[str, StockReview]) -> int | None:
    """Return the last year with a survey or with removals on record, which tells one year's data from another's."""
    last_years = []
    for review in stocks.values():
        years = list(review.surveys.year)
        if recent := recent_removals(review.stock):
            years.append(recent.last_year)
        last_years.append(int(max(years, default=review.stock.years[-1])))
    return max(last_years, default=None)
