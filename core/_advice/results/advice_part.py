"""A run's advice: its checks, its standing and its advised take, as a record and as findings, tables and figures."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from marmam.core._advice.checks.deaths import Deaths
from marmam.core._advice.checks.reference import Reference
from marmam.core._advice.checks.status import Status
from marmam.core._advice.checks.trend import Trend
from marmam.core._advice.checks.verdicts import with_own, worst_of_regions
from marmam.core._advice.checks.whole_stock import WholeStock
from marmam.core._advice.futures.forecast import Forecast
from marmam.core._advice.results.figures import abundance_figure, status_figure
from marmam.core._advice.results.remnants import without_remnants
from marmam.core._advice.results.stock_results import abundance_finding, free_name, not_among
from marmam.core._advice.results.take_tables import region_of, steps_table, take_table, waiver_tables
from marmam.core._advice.review import FitReview
from marmam.core._advice.rules.rule import USUAL_YEARS
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._advice.standing.growth import TREND_YEARS, yearly_change
from marmam.core._advice.standing.levels import Standing
from marmam.core._advice.standing.sentences import explain_standing
from marmam.core._advice.stock_review import StockReview
from marmam.core._advice.surveys.removals import first_take_year, recent_removals
from marmam.core._advice.surveys.table import has_fitted_error, is_in_parts, on_the_stocks_scale
from marmam.core._advice.take.ledger import advised_takes
from marmam.core._basics import format_animals, format_chance, round_count
from marmam.core._contract import Finding, Judgement, Model, Population, Results, Table, each_at_its_worst
from marmam.core._drawing import finding_from
from marmam.core._inference import estimates
from marmam.core._runs import AdviceRecord, Range, RuleRecord, StockAdvice, YearlyChange


@dataclass(frozen=True)
class Projected:
    """What `project` did with one region's stock. `checks` are those that came of it."""

    region: str
    forecast: Forecast[RuleSettings]
    rule: RuleRecord | None
    checks: Sequence[Judgement]


@dataclass(frozen=True)
class OtherResults:
    """What the run's other parts hold, which the advice must neither repeat nor replace."""

    findings: Sequence[Finding]
    table_names: Sequence[str]
    figure_names: Sequence[str]

    @classmethod
    def of(cls, results: Results) -> Self:
        return cls(results.findings, [one.name for one in results.tables], [one.name for one in results.figures])


def advice_results(
    model: Model, review: FitReview, others: OtherResults, projected: Projected | None = None
) -> Results:
    """Return the part of a run that `fit` writes and `project` rewrites."""
    waivers = review.waivers
    if not review.stocks:
        facts = asdict(AdviceRecord(terms=review.settings, waivers=waivers)) if waivers else {}
        return Results(tables=waiver_tables(waivers), checks=review.checks, facts=facts)
    advice = []
    findings = []
    figures = []
    for region, one in review.stocks.items():
        rule = None
        if projected is not None and projected.region == region:
            rule = projected.rule
            one = _with_checks(one, projected.checks)
        own_findings = others.findings if len(review.stocks) == 1 else ()
        advice.append(_stock_advice(model, region, one, rule, own_findings))
        for finding in (*_standing_findings(one), *_pbr_findings(one, others.findings)):
            findings.append(replace(finding, group=region))
        figures += [abundance_figure(one, region), status_figure(one, region)]

    tables = [
        take_table(advice, waivers),
        steps_table(advice, waivers),
        *waiver_tables(waivers),
        _standing_table(advice),
    ]
    if len(advice) == 1:
        tables.append(_survey_table(review.stocks[advice[0].region]))
        if projected is not None:
            tables += _projection_tables(projected.forecast, advice[0])
    if "abundance" in others.figure_names:
        figures = [replace(one, name="standing") if one.name == "abundance" else one for one in figures]
    return Results(
        not_among(findings, others.findings),
        [replace(table, name=free_name(table.name, others.table_names)) for table in tables],
        [replace(figure, name=free_name(figure.name, others.figure_names)) for figure in figures],
        _with_deaths(review.checks, advice),
        asdict(AdviceRecord(stocks=advice, terms=review.settings, waivers=waivers)),
    )


def _with_checks(review: StockReview, checks: Sequence[Judgement]) -> StockReview:
    unwaived = None if review.unwaived is None else _with_checks(review.unwaived, checks)
    return replace(review, checks=each_at_its_worst([*review.checks, *checks]), unwaived=unwaived)


def _with_deaths(checks: Sequence[Judgement], advice: Sequence[StockAdvice]) -> list[Judgement]:
    """Add the check `deaths`, unless the plugin has its own. Of several kinds of hunt, the first is the usual one."""
    by_region = {one.region: [Deaths().judge(one.recent_removals, one.takes[0])] for one in advice}
    names = [one.check for one in checks]
    before_status = checks[: names.index(Status.name)]
    return with_own([*before_status, *worst_of_regions(by_region)], checks)


def _stock_advice(
    model: Model, region: str, review: StockReview, rule: RuleRecord | None, own_findings: Sequence[Finding]
) -> StockAdvice:
    counts_only = review.failed(WholeStock.name)
    return StockAdvice(
        region=region,
        year=int(review.stock.years[-1]),
        advice_year=review.advice_year,
        last_survey_year=review.last_survey_year,
        first_take_year=first_take_year(review.stock) if review.stock.future else None,
        surveyed_in_parts=is_in_parts(review.surveys),
        abundance=_abundance(model, review.stock, own_findings),
        change=_fitted_change(review.stock),
        survey_change=review.trend.change if review.trend and review.trend.spans_years else None,
        counts_only=counts_only,
        trend_failed=review.failed(Trend.name),
        standing=review.standing.record,
        level_names=review.standing.level_names,
        pbr=None if review.heeds(WholeStock.name, "fail") else review.pbr,
        rule=rule,
        takes=advised_takes(review, rule),
        recent_removals=recent_removals(review.stock),
        zone_without_waivers=None if review.unwaived is None else review.unwaived.standing.zone,
    )


def _abundance(model: Model, stock: Population, own_findings: Sequence[Finding]) -> Range:
    """Return the last year's abundance, as the plugin's own finding gives it if there is one."""
    for finding in own_findings:
        if finding.key == "abundance" and finding.estimate is not None:
            return Range(finding.estimate, finding.lower, finding.upper)
    finding = abundance_finding(model, stock)
    assert finding.estimate is not None
    return Range(finding.estimate, finding.lower, finding.upper)


def _fitted_change(stock: Population) -> YearlyChange | None:
    span = min(TREND_YEARS, len(stock.years) - 1)
    if span < 2:
        return None
    median, lower, upper = map(float, np.quantile(yearly_change(stock.abundance), [0.5, 0.025, 0.975]))
    rate = Range(median, lower, upper) if stock.trend_known else Range(median)
    return YearlyChange(first_year=int(stock.years[-1 - span]), last_year=int(stock.years[-1]), rate=rate)


def _standing_findings(review: StockReview) -> list[Finding]:
    standing = review.standing
    record = standing.record
    if record.probability is None:
        return [Finding(f"Zone in {record.year}", "unknown", key="zone")]
    zone = f"{record.zone} ({format_chance(record.probability)} chance)"
    findings = [
        Finding(f"Zone in {record.year}", zone, key="zone"),
        _share_of_reference(standing),
        _level("Precautionary level", "precautionary", record.precautionary),
        _level("Limit", "limit", record.limit),
    ]
    return [replace(finding, rests_on=[Reference.name]) for finding in findings]


def _share_of_reference(standing: Standing) -> Finding:
    name = "K" if standing.kind == "k" else standing.reference_name
    label = f"Abundance in {standing.year}, as a share of {name}"
    finding = finding_from(label, standing.share, "{:.0%}".format, key="share_of_reference")
    if standing.is_at_its_largest:
        note = f"The largest abundance is that of {standing.year}, so the share is 100% by definition."
        return replace(finding, value="100%", interval="", note=note, estimate=1.0, lower=None, upper=None)
    if standing.kind == "n_max" and np.median(standing.share) > 1:
        return replace(finding, note="The share is above 100% because the largest is taken only up to the last survey.")
    return finding


def _pbr_findings(review: StockReview, own: Sequence[Finding]) -> list[Finding]:
    pbr = review.pbr
    if pbr is None or review.failed(WholeStock.name):
        return []
    finding = Finding(
        "PBR",
        format_animals(pbr.animals),
        rests_on=[Status.name],
        key="pbr",
        estimate=pbr.animals,
        unit="animals a year",
    )
    if pbr.n_min_from != "fit":
        source = "the survey of" if pbr.n_min_from == "last survey" else "abundance at the last survey, in"
        note = f"It rests on {source} {pbr.n_min_year}. The fit's last year would give {format_animals(pbr.as_fitted)}."
        finding = replace(finding, note=note)
        if not not_among([finding], own):  # the plugin shows its own PBR, which is then not the one to use
            finding = replace(finding, label="PBR for the advice", key="advised_pbr")
    findings = [finding]
    if pbr.recovery_factor is not None:
        factor = pbr.recovery_factor
        findings.append(Finding("Recovery factor in PBR", f"{factor:g}", key="recovery_factor", estimate=factor))
    return findings


def _level(label: str, key: str, animals: float) -> Finding:
    return Finding(label, round_count(animals), key=key, estimate=animals, unit="animals")


def _standing_table(advice: Sequence[StockAdvice]) -> Table:
    columns = ("year", "zone", "probability", "reference", "reference_abundance", "precautionary", "limit")
    rows = [
        {
            **region_of(one),
            **{name: getattr(one.standing, name) for name in columns},
            "why": explain_standing(one.standing),
        }
        for one in advice
    ]
    caption = "Every rule, check and figure of this run takes its levels from here. probability is that of the zone."
    frame = pd.DataFrame(rows).astype({"probability": float})
    return Table("standing", "Standing", frame, caption, "advice", [Reference.name])


def _survey_table(review: StockReview) -> Table:
    surveys = review.surveys
    shown = pd.concat([on_the_stocks_scale(review.stock, surveys), surveys[surveys.kind == "births"]])
    caption = "The surveys that can be drawn with the fit. An index is divided by its catchability."
    is_fitted = has_fitted_error(surveys, review.compared)[shown.index]
    if is_fitted.any():
        shown = shown.assign(cv_is_fitted=is_fitted)
        caption += " Where a survey states no error, its CV is the one that the model fits."
    return Table("stock_surveys", "The surveys on the stock's scale", shown, caption, "checks")


def _projection_tables(forecast: Forecast[RuleSettings], advice: StockAdvice) -> list[Table]:
    """Return the stock's future under the advised take, for the first kind of hunt."""
    advised = advice.takes[0]
    if advised.take is None or not forecast.population.can_be_hunted:
        return []
    years = forecast.objective.years if advice.rule else USUAL_YEARS
    hunt = forecast.settings.hunts()[0]
    outcome = forecast.simulate(np.full(years, advised.take), hunt, all_removals=advised.quota is None)
    table = estimates(without_remnants(outcome.abundance, forecast.population), year=outcome.years)
    return [Table("advised_projection", "Abundance under the advised take", table, "", "projection")]
