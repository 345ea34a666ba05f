"""A finished run, opened again with its model, for a command that adds to it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from pydantic_core import to_jsonable_python

from marmam.core._advice import Beside, FitReview, Projected, Terms, advice_results, populations, review_fit
from marmam.core._basics import InputError, check_names, check_writable, is_marmams, merge, resolve, shell_quote
from marmam.core._contract import Context, DataTree, Finding, Judgement, Population, Results, Settings, find_model
from marmam.core._inputs import Source
from marmam.core._reports import by_stem
from marmam.core._runs import (
    POSTERIOR,
    Assessment,
    Data,
    RunLike,
    StoredRun,
    as_run,
    check_seed,
    gather_sources,
    migrate,
    notices,
    projection_settings,
    read_advice,
    stored_checks,
)
from marmam.core._verbs.amending import NewPart, Parts, amend
from marmam.core._verbs.fit_results import results_of, terms_of


class Reopened:
    """The fit's own `context` and draws, under the readings that it was made with."""

    def __init__(self, run: RunLike, *, writing: bool = True) -> None:
        self.run = run = as_run(run)
        if "batch" in run.record:
            raise InputError(f"{run.path} is a batch. Use one of its fits, or add [project] to the batch file.")
        name, self.model, plugin = find_model(run.model)
        if writing:
            check_writable(run.path)
        version = run.record["format"]
        resolved = run.record.get("resolved", ())
        given = {name: value for name, value in run.record["settings"].items() if name not in resolved}
        settings = migrate(self.model, version, given)
        self.notices = notices(self.model, version, settings)
        self._fit = Assessment(
            name=name,
            model=self.model,
            inputs=self.model.inputs,
            plugin=plugin,
            sources={name: _unchanged(run, entry) for name, entry in run.record["inputs"].items()},
            settings=resolve(self.model.settings, settings, {}),
            seed=run.record["seed"],
        )

    @cached_property
    def context(self) -> Context[Any]:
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
        return said.replace("marmam fit RUN ", f"marmam fit {shell_quote(self.run.path)} ")

    def region(self, asked: str | None) -> str:
        """Return the region whose future is asked for. A model of one stock has the one region ''."""
        regions = [name for name, stock in self.populations.items() if stock.future]
        if not regions:
            reason = self.lacking() or "It has no draws of a stock that can be moved forward."
            raise InputError(f"{self.run.path} cannot be projected. {reason}")
        if asked is None and len(regions) > 1:
            raise InputError(f"This run has several regions. Choose one with --set region=NAME: {', '.join(regions)}.")
        check_names("region", [asked] if asked else [], filter(None, regions), "region")
        return asked or regions[0]

    def projection(self, settings: Mapping[str, Any], data: Data, seed: int | None) -> Assessment:
        """Return a projection's settings and tables. The assessment's own section [project] supplies defaults."""
        name = self._fit.name
        chosen: Settings = projection_settings(name, self.model, merge(self.run.record.get("project", {}), settings))
        assert self.model.projection
        return replace(
            self._fit,
            inputs=self.model.projection.inputs,
            sources=gather_sources(f"A projection of {name}", self.model.projection.inputs, data),
            settings=chosen,
            seed=check_seed(self._fit.seed if seed is None else seed),
            notes=self.notices,
        )

    def as_it_was_asked(self, key: str) -> tuple[dict[str, Any], Data, int | None]:
        """Return the settings, the tables and the seed that a stored projection or evaluation was given."""
        part = self.run.record["parts"][key]
        stored = part["settings"]
        if "chosen" in part:
            settings = {name: stored[name] for name in part["chosen"]}
        else:  # format 1 kept every setting, and not which of them were the user's
            assert self.model.projection
            fields = self.model.projection.settings.model_fields
            usual = to_jsonable_python(
                {name: field.get_default(call_default_factory=True) for name, field in fields.items()}
            )
            settings = {name: value for name, value in stored.items() if name in fields and value != usual[name]}
        paths = [self.run.file(one["file"]) for one in part.get("inputs", ())]
        return settings, {path.stem: path for path in paths}, stored.get("seed")

    @property
    def has_advice(self) -> bool:
        """A run stored in format 1 or 2 has none until it is projected."""
        return "advice" in self.run.record["parts"]

    @cached_property
    def todays_results(self) -> Results:
        """The fit's results, as today's plugin and host make them from the stored draws."""
        results, _ = results_of(self.model, self.context, self.fitted, None, terms_of(self._fit.settings))
        return results

    def stored_terms(self) -> Terms:
        """Return the terms of the run's advice, which its last projection may have changed."""
        stored = self.run.record["parts"].get("advice", {}).get("facts", {}).get("terms")
        return Terms(**stored) if stored else terms_of(self._fit.settings)

    def terms(self, projection: Settings) -> Terms:
        """Return the fit's terms, with those that a projection's settings give."""
        given = {name: getattr(projection, name, None) for name in ("advice_year", "reference")}
        if "min_surveys" in projection.model_fields_set:
            given["min_surveys"] = projection.min_surveys
        return replace(terms_of(self._fit.settings), **{k: v for k, v in given.items() if v is not None})

    def review(self, terms: Terms) -> FitReview:
        own: Sequence[Judgement]
        if self.has_advice:
            own = stored_checks({"fit": self.run.record["parts"]["fit"]})
        else:
            own = self.todays_results.checks
        return review_fit(self.model, self.context, self.fitted, self.populations, own, terms)

    def advice(self, review: FitReview, projection: Results, projected: Projected | None = None) -> NewPart:
        """Return the run's part `advice`, to go with a new `projection`."""
        if self.has_advice:
            fit = self.run.record["parts"]["fit"]
            beside = Beside(
                [Finding(**stored) for stored in fit["findings"]],
                [one["name"] for one in fit["tables"]] + [table.name for table in projection.tables],
                [one["name"] for one in fit["figures"]] + [figure.name for figure in projection.figures],
            )
        else:
            beside = Beside.of(self.todays_results + replace(projection, findings=[]))
        results = advice_results(self.model, review, beside, projected)
        return NewPart(results, review.warnings, same_figures=self._looks_the_same(review))

    def _looks_the_same(self, review: FitReview) -> bool:
        """Say whether the advice's stored figures still hold, which saves drawing them."""
        if not self.has_advice:
            return False
        parts = self.run.record["parts"]
        stood_before = [replace(one.standing, doubts=tuple(one.standing.doubts)) for one in read_advice(parts)]
        stands_now = [one.standing.record for one in review.stocks.values()]
        failed_before = {one.check for one in self.run.checks if one.status == "fail"} - {"quota"}
        failed_now = {one.check for one in review.checks if one.status == "fail"}
        are_unedited = all(
            is_marmams(self.run.path, self.run.record, one["file"]) for one in parts["advice"]["figures"]
        )
        return stood_before == stands_now and failed_before == failed_now and are_unedited

    def new_part(
        self, key: str, assessment: Assessment, context: Context[Any], results: Results, used: Mapping[str, Any]
    ) -> NewPart:
        given = context.settings.model_fields_set | assessment.settings.model_fields_set
        sources = assessment.sources
        return NewPart(
            results=results,
            warnings=context.warnings,
            settings={**used, "seed": assessment.seed},
            inputs={assessment.stored_path(name, f"inputs/{key}"): sources[name].content for name in sources},
            caveats=context.caveats,
            chosen=[name for name in used if name in given],
        )

    def add(self, new: Mapping[str, NewPart], *, progress: bool = False, cores: int | None = None) -> StoredRun:
        """Store new parts. With its first advice, an older run gives up what an earlier marmam said of the stock."""
        if self.has_advice or "advice" not in new:
            return amend(self.run, new, progress=progress, cores=cores)
        today = self.todays_results
        advice = new["advice"].results
        added = dict(new)
        if not self.run.checks:
            known = {*self.run.table_names, *(table.name for part in new.values() for table in part.results.tables)}
            tables = [one for one in today.tables if one.section == "checks" and one.name not in known]
            figures = [
                one for one in today.figures if one.section == "checks" and one.name not in self.run.figure_names
            ]
            added["checks"] = NewPart(Results(tables=tables, figures=figures))
        replaced = {f"figures/{stem}.png" for stem in by_stem(advice.figures)}

        def revise(parts: Parts) -> Parts:
            revised = {name: part for name, part in parts.items() if name != "projection" or name in new}
            for name in {"fit", "checks"} & set(parts):
                figures = [one for one in parts[name]["figures"] if one["file"] not in replaced]
                revised[name] = parts[name] | {"figures": figures, "checks": [], "facts": {}}
            revised["fit"]["findings"] = [asdict(one) for one in today.findings]
            revised["fit"]["checks"] = [asdict(one) for one in today.checks]
            return revised

        return amend(self.run, added, revise=revise, progress=progress, cores=cores)


def _unchanged(run: StoredRun, entry: Mapping[str, str]) -> Source:
    source = Source.read(run.file(entry["file"]))
    if source.sha256 != entry["sha256"]:
        raise InputError(f"{source.name} has changed since the fit. Refit before going on.")
    return source
