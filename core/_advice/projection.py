"""What `marmam project` gives any stock: its zone, the largest quotas that its rule allows, and the risks of others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marmam.core._advice.figures import projection_figures
from marmam.core._advice.forecast import Forecast, Hunt, Outcome
from marmam.core._advice.reference_points import probability_above
from marmam.core._advice.rules import level_name, of_replicates
from marmam.core._advice.zones import decline, levels_of
from marmam.core._basics import format_number
from marmam.core._contract import Finding, Judgement, Results, Table
from marmam.core._inference import estimates

_MOST_UNFILLED = 0.2
_SHORTFALL_WORTH_SHOWING = 0.005


@dataclass(frozen=True)
class _Advice:
    """One hunt's largest quota, which is None if not even 0 meets the rule, and what follows from taking it."""

    hunt: Hunt
    name: str
    largest: float | None
    outcome: Outcome

    @property
    def quota(self) -> float:
        return self.largest or 0.0

    @property
    def unfillable(self) -> bool:
        return self.quota > 0 and self.outcome.unfilled > _MOST_UNFILLED


def advise(forecast: Forecast) -> Results:
    """Return the zones and the decline, and under a rule the quotas too."""
    settings, standing = forecast.settings, forecast.standing
    forecast.context.resolved(reference=standing.kind)
    zones = Table("zones", "The stock's zone", standing.chances, standing.why, "projection", ["reference"])
    chance = standing.chances.set_index("zone").probability[standing.zone]
    label = f"Zone in {forecast.population.years[-1]}"
    found = Results([Finding(label, f"{standing.zone} ({chance:.0%} chance)", rests_on=["reference"])], [zones])
    if settings.rule is None:
        return found + _decline(forecast, None)
    objective = forecast.objective
    forecast.context.resolved(
        years=objective.years,
        level=objective.level,
        quota_step=forecast.quota_step,
        replicates=forecast.draws.size,
        probability=objective.probability,
    )
    if settings.rule == "dfo-2025":
        forecast.context.warn(standing.why)
    advice = []
    for hunt in settings.hunts():
        largest = forecast.largest_quota(hunt)
        outcome = forecast.simulate(np.full(objective.years, largest or 0.0), hunt)
        advice.append(_Advice(hunt, settings.name_hunt(hunt), largest, outcome))
    _explain(forecast, advice)
    return _quotas(forecast, advice) + found + _decline(forecast, advice[0].outcome)


def _quotas(forecast: Forecast, advice: Sequence[_Advice]) -> Results:
    objective, years = forecast.objective, advice[0].outcome.years
    aim = f"Largest quota with which the stock {objective.condition}, to {years[-1]}"
    aim += f", with probability {objective.probability:g}"
    aim = "No take is allowed in the critical zone" if objective.closed else aim
    rests_on = ["reference"] * (objective.kind not in ("increase", "equilibrium"))
    findings = []
    for one in advice:
        label, shown = one.name or "Animals landed a year", "none" if one.largest is None else _count(one.quota)
        findings.append(Finding(label, shown, group=aim, rests_on=rests_on + ["quota"] * one.unfillable))
        if one.unfillable or one.outcome.taken < one.quota * (1 - _SHORTFALL_WORTH_SHOWING):
            findings.append(Finding(f"{label}: landed on average", _count(one.outcome.taken), group=aim))
    rests_on += ["quota"] * any(one.unfillable for one in advice)

    tac = pd.DataFrame([{**one.hunt, "tac": one.quota} for one in advice])
    realised = pd.DataFrame([{**one.hunt, "allowed": one.quota} for one in advice]).assign(
        realised=[one.outcome.taken for one in advice],
        p_unfilled=[one.outcome.unfilled for one in advice],
        removals=[one.outcome.killed for one in advice],
    )
    paths = [
        estimates(one.outcome.abundance, **one.hunt, **({"quota": one.quota} if one.hunt else {}), year=years)
        for one in advice
    ]
    risk = pd.concat([_risk(forecast, one, max(each.quota for each in advice)) for one in advice], ignore_index=True)
    assumes = forecast.future(objective.years, advice[-1].hunt).assumes
    tables = [
        Table("tac", "Largest quota", tac, f"Animals landed a year. {aim}. {assumes}".strip(), "projection", rests_on),
        Table(
            "realised_take",
            "The take allowed and the take realised",
            realised,
            "realised is the mean landed a year. p_unfilled is the share of futures with a year in which too few "
            "animals are there to fill the quota. removals are all animals killed a year, landed or not.",
            "projection",
        ),
        Table(
            "risk",
            "Risks of other quotas",
            _as_this_stock_has_it(forecast, risk),
            f"The chances of staying above each level in every year, then abundance in {years[-1]}.",
            "projection",
            ["reference"],
        ),
        Table("projection", "Abundance under the largest quota", pd.concat(paths), "", "projection"),
    ]
    shown_paths = {f"{_count(one.quota)} a year{f', {one.name}' * bool(one.name)}": one.outcome for one in advice}
    facts = {
        "rule": forecast.settings.rule,
        "objective": {key: getattr(objective, key) for key in ("kind", "years", "probability", "level")},
        "last_year": int(years[-1]),
        "zone": forecast.standing.zone,
        "levels": list(forecast.standing.lines.values()),
        "quotas": [
            {"hunt": dict(one.hunt), "name": one.name, "quota": one.largest, "unfillable": one.unfillable}
            | {"realised": one.outcome.taken, "killed": one.outcome.killed}
            for one in advice
        ],
    }
    return Results(findings, tables, projection_figures(forecast, shown_paths, risk), [_check(forecast, advice)], facts)


def _count(animals: float) -> str:
    return f"{animals:,.0f}" if animals >= 100 or animals % 1 == 0 else format_number(animals, 2)


def _risk(forecast: Forecast, advice: _Advice, largest: float) -> pd.DataFrame:
    settings, objective, levels = forecast.settings, forecast.objective, levels_of(forecast.population)
    size = float(np.median(levels.get("n70", forecast.standing.precautionary)))
    quotas = sorted(set(settings.risk_quotas(advice.quota, largest, forecast.population.pbr or 0, size)))
    plans = [("constant", np.full(objective.years, float(quota))) for quota in quotas]
    if settings.schedule:
        plans.append(("schedule", np.pad(settings.schedule, (0, objective.years - len(settings.schedule)), "edge")))
    rows = []
    for kind, plan in plans:
        outcome = advice.outcome if (plan == advice.quota).all() else forecast.simulate(plan, advice.hunt)
        row = {**advice.hunt, "plan": kind, "quota": plan.mean(), "p_meets_rule": objective.chance(outcome.abundance)}
        for name, level in levels.items():
            row[f"p_above_{name}"] = probability_above(outcome.abundance, of_replicates(level, forecast.draws))
        ends = np.quantile(outcome.abundance[:, -1], [0.025, 0.5, 0.975])
        rows.append(row | {"p_unfilled": outcome.unfilled} | dict(zip(("lower", "median", "upper"), ends, strict=True)))
    return pd.DataFrame(rows)


def _as_this_stock_has_it(forecast: Forecast, risk: pd.DataFrame) -> pd.DataFrame:
    settings, level = forecast.settings, forecast.objective.level
    needed = {f"p_above_{level}", "plan" * bool(settings.schedule)}
    unwanted = {"p_above_n_max", "p_meets_rule" * bool(level), *settings.risk_leaves_out} - needed
    return risk.drop(columns=list(unwanted), errors="ignore")


def _explain(forecast: Forecast, advice: Sequence[_Advice]) -> None:
    objective, standing, warn = forecast.objective, forecast.standing, forecast.context.warn
    if objective.closed:
        warn(
            "The stock is in the critical zone, where dfo-2025 allows no take. The risk table still shows other quotas."
        )
    for one in (one for one in advice if one.largest is None):
        chance = objective.chance(one.outcome.abundance)
        warn(
            f"No quota meets the objective. With no hunt, the chance that the stock {objective.condition} is "
            f"{chance:.1%}."
        )
        level = levels_of(forecast.population).get(objective.level or "")
        if level is not None and (below := np.mean(standing.today < level)) > 1 - objective.probability:
            applies = {
                "healthy": "The stock is in the healthy zone, which another level bounds. To keep it there, try --set "
                "rule=dfo-2025, or else choose a lower level.",
                "cautious": "The stock is in the cautious zone, where the rule dfo-2025 asks it to recover within 1.5 "
                "generations: try --set rule=dfo-2025 --set generation_time=YEARS.",
                "critical": "The stock is in the critical zone, where the rule dfo-2025 allows no take.",
            }
            warn(
                f"There is a {below:.0%} chance that the stock is below {level_name(objective.level or '')} today, so "
                f"no quota can be sure to keep it above. {applies[standing.zone]}"
            )


def _check(forecast: Forecast, advice: Sequence[_Advice]) -> Judgement:
    pbr, worst = forecast.population.pbr, max(advice, key=lambda one: (one.unfillable, one.outcome.unfilled))
    if worst.unfillable:
        return Judgement(
            "quota",
            "fail",
            f"In {worst.outcome.unfilled:.0%} of futures, a quota of {_count(worst.quota)} meets a year in which it "
            f"cannot be filled. On average {_count(worst.outcome.taken)} a year would be landed.",
        )
    most = max((one.outcome.killed for one in advice if one.quota), default=0)
    if pbr is not None and most > pbr:
        detail = f"The quota's removals, {_count(most)} a year, exceed PBR ({_count(pbr)})."
        return Judgement("quota", "caution", f"{detail} Which applies depends on how well the stock is known.")
    if not most:
        return Judgement("quota", "pass", "No take is advised.")
    return Judgement("quota", "pass", "The quota can be filled" + ("." if pbr is None else ", and is within PBR."))


def _decline(forecast: Forecast, outcome: Outcome | None) -> Results:
    if (generation := forecast.settings.generation_time) is None:
        return Results()
    span, years, abundance = max(round(3 * generation), 1), forecast.population.years, forecast.population.abundance
    caption = "Percent change, between medians of three years, with the chances of a decline past 30, 50 and 80%."
    if (lacking := span + 3 - years.size) > 0:
        if outcome is None or outcome.years.size < lacking:
            forecast.context.warn(
                f"There is no decline over three generations, because the fit is {lacking} years too short. To make "
                f"those up from the projection, name a rule and set years to {lacking} or more."
            )
            return Results()
        years = np.concatenate([years, outcome.years[:lacking]])
        abundance = np.hstack([abundance[forecast.draws], outcome.abundance[:, :lacking]])
        caption += f" The last {lacking} years are projected under the largest quota."
    table = decline(years, abundance, span)
    row = table.iloc[0]
    label = f"Change over three generations, to {years[-2]}"
    finding = Finding(label, f"{row['median']:+.0f}%", f"{row.lower:+.0f}% to {row.upper:+.0f}%")
    return Results([finding], [Table("decline", "Change over three generations", table, caption, "projection")])
