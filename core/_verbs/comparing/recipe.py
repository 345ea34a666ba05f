"""All that decides a run's advice, in a form that can be changed one thing at a time."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from marmam.core._basics import InputError, MarmamError
from marmam.core._contract import Model, StagedFit, advice_only_settings, find_model, unchosen_defaults
from marmam.core._inputs import Source
from marmam.core._verbs.comparing.side import Side
from marmam.core._verbs.reopening import Reopened

_NO_PART_OF_A_PROJECTION = ("title", "advice_year", "waive", "waived_for")  # a recipe gives them to the fit


@dataclass(frozen=True, kw_only=True)
class ProjectionRecipe:
    """What `project` is given. With no `seed`, it takes the fit's."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    sources: Mapping[str, Source] = field(default_factory=dict)
    seed: int | None = None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """An assessment and its projection. `advice_year` is always given, since its default moves with the calendar."""

    model: str
    sources: Mapping[str, Source]
    settings: Mapping[str, Any]
    seed: int
    advice_year: int
    projection: ProjectionRecipe | None

    @property
    def what_is_sampled(self) -> str:
        """Text that is the same for any two recipes whose draws are."""
        _, model, _ = find_model(self.model)
        unsampled = only_of_the_advice(model)
        settings = {name: value for name, value in self.settings.items() if name not in unsampled}
        inputs = {name: [source.sha256, source.suffix] for name, source in self.sources.items()}
        return json.dumps([self.model, inputs, settings, self.seed], sort_keys=True)


def only_of_the_advice(model: Model) -> set[str]:
    """Return the settings that are sure to leave a model's draws alone."""
    in_doubt = model.fit.may_only_shape_advice if isinstance(model.fit, StagedFit) else ()
    return advice_only_settings(model) - set(in_doubt)


def opened_for_a_bridge(side: Side) -> Reopened:
    """Return a run with its model, or say why a bridge cannot refit it."""
    if side.opened is not None:
        return side.opened
    try:
        opened = Reopened(side.run, writing=False)
        assert opened.context
    except MarmamError as error:
        raise InputError(
            f"A bridge has to fit {side.label} again, with the model {side.run.model}, and cannot. {error}\n"
            "Without --bridge, the runs can be compared as they are."
        ) from None
    return opened


def recipe_of(side: Side) -> Recipe:
    opened = opened_for_a_bridge(side)
    record = side.run.manifest
    used = opened.context.settings
    left_out = {"title", "advice_year", *unchosen_defaults(used)}
    fields = type(used).model_fields
    settings = {
        name: value
        for name, value in used.model_dump(mode="json", exclude=left_out).items()
        if value is not None or fields[name].default is not None
    }
    terms = opened.stored_advice_settings()  # a waiver may have been given after the fit
    settings |= {"waive": dict(terms.waive), "waived_for": dict(terms.waived_for)}
    usual_year = terms.advice_year or dt.datetime.fromisoformat(record.created).year
    return Recipe(
        model=record.model,
        sources=side.data.sources,
        settings=settings,
        seed=record.seed,
        advice_year=max((stock.advice_year for stock in record.advice.stocks), default=usual_year),
        projection=_projection_of(side, opened) if "projection" in record.parts else None,
    )


def _projection_of(side: Side, opened: Reopened) -> ProjectionRecipe:
    try:
        request = opened.projection_to_repeat()
    except InputError:
        raise InputError(
            f"{side.label} was projected under a function of your own, which a bridge cannot repeat. Project a copy "
            "of it under one of marmam's rules, or leave out --bridge."
        ) from None
    paths = [side.run.file(one.file) for one in side.run.manifest.part("projection").inputs]
    return ProjectionRecipe(
        settings={name: value for name, value in request.settings.items() if name not in _NO_PART_OF_A_PROJECTION},
        sources={path.stem: Source.read(path) for path in paths},
        seed=None if request.seed == side.run.manifest.seed else request.seed,
    )
