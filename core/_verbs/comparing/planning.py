"""The steps of a bridge, in order. Each keeps the changes before it, and the last is the new run's own recipe."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from marmam.core._contract import Model
from marmam.core._runs import Change
from marmam.core._verbs.comparing.data_settings import with_values_of
from marmam.core._verbs.comparing.data_steps import PlannedStep, data_steps
from marmam.core._verbs.comparing.recipe import (
    ProjectionRecipe,
    Recipe,
    only_of_the_advice,
    opened_for_a_bridge,
    recipe_of,
)
from marmam.core._verbs.comparing.side import Side
from marmam.core._verbs.reopening import Reopened

# These make sense only together, since a rule refuses the settings of another.
_OF_THE_RULE = ("rule", "years", "probability", "level", "reference", "generation_time", "recovery", "critical_zone")
_OF_WAIVERS = ("waive", "waived_for")
_UNSET = object()


def planned_steps(old: Side, new: Side) -> list[PlannedStep]:
    start = recipe_of(old)
    end = recipe_of(new)
    before = opened_for_a_bridge(old)
    after = opened_for_a_bridge(new)
    steps = [PlannedStep([Change("software")], start), *data_steps(before, after, start, end)]
    if start.model != end.model:
        steps.append(PlannedStep([Change("model", end.model)], _in_the_new_model(before, after, start, end)))
    steps += _setting_steps(steps[-1].recipe, end, after.model)
    if start.advice_year != end.advice_year:
        steps.append(PlannedStep([Change("advice year")], replace(steps[-1].recipe, advice_year=end.advice_year)))
    steps += _projection_steps(steps[-1].recipe, end)
    return steps


def _in_the_new_model(old: Reopened, new: Reopened, start: Recipe, end: Recipe) -> Recipe:
    """Return the new model with its own data and settings, but asked the old question: the same year, PBR and rule."""
    of_the_advice = only_of_the_advice(old.model) & only_of_the_advice(new.model)
    settings = with_values_of(end.settings, start.settings, sorted(of_the_advice))
    projection = None
    if start.projection is not None and new.model.projection is not None:
        own = end.projection or ProjectionRecipe()
        rule = _rule_as_it_was(old, new.model, start.projection)
        projection = replace(own, settings=with_values_of(own.settings, rule, _OF_THE_RULE))
    return replace(end, settings=settings, seed=start.seed, advice_year=start.advice_year, projection=projection)


def _rule_as_it_was(old: Reopened, model: Model, projection: ProjectionRecipe) -> dict[str, Any]:
    """Return the settings that give another `model` the old rule, which may have been only the old model's default."""
    assert old.model.projection and model.projection
    then = old.model.projection.settings.model_fields
    now = model.projection.settings.model_fields
    rule = {}
    for name in _OF_THE_RULE:
        if name in then and name in now:
            value = projection.settings.get(name, then[name].default)
            if name in projection.settings or value != now[name].default:
                rule[name] = value
    return rule


def _differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    return [name for name in {**other, **one} if one.get(name, _UNSET) != other.get(name, _UNSET)]


def _setting_steps(recipe: Recipe, end: Recipe, model: Model) -> Iterator[PlannedStep]:
    """Yield first the changes that need new draws, so that those which do not can share the last ones."""
    of_the_advice = only_of_the_advice(model)
    differing = _differing(recipe.settings, end.settings)
    for name in differing:
        if name not in of_the_advice:
            recipe = replace(recipe, settings=with_values_of(recipe.settings, end.settings, [name]))
            yield PlannedStep([Change("setting", name)], recipe)
    if recipe.seed != end.seed:
        recipe = replace(recipe, seed=end.seed)
        yield PlannedStep([Change("setting", "seed")], recipe)
    for name in differing:
        if name in of_the_advice and name not in _OF_WAIVERS:
            recipe = replace(recipe, settings=with_values_of(recipe.settings, end.settings, [name]))
            yield PlannedStep([Change("setting", name)], recipe)
    if set(_OF_WAIVERS) & set(differing):
        recipe = replace(recipe, settings=with_values_of(recipe.settings, end.settings, _OF_WAIVERS))
        yield PlannedStep([Change("waivers")], recipe)


def _projection_steps(recipe: Recipe, end: Recipe) -> Iterator[PlannedStep]:
    projection = recipe.projection
    last = end.projection
    if projection is None or last is None:
        if projection is not last:
            yield PlannedStep([Change("rule")], replace(recipe, projection=last))
        return
    hashes = [{name: source.sha256 for name, source in one.sources.items()} for one in (projection, last)]
    if tables := _differing(*hashes):
        projection = replace(projection, sources=last.sources)
        yield PlannedStep([Change("projection", ", ".join(tables))], replace(recipe, projection=projection))
    differing = _differing(projection.settings, last.settings)
    for name in differing:
        if name not in _OF_THE_RULE:
            projection = replace(projection, settings=with_values_of(projection.settings, last.settings, [name]))
            yield PlannedStep([Change("projection", name)], replace(recipe, projection=projection))
    if projection.seed != last.seed:
        projection = replace(projection, seed=last.seed)
        yield PlannedStep([Change("projection", "seed")], replace(recipe, projection=projection))
    if set(_OF_THE_RULE) & set(differing):
        yield PlannedStep([Change("rule")], replace(recipe, projection=last))
