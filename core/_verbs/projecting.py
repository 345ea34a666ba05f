"""`project` and `evaluate`: what a fitted stock may do in the future."""

from collections.abc import Mapping
from typing import Any

from marmam.core._advice import Dynamics, EvaluationSettings, HarvestRule, RuleSettings
from marmam.core._basics import InputError
from marmam.core._contract import Settings, plugins
from marmam.core._runs import Data, RunLike
from marmam.core._verbs.futures import add_projection, evaluation_of
from marmam.core._verbs.old_runs import reopen
from marmam.core._verbs.reopening import Request
from marmam.core._verbs.run import Run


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

    Args:
        run: A run, or its folder.
        settings: The projection's own settings, such as `rule` and `years`.
        rules: One function of your own, by its name, as for `evaluate`. The limit that it sets from the stock's
            surveys is kept for every year.
        data: Any tables that the model's projection takes.
        seed: The random seed. Default: the fit's.
        cores: How many cores to use. Default: all.
        progress: Whether to show progress.

    Returns:
        The run, with the projection added.
    """
    opened = reopen(run)
    request = Request(settings or {}, data or {}, seed)
    if rules and (len(rules) > 1 or "rule" in request.settings):
        raise InputError("A projection follows one rule. Give one function or the setting rule, or use evaluate.")
    add_projection(opened, request, rules or {}, cores=cores, progress=progress)
    return Run(opened.run.path)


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
    """Test harvest rules in closed loop, with the run's own draws and dynamics as the truth.

    Args:
        run: A run, or its folder.
        settings: Those of `EvaluationSettings`, and any that shape the stock's future in `project`.
        rules: Your own rules, by name. Each takes the surveys so far, as an array with a row for each replicate and
            a column for each survey, and returns each replicate's yearly limit on all removals.
        data: Any tables that the model's projection takes.
        seed: The random seed. Default: the fit's.
        cores: How many cores to use. Default: all.
        progress: Whether to show progress.

    Returns:
        The run, with the results added.
    """
    opened = reopen(run)
    request = Request(settings or {}, data or {}, seed)
    done = evaluation_of(opened, request, rules or {}, cores=cores, progress=progress)
    new = opened.parts_that_it_lacks(done.results)
    new["evaluation"] = opened.new_part("evaluation", done.assessment, done.context, done.results, done.settings_used)
    opened.add(new, progress=progress, cores=done.context.cores)
    return Run(opened.run.path)


def describe_settings(command: str) -> dict[str, dict[str, str]]:
    """Return the settings of a `command`, `project` or `evaluate`, under headings and each with its description."""
    schema = EvaluationSettings if command == "evaluate" else RuleSettings
    found = {"Settings, for --set": _described(schema, besides=Settings)}
    if command != "project":
        return found
    for plugin in plugins():
        for model in plugin.models:
            if model.projection is None:
                continue
            shared = RuleSettings if isinstance(model.projection, Dynamics) else Settings
            if own := _described(model.projection.settings, besides=shared):
                found[f"Further settings of {plugin.name}"] = own
    return found


def _described(schema: type[Settings], *, besides: type[Settings]) -> dict[str, str]:
    descriptions = {}
    for name, field in schema.model_fields.items():
        if name in besides.model_fields:
            continue
        descriptions[name] = field.description or ""
        if field.default is not None:
            descriptions[name] += f" Default: {field.default}."
    return descriptions
