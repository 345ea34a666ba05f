"""A fit's results: the model's own, and those that the host adds."""

import pandas as pd

from marmam.core._advice import (
    FitReview,
    cautions_on_reading,
    doubts_about_names,
    populations,
    refuse_failures_that_would_do_nothing,
    review_fit,
    with_stock_results,
)
from marmam.core._contract import RECOVERY_FACTOR, Context, DataTree, Figure, Model, Results, Settings
from marmam.core._drawing import observations_figure, prior_results, trace_figure
from marmam.core._inference import combine, flatten, worst_first
from marmam.core._reports import Labels, element_labels
from marmam.core._runs import AdviceSettings
from marmam.core._verbs.declared_priors import parameters_of

_TRACES_SHOWN = 6


def advice_settings_of(settings: Settings) -> AdviceSettings:
    is_given = RECOVERY_FACTOR in settings.model_fields_set
    return AdviceSettings(
        advice_year=settings.advice_year,
        min_surveys=settings.min_surveys,
        waive=settings.waive,
        waived_for=settings.waived_for,
        gave_recovery_factor=is_given and getattr(settings, RECOVERY_FACTOR) is not None,
    )


def results_of(
    model: Model,
    context: Context[Settings],
    fitted: DataTree,
    diagnostics: pd.DataFrame | None,
    settings: AdviceSettings,
) -> tuple[Results, FitReview]:
    """Return the model's own results with those that the host adds, and what the checks make of the fit."""
    verdict = context.verdict
    assert verdict
    own = model.results(context, fitted)
    if context.verdict is not verdict:  # the model found a verdict of its own among its results
        context.verdict = combine(verdict, context.verdict)
    refuse_failures_that_would_do_nothing(model, own.checks)
    for warning in doubts_about_names(own):
        context.warn(warning)
    review = review_fit(model, context, fitted, populations(model, context, fitted), own.checks, settings)
    results = with_stock_results(model, own, review)
    results += Results(checks=cautions_on_reading(context))  # a reopened run does not make a model's own again
    parameters = parameters_of(model, context, fitted)
    labels = Labels({**model.labels, **context.labels}, element_labels(fitted))
    if review.compared is not None:
        results += Results(figures=[_survey_figure(review.compared, labels)])
    results += prior_results(parameters, labels.name)
    if diagnostics is None or diagnostics.empty:
        return results, review
    draws = flatten(fitted["posterior"].to_dataset())
    worst = worst_first(diagnostics).quantity.head(_TRACES_SHOWN)
    traces = trace_figure([(labels.name(name), draws[name]) for name in worst])
    return results + Results(figures=[traces]), review


def _survey_figure(compared: pd.DataFrame, labels: Labels) -> Figure:
    in_words = compared.assign(series=[labels.own.get(name, name) for name in compared.series])
    return observations_figure("survey_fit", "Surveys against the fit", in_words, "Estimate or count")
