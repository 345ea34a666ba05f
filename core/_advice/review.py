"""Is this fit good enough for advice? The checks that every run gets, and those of each of its stocks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core._advice.checks import CHECKS
from marmam.core._advice.checks.check import FitCheck, FitEvidence
from marmam.core._advice.checks.quota import QuotaCheck
from marmam.core._advice.checks.status import Status
from marmam.core._advice.checks.verdicts import failures, overruled, with_own, worst_of_regions
from marmam.core._advice.futures.dynamics import Dynamics
from marmam.core._advice.futures.forecast import Forecast
from marmam.core._advice.futures.outcome import follow
from marmam.core._advice.population_faults import checked_population, doubts_about_population
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._advice.stock_review import CHECKS_OF_A_STOCK, StockReview, review_stock
from marmam.core._advice.surveys.outlook import FIRST_YEARS, LASTING_YEARS, Outlook, outlook_of
from marmam.core._advice.surveys.removals import removals_of_late
from marmam.core._advice.waivers import waivers_of
from marmam.core._basics import MarmamError, shell_quote
from marmam.core._contract import Context, DataTree, Judgement, Model, Population, Settings, each_at_its_worst
from marmam.core._runs import AdviceSettings, Waiver

_OUTLOOK_REPLICATES = 500


@dataclass(frozen=True)
class FitReview:
    """What the checks make of a whole fit.

    Attributes:
        checks: The run's checks, each at its worst among the stocks.
        stocks: Each region's own review. A model of one stock has the one region ''.
        compared: The observations beside the fit's predictions, if the model gives those.
        settings: The user's settings that bear on the advice.
        overruled: The host's checks that failed, and that the plugin's own replaced.
    """

    checks: Sequence[Judgement]
    stocks: Mapping[str, StockReview]
    compared: pd.DataFrame | None
    settings: AdviceSettings
    overruled: Sequence[Judgement]

    @property
    def waivers(self) -> list[Waiver]:
        return waivers_of(self.settings, self.stocks)

    @property
    def carried_waivers(self) -> list[str]:
        """A warning for each waiver that was given for other data."""
        return [
            f"The waiver of {one.name} was given for the data to {one.given_for}, and has been carried into another "
            f"year's. If the panel still stands by it, give it again with "
            f"--set {shell_quote(f'waive.{one.name}=THE REASON')}"
            for one in self.waivers
            if one.is_carried
        ]

    @property
    def warnings(self) -> list[str]:
        warnings = []
        asked = self.settings.advice_year
        for one in self.stocks.values():
            if asked not in (None, one.advice_year):
                warnings.append(
                    f"advice_year is {asked}, but the fit runs to {one.stock.years[-1]}, so the advice is for "
                    f"{one.advice_year}."
                )
            warnings += doubts_about_population(one.stock, one.surveys)
        for failure in self.overruled:
            warnings.append(
                f"The model's own check '{failure.check}' replaces marmam's, which failed: {failure.detail}"
            )
        return warnings


def populations(model: Model, context: Context[Settings], fitted: DataTree) -> Mapping[str, Population]:
    """Return the fitted stock of each region. A model of one stock has the one region ''."""
    if model.population is None:
        return {}
    context.labels = {**model.labels, **context.labels}  # a future uses them to say what it assumes
    found = model.population(context, fitted)
    by_region = found if isinstance(found, Mapping) else {"": found}
    return {region: checked_population(stock) for region, stock in by_region.items()}


def review_fit(
    model: Model,
    context: Context[Settings],
    fitted: DataTree,
    stocks: Mapping[str, Population],
    own_checks: Sequence[Judgement],
    settings: AdviceSettings,
) -> FitReview:
    """Put a fit through every check. `own_checks` are the plugin's, and replace the host's of the same name."""
    assert context.verdict
    compared = _observations(model, context, fitted)
    evidence = FitEvidence(
        verdict=context.verdict,
        settings=context.settings,
        caveats=context.caveats,
        assumptions=context.host.assumptions,
        tables_read=len(context.host.readings),
        fitted=fitted,
        compared=compared,
    )
    of_the_fit = [check.judge(evidence) for check in CHECKS if isinstance(check, FitCheck)]
    reviews = {}
    for region, stock in stocks.items():
        own_rows = compared
        if compared is not None and len(stocks) > 1:
            own_rows = compared[compared.series == region]
        of_the_region = [one for one in own_checks if region not in one.spares]
        killed = _killed_since_estimate(model, context, stock)
        outlook = _outlook(model, context, stock, killed)
        reviews[region] = review_stock(stock, settings, own_rows, of_the_fit, of_the_region, outlook, killed)
    checks = with_own([*of_the_fit, *_checks_of_all_stocks(reviews)], own_checks)
    replaced = [*overruled(of_the_fit, own_checks), *(one for review in reviews.values() for one in review.overruled)]
    return FitReview(checks, reviews, compared, settings, each_at_its_worst(replaced))


def refuse_failures_that_would_do_nothing(model: Model, checks: Iterable[Judgement]) -> None:
    """Refuse a plugin's failure under the name of a check that only reports what the host has worked out."""
    worked_out = set()
    if model.population is not None:
        worked_out.add(Status.name)
    if isinstance(model.projection, Dynamics):
        worked_out.add(QuotaCheck.name)
    for failure in failures(checks):
        if failure.check in worked_out:
            raise MarmamError(
                f"The model's check '{failure.check}' failed, but marmam works out a check of that name itself, and "
                "this one would not change the advised take. Give it another name."
            )


def _observations(model: Model, context: Context[Settings], fitted: DataTree) -> pd.DataFrame | None:
    if model.surveys is None:
        return None
    compared = model.surveys.compare(context, fitted)
    if compared is None or compared.empty:
        return None
    return compared


def _checks_of_all_stocks(reviews: Mapping[str, StockReview]) -> list[Judgement]:
    """Return each check of a stock once. Among several regions it is at its worst, and names that region."""
    if not reviews:
        detail = "This check needs a model that estimates abundance by year."
        return [Judgement(name, "untested", detail) for name in CHECKS_OF_A_STOCK]
    by_region = {
        region: [one for one in review.checks if one.check in CHECKS_OF_A_STOCK] for region, review in reviews.items()
    }
    return worst_of_regions(by_region)


def _outlook(model: Model, context: Context[Settings], stock: Population, killed_since: float) -> Outlook | None:
    """Follow the model's own future under the recent removals, at its projection's defaults."""
    if not (stock.future and isinstance(model.projection, Dynamics)):
        return None
    removals = removals_of_late(stock) if stock.can_be_hunted else 0.0
    years = LASTING_YEARS if stock.explains_falls else FIRST_YEARS
    try:
        forecast = _usual_forecast(model.projection, context, stock)
        future = forecast.future(years, forecast.settings.hunts()[0], all_removals=True)
        outcome = follow(future, np.full(years, removals), forecast.years(years), forecast.draws.size, delay=0)
    except Exception:  # a future that needs settings or tables, or is faulty, must not lose a fit. `project` says why.
        return None
    today = stock.abundance[forecast.draws, -1:]
    futures = np.hstack([today, outcome.abundance])[:, stock.known_years :]
    return outlook_of(stock, futures, removals, killed_since)


def _usual_forecast(dynamics: Dynamics, context: Context[Settings], stock: Population) -> Forecast[RuleSettings]:
    settings = dynamics.settings(replicates=_OUTLOOK_REPLICATES)
    return Forecast(Context(settings=settings, seed=context.seed, cores=context.cores), stock)


def _killed_since_estimate(model: Model, context: Context[Settings], stock: Population) -> float:
    """Return the last year's recorded removals, unless the model counts its stock after the hunt."""
    killed = 0.0 if stock.removals is None else float(np.nan_to_num(stock.removals[-1]))
    has_a_hunted_future = stock.future is not None and stock.can_be_hunted
    if not killed or stock.known_years or not has_a_hunted_future or not isinstance(model.projection, Dynamics):
        return killed
    try:
        is_counted_before_its_hunt = _usual_forecast(model.projection, context, stock).delay > 0
    except Exception:  # as for the outlook
        return killed
    return killed if is_counted_before_its_hunt else 0.0
