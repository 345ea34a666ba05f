"""`project` and `evaluate`: what a fitted stock may do in the future."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from marmam.core._advice import Forecast, HarvestRule, advise, evaluate_rules
from marmam.core._basics import InputError, resolve
from marmam.core._contract import Context, Dynamics, EvaluationSettings, Results, RuleSettings, Settings, plugins
from marmam.core._runs import Assessment, Data, Run, RunLike, settings_used
from marmam.core._verbs.reopening import Reopened


def project(
    run: RunLike,
    *,
    settings: Mapping[str, Any] | None = None,
    data: Data | None = None,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Run:
    """Project a run forward, and add the tables and figures to it in place of any earlier projection.

    `settings` and `data` are the projection's own. `seed` defaults to the fit's.
    """
    opened = Reopened(run)
    plan = opened.projection(settings or {}, data or {}, seed)
    context = plan.open(cores=cores, progress=progress)
    results = projection_of(opened, context)
    return opened.add("projection", plan, context, results, settings_used(context))


def projection_of(opened: Reopened, context: Context[Any]) -> Results:
    projection = opened.model.projection
    assert projection
    if not isinstance(projection, Dynamics):
        return projection.run(context, opened.context, opened.fitted)
    forecast = Forecast(context, opened.population(context.settings.region))
    results = advise(forecast)
    return results + projection.more(forecast, opened.context, opened.fitted) if projection.more else results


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
    return opened.add(
        "evaluation", *evaluation_of(opened, settings or {}, rules or {}, data or {}, seed, cores, progress)
    )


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
    )
    own = resolve(EvaluationSettings, {key: value for key, value in given.items() if key not in shaping}, {})
    shared = own.model_dump(include={"replicates", "date_order", "decimal_mark", "sheets"})
    plan = opened.projection({key: given[key] for key in shaping & set(given)} | shared, data, seed)
    future = plan.open(cores=cores, progress=progress)
    context: Context[Any] = replace(future, settings=own, _resolved={})
    results = evaluate_rules(context, Forecast(future, opened.population(own.region)), rules)
    used = settings_used(context) | {key: value for key, value in settings_used(future).items() if key in shaping}
    return plan, context, results, used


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
