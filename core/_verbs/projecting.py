"""`project` and `evaluate`: what a fitted stock may do in the future."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from marmam.core._advice import FitReview, Forecast, HarvestRule, Projected, apply_rule, evaluate_rules, todays_limit
from marmam.core._basics import InputError, memory_available, resolve
from marmam.core._contract import Context, Dynamics, EvaluationSettings, Results, RuleSettings, Settings, plugins
from marmam.core._runs import Assessment, Data, Run, RunLike, settings_used
from marmam.core._verbs.reopening import Reopened

_BYTES_FOR_EACH_YEAR = 10 * 8  # of each replicate of a closed loop, which keeps about ten numbers
# The settings of `project` that shape a rule, and mean the same in `evaluate`.
_OF_THE_RULE = {"level", "reference", "generation_time", "recovery", "critical_zone", "quota_step"}


def project(
    run: RunLike,
    *,
    settings: Mapping[str, Any] | None = None,
    rules: Mapping[str, HarvestRule] | None = None,
    data: Data | None = None,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Run:
    """Project a run forward in place of any earlier projection, and rewrite its standing and its advised take.

    `settings` and `data` are the projection's own. `seed` defaults to the fit's. `rules` may name one function of your
    own, as for `evaluate`: the limit that it sets from the stock's surveys is then kept for every year.
    """
    opened = Reopened(run)
    if rules and (len(rules) > 1 or "rule" in (settings or {})):
        raise InputError("A projection follows one rule. Give one function or the setting rule, or use evaluate.")
    plan = opened.projection(settings or {}, data or {}, seed)
    context = plan.open(cores=cores, progress=progress)
    review = opened.review(opened.terms(context.settings))
    with _within_memory():
        results, projected = projection_of(opened, context, review, rules or {})
    used = settings_used(context)
    if rules:
        used["rule"] = next(iter(rules))
    if projected is not None:
        _warn_of_another_reference(opened.run, context, projected.forecast.standing.kind)
    new = {
        "advice": opened.advice(review, results, projected),
        "projection": opened.new_part("projection", plan, context, results, used),
    }
    return opened.add(new, progress=progress, cores=context.cores)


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
def _within_memory(needed: float = 0) -> Iterator[None]:
    advice = "These futures need more memory than there is. Lower the setting replicates, or years."
    if needed > memory_available():
        raise InputError(advice)
    try:
        yield
    except MemoryError:
        raise InputError(advice) from None


def _warn_of_another_reference(run: Run, context: Context[Any], reference: str) -> None:
    evaluation = run.record["parts"].get("evaluation")
    if evaluation and evaluation["settings"].get("reference") != reference:
        context.warn("The harvest rules were tested against another reference abundance. Run `marmam evaluate` again.")


def evaluate(
    run: RunLike,
    *,
    settings: Mapping[str, Any] | None = None,
    rules: Mapping[str, HarvestRule] | None = None,
    data: Data | None = None,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Run:
    """Test harvest rules in closed loop, with the run's own draws and dynamics as the truth, and add the results to it.

    `rules` names your own. Each is a function from the surveys so far, an array with a row for each replicate and a
    column for each survey, to a yearly limit on all removals. `settings` and `data` may also shape the stock's future,
    as they do for `project`.
    """
    opened = Reopened(run)
    plan, context, results, used = evaluation_of(opened, settings or {}, rules or {}, data or {}, seed, cores, progress)
    new = {"evaluation": opened.new_part("evaluation", plan, context, results, used)}
    if not opened.has_advice and "projection" not in opened.run.record["parts"]:
        new = {"advice": opened.advice(opened.review(opened.stored_terms()), results)} | new
    return opened.add(new, progress=progress, cores=context.cores)


def evaluation_of(
    opened: Reopened,
    given: Mapping[str, Any],
    rules: Mapping[str, HarvestRule],
    data: Data,
    seed: int | None,
    cores: int | None,
    progress: bool,
) -> tuple[Assessment, Context[Any], Results, dict[str, Any]]:
    """Return the plan, the context, the results and the settings that were used."""
    if not isinstance(dynamics := opened.model.projection, Dynamics):
        raise InputError(f"{opened.run.model} does not say how its stock moves under a take, so no rule can be tested.")
    shaping = (
        set(dynamics.settings.model_fields) - set(RuleSettings.model_fields) - set(EvaluationSettings.model_fields)
    ) | _OF_THE_RULE
    own = resolve(EvaluationSettings, {key: value for key, value in given.items() if key not in shaping}, {})
    shared = own.model_dump(include={"replicates", "date_order", "decimal_mark", "sheets"})
    plan = opened.projection({key: given[key] for key in shaping & set(given)} | shared, data, seed)
    future = plan.open(cores=cores, progress=progress)
    context: Context[Any] = replace(future, settings=own, _resolved={})
    terms = opened.stored_terms()
    terms = replace(terms, reference=future.settings.reference if "reference" in given else terms.reference)
    reviewed = opened.review(terms).stocks[opened.region(own.region)]
    with _within_memory(needed=own.years * own.replicates * _BYTES_FOR_EACH_YEAR):
        results = evaluate_rules(context, Forecast(future, reviewed.stock, reviewed), rules)
    used = settings_used(context) | {key: value for key, value in settings_used(future).items() if key in shaping}
    return plan, context, results, used | {"reference": reviewed.standing.kind}


def describe_settings(command: str) -> dict[str, dict[str, str]]:
    """Return the settings of `project` or `evaluate` under their headings, each with its description and default."""

    def described(schema: type[Settings], besides: type[Settings]) -> dict[str, str]:
        fields = {name: field for name, field in schema.model_fields.items() if name not in besides.model_fields}
        return {
            name: f"{field.description or ''}{'' if field.default is None else f' Default: {field.default}.'}"
            for name, field in fields.items()
        }

    found = {"Settings, for --set": described(EvaluationSettings if command == "evaluate" else RuleSettings, Settings)}
    for plugin in plugins() if command == "project" else ():
        for projection in (model.projection for model in plugin.models if model.projection):
            own = described(projection.settings, RuleSettings if isinstance(projection, Dynamics) else Settings)
            found |= {f"Further settings of {plugin.name}": own} if own else {}
    return found
