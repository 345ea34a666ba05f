"""What `marmam project` gives any stock: the largest quotas that its rule allows, and the risks of others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core._advice.checks.quota import QuotaCheck
from marmam.core._advice.checks.reference import Reference
from marmam.core._advice.futures.forecast import Forecast
from marmam.core._advice.futures.outcome import Outcome
from marmam.core._advice.futures.quotas import find_quota
from marmam.core._advice.reference_points import probability_above
from marmam.core._advice.results.decline import decline_results
from marmam.core._advice.results.figures import paths_figure, projection_figures
from marmam.core._advice.results.remnants import without_remnants
from marmam.core._advice.results.rule_warnings import warn_about_the_rule
from marmam.core._advice.rules.rule import USUAL_YEARS
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._advice.surveys.removals import first_take_year
from marmam.core._basics import InputError, format_number, format_quota, round_count
from marmam.core._contract import Finding, Results, Table
from marmam.core._drawing import finding_from
from marmam.core._inference import estimates
from marmam.core._runs import Quota, RuleRecord

NO_REMOVALS = "The model has no removals that a take could replace. A JAGS file's are named in stock.removals."


def apply_rule(forecast: Forecast[RuleSettings]) -> tuple[Results, RuleRecord | None]:
    """Return the zones and the decline, and under a rule its quotas too, as results and as a record."""
    settings = forecast.settings
    standing = forecast.standing
    forecast.context.resolved(reference=standing.kind)
    caption = standing.why
    if standing.doubts:
        caption = f"This is arithmetic alone, for the zone is unknown. {caption}"
    zones = Results(
        tables=[Table("zones", "The stock's zone", standing.chances, caption, "projection", [Reference.name])]
    )
    if not forecast.population.can_be_hunted:
        return _without_a_take(forecast) + zones, None
    if settings.rule is None and forecast.own_rule is None:
        return zones + decline_results(forecast, None), None

    objective = forecast.objective
    forecast.context.resolved(
        years=objective.years,
        level=objective.level,
        quota_step=forecast.quota_step,
        replicates=forecast.draws.size,
        probability=objective.probability,
    )
    quotas = []
    outcomes = []
    for hunt in settings.hunts():
        quota = find_quota(forecast, hunt)
        quotas.append(quota)
        outcomes.append(forecast.simulate(np.full(objective.years, quota.allowed), hunt))
    rule = RuleRecord(
        name=forecast.rule.name,
        kind=objective.kind,
        probability=objective.probability,
        level=objective.level,
        first_year=forecast.first_year,
        last_year=int(outcomes[0].years[-1]),
        counts=forecast.population.quota_counts,
        quota_for=forecast.population.quota_for,
        assumes=forecast.future(objective.years + forecast.delay, quotas[-1].hunt).assumes,
        quotas=quotas,
        further_years=forecast.delay,
    )
    warn_about_the_rule(forecast, rule, outcomes)
    return _rule_results(forecast, rule, outcomes) + zones + decline_results(forecast, outcomes[0]), rule


def _without_a_take(forecast: Forecast[RuleSettings]) -> Results:
    settings = forecast.settings
    if forecast.own_rule or {"rule", "quotas", "schedule"} & settings.model_fields_set:
        raise InputError(f"No quota can be worked out. {NO_REMOVALS}")
    years = USUAL_YEARS if settings.years is None else settings.years
    forecast.context.resolved(years=years, replicates=forecast.draws.size)
    forecast.context.warn(f"The future has no take, and the advice rests on PBR. {NO_REMOVALS}")
    outcome = forecast.simulate(np.zeros(years), settings.hunts()[0])
    title = "Abundance with no take"
    label = f"Abundance in {outcome.years[-1]}, with no take"
    finding = finding_from(label, outcome.abundance[:, -1], round_count, unit="animals")
    animals = without_remnants(outcome.abundance, forecast.population)
    table = Table("projection", title, estimates(animals, year=outcome.years), "", "projection")
    figure = paths_figure(forecast, title, {"": outcome})
    return Results([finding], [table], [figure]) + decline_results(forecast, outcome)


def _rule_results(forecast: Forecast[RuleSettings], rule: RuleRecord, outcomes: Sequence[Outcome]) -> Results:
    aim = forecast.objective.aim(rule.last_year)
    counted = "Animals landed a year" if rule.counts == "landed" else "Animals killed a year"
    rests_on = [Reference.name] if forecast.objective.target.rests_on_reference else []
    findings = [finding for quota in rule.quotas for finding in _findings(quota, counted, aim, rests_on)]
    if not all(quota.can_be_filled for quota in rule.quotas):
        rests_on = [*rests_on, QuotaCheck.name]

    largest_of_any_hunt = max(quota.allowed for quota in rule.quotas)
    tac = []
    realised = []
    paths = []
    risks = []
    for quota, outcome in zip(rule.quotas, outcomes, strict=True):
        tac.append({**quota.hunt, "tac": quota.allowed})
        taken = {"realised": quota.realised, "p_unfilled": outcome.unfilled, "removals": quota.removals}
        realised.append({**quota.hunt, "allowed": quota.allowed, **taken})
        labels = {**quota.hunt, "quota": quota.allowed} if quota.hunt else {}
        animals = without_remnants(outcome.abundance, forecast.population)
        paths.append(estimates(animals, **labels, year=outcome.years))
        risks.append(_risk(forecast, quota, outcome, largest_of_any_hunt))
    risk = pd.concat(risks, ignore_index=True)
    first_take = first_take_year(forecast.population)
    last_take = first_take + rule.last_year - rule.first_year
    tac_caption = (
        f"{counted}. {aim}. This is the rule's own answer, which the advised take may overrule. It is simulated as "
        f"taken in every year from {first_take} to {last_take}."
    )
    shown_risk = _as_this_stock_has_it(forecast, risk)
    risk_caption = (
        "The chances of staying above each level in every year that the quota can change, then abundance in "
        f"{rule.last_year}."
    )
    if "p_unfilled" in shown_risk:
        risk_caption += " The chance unfilled is that of a year in which too few animals are there to fill the quota."
    tables = [
        Table(
            "tac", "Largest quota", pd.DataFrame(tac), f"{tac_caption} {rule.assumes}".strip(), "projection", rests_on
        ),
        Table(
            "realised_take",
            "The take allowed and the take realised",
            pd.DataFrame(realised),
            "realised is the mean take a year. p_unfilled is the share of futures with a year in which too few "
            "animals are there to fill the quota. removals are all animals killed a year, landed or not.",
            "projection",
        ),
        Table(
            "risk",
            "Risks of other quotas",
            shown_risk,
            risk_caption,
            "projection",
            [Reference.name],
        ),
        Table("projection", "Abundance under the largest quota", pd.concat(paths), "", "projection"),
    ]
    titles = [", ".join(filter(None, [f"{format_quota(one.allowed)} a year", one.name])) for one in rule.quotas]
    figures = projection_figures(forecast, dict(zip(titles, outcomes, strict=True)), risk)
    return Results(findings, tables, figures, [QuotaCheck().judge(rule.quotas, forecast.review.pbr)])


def _findings(quota: Quota, counted: str, aim: str, rests_on: list[str]) -> list[Finding]:
    label = quota.name or counted
    shown = "none" if quota.largest is None else format_quota(quota.largest)
    if not quota.can_be_filled:
        rests_on = [*rests_on, QuotaCheck.name]
    found = [Finding(label, shown, "", aim, rests_on, key="quota", estimate=quota.allowed, unit="animals a year")]
    if quota.mc_error and quota.largest:
        found = [replace(found[0], note=f"Monte Carlo error: {format_number(quota.mc_error, 2)}.")]
    if quota.falls_short:
        found.append(
            Finding(
                f"{label}: landed on average",
                format_quota(quota.realised),
                group=aim,
                key="realised_take",
                estimate=quota.realised,
                unit="animals a year",
            )
        )
    return found


def _risk(forecast: Forecast[RuleSettings], quota: Quota, own_outcome: Outcome, largest: float) -> pd.DataFrame:
    settings = forecast.settings
    years = forecast.objective.years
    pbr = forecast.review.pbr
    size = float(np.median(forecast.levels.get("n70", forecast.standing.precautionary)))
    tried = settings.risk_quotas(quota.allowed, largest, pbr.animals if pbr else 0, size)
    plans = [("constant", np.full(years, float(each))) for each in sorted(set(tried))]
    if settings.schedule:
        plans.append(("schedule", np.pad(settings.schedule, (0, years - len(settings.schedule)), "edge")))
    rows = []
    for kind, plan in plans:
        outcome = own_outcome if (plan == quota.allowed).all() else forecast.simulate(plan, quota.hunt)
        row = {**quota.hunt, "plan": kind, "quota": plan.mean()}
        row["p_meets_rule"] = forecast.objective.chance(outcome.affected)
        for name, level in forecast.levels.items():
            row[f"p_above_{name}"] = probability_above(outcome.affected, level)
        row["p_unfilled"] = outcome.unfilled
        at_the_end = without_remnants(outcome.abundance[:, -1], forecast.population)
        row["lower"], row["median"], row["upper"] = np.quantile(at_the_end, [0.025, 0.5, 0.975])
        rows.append(row)
    return pd.DataFrame(rows)


def _as_this_stock_has_it(forecast: Forecast[RuleSettings], risk: pd.DataFrame) -> pd.DataFrame:
    level = forecast.objective.level
    unwanted = {"p_above_n_max", "p_above_precautionary", "p_above_limit", *forecast.settings.risk_leaves_out}
    needed = [level, *forecast.standing.level_names]
    if not forecast.population.levels:  # it has no names of its own for the standing's two
        needed += ["precautionary", "limit"]
    unwanted -= {f"p_above_{name}" for name in needed}
    if level:
        unwanted.add("p_meets_rule")
    if forecast.settings.schedule:
        unwanted.discard("plan")
    return risk.drop(columns=list(unwanted), errors="ignore")
