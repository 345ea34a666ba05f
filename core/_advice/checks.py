"""Is this fit good enough for advice? The checks that every run gets, and those of each of its stocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._advice.forecast import Forecast
from marmam.core._advice.population_faults import checked_population
from marmam.core._advice.residuals import judge_fit
from marmam.core._advice.stock_review import StockReview, Terms, review_stock
from marmam.core._basics import stamped_kinds
from marmam.core._contract import Context, DataTree, Dynamics, Judgement, Model, Population, Settings, Verdict
from marmam.core._runs import SEVERITY, latest

_STOCK_CHECKS = ("trend", "last_survey", "information", "reference", "scale", "recency", "status")
_RECENT_REMOVALS = 5  # years
_OUTLOOK_YEARS = 15
_OUTLOOK_REPLICATES = 500


@dataclass(frozen=True)
class FitReview:
    """`checks` are the run's, each at its worst among the `stocks`. `compared` sets observations beside the fit."""

    checks: Sequence[Judgement]
    stocks: Mapping[str, StockReview]
    compared: pd.DataFrame | None
    terms: Terms

    @property
    def warnings(self) -> list[str]:
        asked = self.terms.advice_year
        return [
            f"advice_year is {asked}, but the fit runs to {one.stock.years[-1]}, so the advice is for "
            f"{one.advice_year}."
            for one in self.stocks.values()
            if asked not in (None, one.advice_year)
        ]


def populations(model: Model, context: Context[Any], fitted: DataTree) -> Mapping[str, Population]:
    """Return the fitted stock of each region. A model of one stock has the one region ''."""
    found = model.population(context, fitted) if model.population else {}
    by_region = {"": found} if isinstance(found, Population) else found
    return {region: checked_population(stock) for region, stock in by_region.items()}


def review_fit(
    model: Model,
    context: Context[Any],
    fitted: DataTree,
    stocks: Mapping[str, Population],
    own_checks: Sequence[Judgement],
    terms: Terms,
) -> FitReview:
    """Put a fit through every check. `own_checks` are the plugin's, and replace the host's of the same name."""
    assert context.verdict
    compared = model.surveys.compare(context, fitted) if model.surveys else None
    if compared is not None and compared.empty:
        compared = None
    checks = [
        _judge_convergence(context.verdict, context.settings),
        _judge_data(context.caveats),
        judge_fit(compared, fitted),
    ]
    reviews = {}
    for region, stock in stocks.items():
        own_rows = compared
        if compared is not None and len(stocks) > 1:
            own_rows = compared[compared.series == region]
        future_falls = partial(_own_future_falls, model, context, stock)
        review = review_stock(stock, terms, own_rows, own_checks, future_falls)
        reviews[region] = replace(review, checks=latest([*checks, *review.checks]))

    if len(reviews) == 1:
        checks = list(next(iter(reviews.values())).checks)
    elif reviews:
        by_region = {name: [c for c in one.checks if c.check in _STOCK_CHECKS] for name, one in reviews.items()}
        checks += worst_of(by_region)
    else:
        detail = "This check needs a model that estimates abundance by year."
        checks += [Judgement(name, "untested", detail) for name in _STOCK_CHECKS]
    return FitReview(latest([*checks, *own_checks]), reviews, compared, terms)


def _judge_convergence(verdict: Verdict, settings: Settings) -> Judgement:
    if verdict.converged is None:
        return Judgement("convergence", "untested", verdict.message)
    if not verdict.converged:
        return Judgement("convergence", "fail", verdict.message, ["not converged"])
    usual = {name: field.default for name, field in type(settings).model_fields.items()}
    loosened = [name for name in settings.convergence_ceilings if getattr(settings, name) > usual[name]]
    loosened += [name for name in settings.convergence_floors if getattr(settings, name) < usual[name]]
    if not loosened:
        return Judgement("convergence", "pass", verdict.message)
    changes = ", and ".join(f"{name} is {getattr(settings, name):g}, not {usual[name]:g}" for name in loosened)
    return Judgement("convergence", "caution", f"The test of convergence was loosened: {changes}.", ["loosened"])


def _judge_data(caveats: Sequence[str]) -> Judgement:
    if labels := stamped_kinds(caveats):
        return Judgement("data", "caution", f"Some inputs are labelled as {' and '.join(labels)}.", ["labelled"])
    return Judgement("data", "pass", "No input is labelled as simulated or approximated.")


def _own_future_falls(model: Model, context: Context[Any], stock: Population) -> bool:
    """Say whether a model that has causes of its own for a fall goes on falling under the recent removals."""
    if not (stock.explains_falls and stock.future and isinstance(model.projection, Dynamics)):
        return False
    settings = model.projection.settings(replicates=_OUTLOOK_REPLICATES)
    forecast = Forecast(Context(settings=settings, seed=context.seed, cores=context.cores), stock)
    removals = 0.0 if stock.removals is None else np.nan_to_num(stock.removals[-_RECENT_REMOVALS:]).mean()
    outcome = forecast.simulate(np.full(_OUTLOOK_YEARS, removals), settings.hunts()[0], all_removals=True)
    return bool(np.median(outcome.abundance[:, -1]) < np.median(stock.abundance[:, -1]))


def worst_of(runs: Mapping[str, Sequence[Judgement]]) -> list[Judgement]:
    """Return each check at its worst among several named fits or regions."""
    worst: dict[str, Judgement] = {}
    for name, checks in runs.items():
        for one in checks:
            if one.check not in worst or SEVERITY.index(one.status) > SEVERITY.index(worst[one.check].status):
                worst[one.check] = replace(one, detail=f"{name}: {one.detail}")
    return list(worst.values())
