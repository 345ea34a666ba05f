"""What `marmam evaluate` gives: harvest rules tested on the fitted stock itself."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._advice.closed_loop import TRIALS, ClosedLoop, HarvestRule, Management, Record, pbr_rule
from marmam.core._advice.figures import evaluation_figure
from marmam.core._advice.forecast import Forecast
from marmam.core._advice.reference_points import largest_take
from marmam.core._advice.rule_exchange import control_curve
from marmam.core._advice.wording import REFERENCE_NAMES
from marmam.core._basics import InputError
from marmam.core._contract import Array, Context, EvaluationSettings, Finding, Results, Table

_CAUTIOUS_GROWTH = 0.04
_USUAL_CV = 0.2
_FACTOR_STEPS = 100
_NO_TAKE = "no take"


def evaluate_rules(context: Context[EvaluationSettings], forecast: Forecast, own: Mapping[str, HarvestRule]) -> Results:
    settings = context.settings
    stock = forecast.population
    hunt = forecast.settings.hunts()[0]
    stated = stock.surveys.cv.dropna() if stock.surveys is not None and "cv" in stock.surveys else []
    cv = (
        settings.survey_cv if settings.survey_cv is not None else float(np.median(stated)) if len(stated) else _USUAL_CV
    )
    growth = settings.r_assumed or stock.r_max or _CAUTIOUS_GROWTH
    context.resolved(survey_cv=cv, r_assumed=growth)
    judged = forecast.standing
    reference = np.maximum(judged.reference[forecast.draws], 1)
    of = REFERENCE_NAMES[judged.kind]
    usual = Management(survey_every=settings.survey_every, survey_cv=cv, kill_cv=settings.kill_cv)
    loop = ClosedLoop(context, judged.today[forecast.draws], settings.years)
    trials = list(dict.fromkeys(settings.trials))

    def outcome(rule: HarvestRule, trial: int, *, landed: bool = False) -> dict[str, float]:
        future = forecast.future(settings.years, hunt, all_removals=not landed)
        return _summarise(loop.run(future, rule, usual.in_trial(trial), stock.known_years), reference, settings.goal)

    @cache
    def no_take() -> dict[str, float]:
        return outcome(partial(_fixed, 0), 0)

    tests: dict[str, Callable[[int], dict[str, float]]] = {
        f"quota {q:,.10g}": partial(outcome, partial(_fixed, q), landed=True) for q in settings.quotas
    }
    tests |= {f"PBR {f:g}": partial(outcome, pbr_rule(f, growth, cv)) for f in settings.recovery_factors}
    for named in dict.fromkeys(settings.rule):
        if named != "pbr":
            tests[named] = partial(outcome, control_curve(forecast, named), landed=True)
        elif stock.recovery_factor:
            tests[f"PBR {stock.recovery_factor:g}"] = partial(outcome, pbr_rule(stock.recovery_factor, growth, cv))
        elif not settings.recovery_factors:
            raise InputError("This model has no recovery factor for the rule pbr. Give recovery_factors.")
    if clash := set(own) & set(tests):
        raise InputError(f"There is already a rule named '{clash.pop()}'. Give yours another name.")
    tests |= {name: partial(outcome, rule) for name, rule in own.items()}
    if not tests:
        raise InputError("There is no rule to test. Give recovery_factors, quotas or rule.")
    tests.setdefault(_NO_TAKE, lambda _: no_take())
    rows = []
    with context.progress("Testing rules", (len(tests) + 1) * len(trials)) as advance:
        for name, trial in ((name, trial) for name in tests for trial in trials):
            rows.append({"rule": name, "trial": trial, **tests[name](trial)})
            advance(1)
        table = pd.DataFrame(rows)
        steps = float(_FACTOR_STEPS)

        def meets(trial: int, step: float) -> bool:
            return outcome(pbr_rule(step / _FACTOR_STEPS, growth, cv), trial)["p_goal"] >= settings.probability

        # The hardest trial comes first, so that the others need only confirm its answer.
        for trial in table.groupby("trial").p5.mean().sort_values().index:
            if steps and not meets(trial, steps):
                steps = largest_take(partial(meets, trial), steps, 1) or 0
            advance(1)

    goal = f"ends above {settings.goal:.0%} of {of} after {settings.years} years"
    future = forecast.future(settings.years, hunt, all_removals=True)
    context.warn(
        f"The test assumes a survey every {settings.survey_every} years with a CV of {cv:.2g}, a kill that "
        f"varies about "
        f"its limit with a CV of {settings.kill_cv:g}, and a growth rate of {growth:g} in PBR. {future.assumes}".strip()
    )
    if stock.carrying_capacity is None:
        context.warn(
            f"This model has no density dependence, so its growth goes on without limit. Treat a run of "
            f"{settings.years} years with caution."
        )
    elif judged.kind == "k" and stock.capacity_doubt:
        context.warn(f"The goal is a share of carrying capacity, but {stock.capacity_doubt}.")
    if judged.doubts:
        context.warn(f"The goal is a share of {of}, but the stock's zone is unknown. {judged.why}")
    if not steps:
        context.warn(
            f"No recovery factor gives a chance of {settings.probability:g} that the stock {goal} in every trial."
        )
    return _results(table, steps / _FACTOR_STEPS, settings, goal, of, ["reference"] * (judged.kind != "k"))


def _fixed(quota: float, surveys: Array) -> float:
    return quota


def _summarise(record: Record, reference: Array, goal: float) -> dict[str, float]:
    relative = record.abundance / reference
    above = relative > goal
    first = np.quantile(np.where(above.any(axis=0), above.argmax(axis=0), np.inf), 0.5, method="lower")
    p5, median, p95 = np.quantile(relative[-1], [0.05, 0.5, 0.95])
    return {"p5": p5, "median": median, "p95": p95} | {
        "p_goal": above[-1].mean(),
        "years_to_goal": first if np.isfinite(first) else np.nan,
        "mean_take": record.taken.mean(),
        "take_variability": np.abs(np.diff(record.limits, axis=0)).sum() / max(record.limits.sum(), 1e-300),
    }


def _results(table: pd.DataFrame, factor: float, settings: Any, goal: str, of: str, rests_on: list[str]) -> Results:
    group = f"Chance, in the hardest trial, that the stock {goal}"
    worst = table.groupby("rule", sort=False).p_goal.min()
    findings = [Finding(str(rule), f"{chance:.1%}", "", group, rests_on) for rule, chance in worst.items()]
    label = f"Largest recovery factor with a chance of {settings.probability:g} in every trial"
    findings.append(Finding(label, f"{factor:g}" if factor else "none", "", group, rests_on))
    caption = (
        "Each PBR rule is named for its recovery factor. The row with no take shows what becomes of the stock anyway. "
        f"p5, median and p95 are of final abundance over "
        f"{of}. p_goal is "
        f"the chance that the stock {goal}. years_to_goal is blank where most futures never reach it. The trials are "
        + "; ".join(f"{trial}: {TRIALS[trial].lower()}" for trial in table.trial.unique())
        + "."
    )
    largest = pd.DataFrame(
        [{"goal": settings.goal, "probability": settings.probability, "recovery_factor": factor or np.nan}]
    )
    tables = [
        Table("evaluation", "Harvest rules, tested", table, caption, "evaluation", rests_on),
        Table("largest_recovery_factor", label, largest, "", "evaluation", rests_on),
    ]
    named = table.assign(
        trial=[f"{trial}: {TRIALS[trial]}".replace(" ", "\n", 2).replace(":\n", ": ") for trial in table.trial]
    )
    return Results(findings, tables, [evaluation_figure(named, settings.goal, of, "Harvest rules, tested")])
