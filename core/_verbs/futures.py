"""Working out a reopened run's projection, or its evaluation, without storing it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from marmam.core._advice import (
    NO_REMOVALS,
    FitReview,
    Forecast,
    HarvestRule,
    Projected,
    apply_rule,
    evaluate_rules,
    todays_limit,
)
from marmam.core._basics import InputError, memory_available, resolve
from marmam.core._contract import Context, Dynamics, EvaluationSettings, Results, RuleSettings
from marmam.core._runs import Assessment, Data, settings_used
from marmam.core._verbs.reopening import Reopened

_BYTES_FOR_EACH_YEAR = 10 * 8  # of each replicate of a closed loop, which keeps about ten numbers
# The settings of `project` that shape a rule, and mean the same in `evaluate`.
_OF_THE_RULE = {"level", "reference", "generation_time", "recovery", "critical_zone", "quota_step"}


def projection_of(
    opened: Reopened, context: Context[Any], review: FitReview, rules: Mapping[str, HarvestRule]
) -> tuple[Results, Projected | None]:
    """Return a projection's results, and what it did with the stock if it was made by the host's rules."""
    projection = opened.model.projection
    assert projection
    if not isinstance(projection, Dynamics):
        if rules:
            raise InputError(f"{opened.run.model} makes a projection of its own, which cannot follow your rule.")
        return projection.run(context, opened.context, opened.fitted), None
    region = opened.region(context.settings.region)
    reviewed = review.stocks[region]
    own_rule = next((todays_limit(name, rule, reviewed) for name, rule in rules.items()), None)
    forecast = Forecast(context, reviewed.stock, reviewed, own_rule)
    results, rule = apply_rule(forecast)
    if projection.more:
        results += projection.more(forecast, opened.context, opened.fitted)
    return results, Projected(region, forecast, rule, results.checks)


@contextmanager
def within_memory(needed: float = 0) -> Iterator[None]:
    advice = "These futures need more memory than there is. Lower the setting replicates, or years."
    if needed > memory_available():
        raise InputError(advice)
    try:
        yield
    except MemoryError:
        raise InputError(advice) from None


@dataclass(frozen=True)
class Evaluation:
    """`assessment` holds the settings and tables that shaped the stock's future, and `context` the test's own."""

    assessment: Assessment
    context: Context[Any]
    results: Results
    settings_used: dict[str, Any]


def evaluation_of(
    opened: Reopened,
    given: Mapping[str, Any],
    rules: Mapping[str, HarvestRule],
    data: Data,
    seed: int | None,
    *,
    cores: int | None = None,
    progress: bool = False,
) -> Evaluation:
    dynamics = opened.model.projection
    if not isinstance(dynamics, Dynamics):
        raise InputError(f"{opened.run.model} does not say how its stock moves under a take, so no rule can be tested.")
    # The given settings are of two kinds: those that shape the future, as in `project`, and those of the test.
    shaping = set(dynamics.settings.model_fields) - {*RuleSettings.model_fields, *EvaluationSettings.model_fields}
    shaping |= _OF_THE_RULE
    of_future = {name: value for name, value in given.items() if name in shaping}
    of_test = resolve(EvaluationSettings, {name: value for name, value in given.items() if name not in shaping}, {})
    of_future |= of_test.model_dump(include={"replicates", "date_order", "decimal_mark", "sheets"})
    assessment = opened.projection(of_future, data, seed)
    future = assessment.open(cores=cores, progress=progress)
    context: Context[Any] = replace(future, settings=of_test, host=replace(future.host, resolved={}))

    terms = opened.stored_terms()
    if "reference" in given:
        terms = replace(terms, reference=future.settings.reference)
    reviewed = opened.review(terms).stocks[opened.region(of_test.region)]
    if not reviewed.stock.can_be_hunted:
        raise InputError(f"No rule can be tested. {NO_REMOVALS}")
    with within_memory(needed=of_test.years * of_test.replicates * _BYTES_FOR_EACH_YEAR):
        results = evaluate_rules(context, Forecast(future, reviewed.stock, reviewed), rules)

    used = settings_used(context)
    used |= {name: value for name, value in settings_used(future).items() if name in shaping}
    used["reference"] = reviewed.standing.kind
    return Evaluation(assessment, context, results, used)
