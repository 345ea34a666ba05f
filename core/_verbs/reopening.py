"""A finished run, opened again with its model, for a command that adds to it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from marmam.core._advice import (
    WITHIN_OWN_LIMIT,
    FitReview,
    OtherResults,
    Projected,
    QuotaCheck,
    RuleSettings,
    advice_results,
    failures,
    populations,
    refuse_waivers,
    review_fit,
)
from marmam.core._basics import InputError, check_names, check_writable, parse_settings, resolve, shell_quote
from marmam.core._contract import (
    Context,
    DataTree,
    Figure,
    Judgement,
    Population,
    Results,
    Settings,
    advice_only_settings,
    find_model,
)
from marmam.core._inputs import Source
from marmam.core._runs import (
    POSTERIOR,
    AdviceSettings,
    Assessment,
    Data,
    FitInput,
    PartName,
    RunLike,
    StoredRun,
    as_run,
    check_seed,
    chosen_settings,
    gather_sources,
    given_settings,
    newer_readings,
    own_files_of,
    projection_settings,
    refuse_a_comparison,
    toml_pair,
    with_changes,
)
from marmam.core._verbs.amending import NewPart, amend
from marmam.core._verbs.fit_results import advice_settings_of


class Request(NamedTuple):
    """What a projection or an evaluation is given."""

    settings: Mapping[str, Any]
    data: Data
    seed: int | None


class Reopened:
    """The fit's own `context` and draws, under the readings that it was made with. Open one with `reopen`."""

    def __init__(self, run: RunLike, *, writing: bool = True) -> None:
        self.run = run = as_run(run)
        record = run.manifest
        refuse_a_comparison(run)
        if record.batch is not None:
            raise InputError(f"{run.path} is a batch. Use one of its fits, or add [project] to the batch file.")
        name, self.model, plugin = find_model(run.model)
        if writing:
            check_writable(run.path)
        self._fit = Assessment(
            name=name,
            model=self.model,
            inputs=self.model.inputs,
            plugin=plugin,
            sources={name: _unchanged(run, entry) for name, entry in record.inputs.items()},
            settings=resolve(self.model.settings, given_settings(record, self.model), {}),
            seed=record.seed,
        )

    @cached_property
    def context(self) -> Context[Settings]:
        context = self._fit.open(cores=None, progress=False)
        context.verdict = self.run.verdict
        for caveat in self.run.caveats:
            context.caveat(caveat)
        return context

    @cached_property
    def fitted(self) -> DataTree:
        import xarray as xr

        return self.run.posterior() if self.run.has(POSTERIOR) else xr.DataTree()

    @cached_property
    def populations(self) -> Mapping[str, Population]:
        return populations(self.model, self.context, self.fitted)

    def lacking(self) -> str:
        """Return the model's own account of why it has no stock or no future, if it gives one."""
        if self.model.what_is_lacking is None:
            return ""
        said = self.model.what_is_lacking(self.context, self.fitted)
        folder = shell_quote(self.run.path)
        said = said.replace("marmam fit RUN --out RUN ", f"marmam fit {folder} --out {folder} ")
        return said.replace("marmam fit RUN ", f"marmam fit {folder} ")

    def refuse_settings_of_the_fit(self, given: Mapping[str, Any], own: Collection[str]) -> None:
        """Give the command for any `given` settings that need no sampling, but that are not a command's `own`."""
        advice_only = advice_only_settings(self.model)
        of_the_fit = {name: value for name, value in given.items() if name in advice_only and name not in own}
        if of_the_fit:
            folder = shell_quote(self.run.path)
            raise InputError(
                f"'{next(iter(of_the_fit))}' is a setting of the fit. This changes it and keeps the run's draws, and "
                f"you can then repeat your command without it:\n"
                f"  marmam fit {folder} --out {folder} --force {' '.join(_as_flags(of_the_fit))}"
            )

    def region(self, asked: str | None) -> str:
        """Return the region whose future is asked for. A model of one stock has the one region ''."""
        regions = [name for name, stock in self.populations.items() if stock.future]
        if not regions:
            reason = self.lacking() or "It has no draws of a stock that can be moved forward."
            raise InputError(f"{self.run.path} cannot be projected. {reason}")
        if asked is None and len(regions) > 1:
            raise InputError(f"This run has several regions. Choose one with --set region=NAME: {', '.join(regions)}.")
        if not asked:
            return regions[0]
        check_names("region", [asked], filter(None, regions), "region")
        return asked

    def projection(self, request: Request) -> Assessment:
        """Return a projection's settings and tables. The assessment's own section [project] supplies defaults."""
        name = self._fit.name
        record = self.run.manifest
        if self.model.projection is not None:
            self.refuse_settings_of_the_fit(request.settings, self.model.projection.settings.model_fields)
        chosen = projection_settings(name, self.model, with_changes(record.project, request.settings))
        assert self.model.projection
        return replace(
            self._fit,
            inputs=self.model.projection.inputs,
            sources=gather_sources(f"A projection of {name}", self.model.projection.inputs, request.data),
            settings=chosen,
            seed=check_seed(self._fit.seed if request.seed is None else request.seed),
            notes=newer_readings(record, self.model),
        )

    def as_it_was_asked(self, name: PartName) -> Request:
        """Return what a stored projection or evaluation was given."""
        assert self.model.projection
        part = self.run.manifest.parts[name]
        paths = [self.run.file(one.file) for one in part.inputs]
        return Request(
            settings=chosen_settings(part, self.model.projection.settings),
            data={path.stem: path for path in paths},
            seed=part.settings.get("seed"),
        )

    def projection_to_repeat(self) -> Request:
        """Return what the stored projection was given, unless that included a function, which a run cannot keep."""
        for stock in self.run.manifest.advice.stocks:
            if stock.rule is not None and stock.rule.kind == WITHIN_OWN_LIMIT.kind:
                raise InputError(f"It followed your own function, {stock.rule.name}. Call project again with that.")
        return self.as_it_was_asked("projection")

    def stored_advice_settings(self) -> AdviceSettings:
        """Return the settings of the run's advice, which its last projection may have changed."""
        stored = self.run.manifest.advice.terms
        of_the_fit = advice_settings_of(self._fit.settings)
        return of_the_fit if stored is None else replace(stored, gave_recovery_factor=of_the_fit.gave_recovery_factor)

    def advice_settings(self, projection: Settings) -> AdviceSettings:
        """Return the fit's settings for the advice, with any that those of a `projection` give in their place."""
        settings = advice_settings_of(self._fit.settings)
        if projection.advice_year is not None:
            settings = replace(settings, advice_year=projection.advice_year)
        if "min_surveys" in projection.model_fields_set:
            settings = replace(settings, min_surveys=projection.min_surveys)
        if isinstance(projection, RuleSettings):
            settings = replace(settings, reference=projection.reference)
        return self.with_waivers(settings, projection)

    def with_waivers(self, settings: AdviceSettings, given: Settings) -> AdviceSettings:
        """Add the waivers among some `given` settings. An empty table of them clears those that there were."""
        refuse_waivers(given.waive, [one.check for one in self._own_checks()])
        changes = given.model_dump(include={"waive", "waived_for"}, exclude_unset=True)
        if not given.waived_for:
            changes.pop("waived_for", None)
        waivers = with_changes({"waive": settings.waive, "waived_for": settings.waived_for}, changes)
        return replace(settings, **waivers)

    def review(self, settings: AdviceSettings | None = None) -> FitReview:
        """Put the fit through today's checks, under these `settings` or else those of its stored advice."""
        if settings is None:
            settings = self.stored_advice_settings()
        return review_fit(self.model, self.context, self.fitted, self.populations, self._own_checks(), settings)

    def _own_checks(self) -> Sequence[Judgement]:
        return self.run.manifest.fit.checks

    def advice(self, review: FitReview, projection: Results, projected: Projected | None = None) -> NewPart:
        """Return the run's part `advice`, to go with a new `projection`."""
        results = advice_results(self.model, review, self._other_results(projection), projected)
        warnings = [*review.warnings, *review.carried_waivers]
        for earlier in self.run.manifest.advice.waivers:
            if earlier.name not in review.settings.waive:
                warnings.append(f"The waiver of {earlier.name} no longer applies: it was cleared, or not given again.")
        return NewPart(results, warnings, same_figures=self._looks_the_same(review))

    def _other_results(self, projection: Results) -> OtherResults:
        fit = self.run.manifest.fit
        return OtherResults(
            findings=fit.findings,
            table_names=[one.name for one in fit.tables] + [one.name for one in projection.tables],
            figure_names=[one.name for one in fit.figures] + [one.name for one in projection.figures],
        )

    def _looks_the_same(self, review: FitReview) -> bool:
        """Say whether the advice's stored figures still hold, which saves drawing them."""
        record = self.run.manifest
        stood_before = [replace(one.standing, doubts=tuple(one.standing.doubts)) for one in record.advice.stocks]
        stands_now = [one.standing.record for one in review.stocks.values()]
        failed_before = {one.check for one in failures(record.checks)} - {QuotaCheck.name}
        failed_now = {one.check for one in failures(review.checks)}
        own_files = own_files_of(self.run)
        are_unedited = all(own_files.is_unchanged(figure.file) for figure in record.parts["advice"].figures)
        return stood_before == stands_now and failed_before == failed_now and are_unedited

    def parts_that_it_lacks(self, beside: Results) -> dict[PartName, NewPart]:
        """Return the parts that must be added along with any new results. A run in today's format lacks none."""
        return {}

    def figures_stored_with_the_fit(self, review: FitReview) -> Sequence[Figure]:
        """Return the figures that its part `fit` holds, besides the fit's own. A run in today's format has none."""
        return []

    def new_part(
        self,
        name: PartName,
        assessment: Assessment,
        context: Context[Any],
        results: Results,
        used: Mapping[str, Any],
    ) -> NewPart:
        """Return a projection or an evaluation as a part of the run. `used` holds the value of each of its settings."""
        given = context.settings.model_fields_set | assessment.settings.model_fields_set
        inputs = {
            assessment.stored_path(table, f"inputs/{name}"): source.content
            for table, source in assessment.sources.items()
        }
        return NewPart(
            results=results,
            warnings=context.warnings,
            settings={**used, "seed": assessment.seed},
            inputs=inputs,
            readings=context.host.readings,
            caveats=context.caveats,
            chosen=[setting for setting in used if setting in given],
        )

    def add(self, new: Mapping[PartName, NewPart], *, progress: bool = False, cores: int | None = None) -> StoredRun:
        """Store new parts in the run."""
        return amend(self.run, new, progress=progress, cores=cores)


def _as_flags(settings: Mapping[str, Any]) -> list[str]:
    """Return settings as they would be typed, with a flag for each entry of a table."""
    assignments: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            assignments |= {f"{name}.{key}": entry for key, entry in value.items()}
        else:
            assignments[name] = value
    flags = []
    for key, value in assignments.items():
        text = str(value)
        if value is not None and parse_settings([f"value={text}"])["value"] != value:
            text = toml_pair("value", value).removeprefix("value = ")
        flags.append(f"--set {shell_quote(f'{key}={text}')}")
    return flags


def _unchanged(run: StoredRun, entry: FitInput) -> Source:
    source = Source.read(run.file(entry.file))
    if source.sha256 != entry.sha256:
        raise InputError(f"{source.name} has changed since the fit. Refit before going on.")
    return source
