"""What `marmam project` gives any stock: the largest quotas that its rule allows, and the risks of others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from marmam.core._advice.decline import decline_results
from marmam.core._advice.figures import paths_figure, projection_figures
from marmam.core._advice.forecast import Forecast, Outcome
from marmam.core._advice.reference_points import probability_above
from marmam.core._advice.rules import USUAL_YEARS, level_name
from marmam.core._basics import InputError, format_animals, format_number, round_count
from marmam.core._contract import Finding, Judgement, Results, Table
from marmam.core._drawing import finding_from
from marmam.core._inference import estimates
from marmam.core._runs import Quota, RuleRecord

NO_REMOVALS = "The model has no removals that a take could replace. A JAGS file's are named in stock.removals."
_SHORTFALL_WORTH_SHOWING = 0.005
_IF_ALREADY_BELOW = {
    "healthy": "The stock is in the healthy zone. To keep it there, try --set rule=dfo-2025, or a lower level.",
    "cautious": "The stock is in the cautious zone, where the rule dfo-2025 asks it to recover within 1.5 "
    "generations: try --set rule=dfo-2025 --set generation_time=YEARS.",
    "critical": "The stock is in the critical zone, where the rule dfo-2025 allows no take.",
    "unknown": "The stock's zone is unknown.",
}


def apply_rule(forecast: Forecast) -> tuple[Results, RuleRecord | None]:
    """Return the zones and the decline, and under a rule its quotas too, as results and as a record."""
    settings = forecast.settings
    standing = forecast.standing
    forecast.context.resolved(reference=standing.kind)
    caption = standing.why
    if standing.doubts:
        caption = f"This is arithmetic alone, for the zone is unknown. {caption}"
    zones = Results(tables=[Table("zones", "The stock's zone", standing.chances, caption, "projection", ["reference"])])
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
        largest = forecast.largest_quota(hunt)
        outcome = forecast.simulate(np.full(objective.years, largest or 0.0), hunt)
        outcomes.append(outcome)
        quotas.append(
            Quota(
                hunt=dict(hunt),
                name=settings.name_hunt(hunt),
                largest=largest,
                realised=outcome.taken,
                removals=outcome.killed,
                chance=objective.chance(outcome.affected),
            )
        )
    rule = RuleRecord(
        name=forecast.own_rule.name if forecast.own_rule else settings.rule,
        kind=objective.kind,
        probability=objective.probability,
        level=objective.level,
        first_year=forecast.first_year,
        last_year=int(outcomes[0].years[-1]),
        counts=forecast.population.quota_counts,
        quota_for=forecast.population.quota_for,
        assumes=forecast.future(objective.years + forecast.delay, quotas[-1].hunt).assumes,
        quotas=quotas,
    )
    _warn(forecast, rule)
    return _rule_results(forecast, rule, outcomes) + zones + decline_results(forecast, outcomes[0]), rule


def _without_a_take(forecast: Forecast) -> Results:
    settings = forecast.settings
    if forecast.own_rule or {"rule", "quotas", "schedule"} & settings.model_fields_set:
        raise InputError(f"No quota can be worked out. {NO_REMOVALS}")
    years = settings.years or USUAL_YEARS
    forecast.context.resolved(years=years, replicates=forecast.draws.size)
    forecast.context.warn(f"The future has no take, and the advice rests on PBR. {NO_REMOVALS}")
    outcome = forecast.simulate(np.zeros(years), settings.hunts()[0])
    title = "Abundance with no take"
    label = f"Abundance in {outcome.years[-1]}, with no take"
    finding = finding_from(label, outcome.abundance[:, -1], round_count, unit="animals")
    table = Table("projection", title, estimates(outcome.abundance, year=outcome.years), "", "projection")
    return Results([finding], [table], [paths_figure(forecast, title, {"": outcome})]) + decline_results(
        forecast, outcome
    )


def _allowed(quota: Quota) -> float:
    return quota.largest or 0.0


def _count(animals: float) -> str:
    return f"{animals:,.0f}" if animals >= 100 or animals % 1 == 0 else format_number(animals, 2)


def _rule_results(forecast: Forecast, rule: RuleRecord, outcomes: Sequence[Outcome]) -> Results:
    aim = forecast.objective.aim(rule.last_year)
    counted = "Animals landed a year" if rule.counts == "landed" else "Animals killed a year"
    rests_on = [] if rule.kind in ("increase", "equilibrium", "pbr", "own") else ["reference"]
    findings = [finding for quota in rule.quotas for finding in _findings(quota, counted, aim, rests_on)]
    if not all(quota.can_be_filled for quota in rule.quotas):
        rests_on = [*rests_on, "quota"]

    tac = []
    realised = []
    paths = []
    risks = []
    for quota, outcome in zip(rule.quotas, outcomes, strict=True):
        tac.append({**quota.hunt, "tac": _allowed(quota)})
        taken = {"realised": quota.realised, "p_unfilled": outcome.unfilled, "removals": quota.removals}
        realised.append({**quota.hunt, "allowed": _allowed(quota), **taken})
        labels = {**quota.hunt, "quota": _allowed(quota)} if quota.hunt else {}
        paths.append(estimates(outcome.abundance, **labels, year=outcome.years))
        risks.append(_risk(forecast, quota, outcome, max(map(_allowed, rule.quotas))))
    risk = pd.concat(risks, ignore_index=True)
    tac_caption = f"{counted}. {aim}. This is the rule's own answer, which the advised take may overrule."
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
            _as_this_stock_has_it(forecast, risk),
            "The chances of staying above each level in every year that the quota can change, then abundance in "
            f"{rule.last_year}.",
            "projection",
            ["reference"],
        ),
        Table("projection", "Abundance under the largest quota", pd.concat(paths), "", "projection"),
    ]
    titles = [", ".join(filter(None, [f"{_count(_allowed(one))} a year", one.name])) for one in rule.quotas]
    figures = projection_figures(forecast, dict(zip(titles, outcomes, strict=True)), risk)
    return Results(findings, tables, figures, [_judge_quota(forecast, rule.quotas)])


def _findings(quota: Quota, counted: str, aim: str, rests_on: list[str]) -> list[Finding]:
    label = quota.name or counted
    shown = "none" if quota.largest is None else _count(quota.largest)
    if not quota.can_be_filled:
        rests_on = [*rests_on, "quota"]
    found = [Finding(label, shown, "", aim, rests_on, key="quota", estimate=_allowed(quota), unit="animals a year")]
    if quota.share_realised < 1 - _SHORTFALL_WORTH_SHOWING:
        found.append(
            Finding(
                f"{label}: landed on average",
                _count(quota.realised),
                group=aim,
                key="realised_take",
                estimate=quota.realised,
                unit="animals a year",
            )
        )
    return found


def _risk(forecast: Forecast, quota: Quota, own_outcome: Outcome, largest: float) -> pd.DataFrame:
    settings = forecast.settings
    years = forecast.objective.years
    pbr = forecast.review.pbr
    size = float(np.median(forecast.levels.get("n70", forecast.standing.precautionary)))
    tried = settings.risk_quotas(_allowed(quota), largest, pbr.animals if pbr else 0, size)
    plans = [("constant", np.full(years, float(each))) for each in sorted(set(tried))]
    if settings.schedule:
        plans.append(("schedule", np.pad(settings.schedule, (0, years - len(settings.schedule)), "edge")))
    rows = []
    for kind, plan in plans:
        outcome = own_outcome if (plan == _allowed(quota)).all() else forecast.simulate(plan, quota.hunt)
        row = {**quota.hunt, "plan": kind, "quota": plan.mean()}
        row["p_meets_rule"] = forecast.objective.chance(outcome.affected)
        for name, level in forecast.levels.items():
            row[f"p_above_{name}"] = probability_above(outcome.affected, level)
        row["p_unfilled"] = outcome.unfilled
        row["lower"], row["median"], row["upper"] = np.quantile(outcome.abundance[:, -1], [0.025, 0.5, 0.975])
        rows.append(row)
    return pd.DataFrame(rows)


def _as_this_stock_has_it(forecast: Forecast, risk: pd.DataFrame) -> pd.DataFrame:
    level = forecast.objective.level
    unwanted = {"p_above_n_max", "p_above_precautionary", "p_above_limit", *forecast.settings.risk_leaves_out}
    needed = [level, *forecast.standing.level_names]
    unwanted -= {f"p_above_{name}" for name in needed}
    if level:
        unwanted.add("p_meets_rule")
    if forecast.settings.schedule:
        unwanted.discard("plan")
    return risk.drop(columns=list(unwanted), errors="ignore")


def _warn(forecast: Forecast, rule: RuleRecord) -> None:
    objective = forecast.objective
    warn = forecast.context.warn
    advice_year = forecast.review.advice_year
    if rule.last_year < advice_year:
        warn(f"This quota ends in {rule.last_year}, and the advice is for {advice_year}. Set years higher.")
    elif advice_year - rule.first_year > 1:
        warn(
            f"The quota is taken from {rule.first_year}, the first year with no take on record, although the advice is "
            f"for {advice_year}. Bring the data up to date if you can."
        )
    if objective.closed:
        warn("The stock is in the critical zone, where dfo-2025 allows no take. The risk table shows other quotas.")
    for quota in rule.quotas:
        if quota.largest is not None:
            continue
        if objective.most_removals is not None:
            warn(f"No quota meets the rule: other removals already come to {_count(quota.removals)} a year.")
            continue
        warn(
            f"No quota meets the objective. With no hunt, the chance that the stock {objective.condition} is "
            f"{quota.chance:.1%}."
        )
        if objective.level is None:
            continue
        below = np.mean(forecast.levels["current"] < forecast.levels[objective.level])
        if below > 1 - objective.probability:
            warn(
                f"There is a {below:.0%} chance that the stock is below {level_name(objective.level)} today, so no "
                f"quota can be sure to keep it above. {_IF_ALREADY_BELOW[forecast.standing.zone]}"
            )


def _judge_quota(forecast: Forecast, quotas: Sequence[Quota]) -> Judgement:
    taking = [quota for quota in quotas if quota.largest]
    if not taking:
        return Judgement("quota", "pass", "The rule allows no take.")
    pbr = forecast.review.pbr
    removals = max(quota.removals for quota in taking)
    causes = []
    if pbr is None:
        against_pbr = "The model gives no PBR to compare it with."
    elif removals > pbr.animals * (1 + 1e-6):
        causes.append("exceeds pbr")
        against_pbr = f"Its removals, {_count(removals)} a year, exceed PBR ({format_animals(pbr.animals)})."
    else:
        against_pbr = f"Its removals, {_count(removals)} a year, are within PBR ({format_animals(pbr.animals)})."
    worst = min(taking, key=lambda quota: quota.share_realised)
    if not worst.can_be_filled:
        detail = (
            f"A quota of {_count(_allowed(worst))} cannot be filled: on average {_count(worst.realised)} a year would "
            f"be taken, which is {worst.share_realised:.0%} of it."
        )
        return Judgement("quota", "fail", f"{detail} {against_pbr}", ["unfilled", *causes])
    return Judgement("quota", "caution" if causes else "pass", f"The rule's quota can be filled. {against_pbr}", causes)
