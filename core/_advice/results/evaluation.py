"""What `marmam evaluate` gives: harvest rules tested on the fitted stock itself."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from marmam.core._advice.checks.reference import Reference
from marmam.core._advice.futures.closed_loop import TRIALS, ClosedLoop, HarvestRule, LoopHistory, Management, pbr_rule
from marmam.core._advice.futures.forecast import Forecast
from marmam.core._advice.futures.rule_exchange import control_curve
from marmam.core._advice.reference_points import largest_take
from marmam.core._advice.results.figures import evaluation_figure
from marmam.core._advice.rules.pbr import PbrRule
from marmam.core._advice.rules.settings import EvaluationSettings, RuleSettings
from marmam.core._advice.surveys.table import USUAL_CV
from marmam.core._basics import InputError
from marmam.core._contract import USUAL_R_MAX, Array, Context, Finding, Future, Population, Results, Table

_CAUTIOUS_GROWTH = USUAL_R_MAX["cetacean"]
_FACTOR_STEPS = 100
_NO_TAKE = "no take"


type _Test = Callable[[int], dict[str, float]]  # from a trial's number to what a rule comes to in it


class _Tester:
    """Follows rules on one stock, all with the same random numbers."""

    def __init__(self, context: Context[EvaluationSettings], forecast: Forecast[RuleSettings]) -> None:
        self._settings = settings = context.settings
        self._forecast = forecast
        stock = forecast.population
        self.survey_cv = _usual_cv(stock) if settings.survey_cv is None else settings.survey_cv
        self.growth = settings.r_assumed or stock.r_max or _CAUTIOUS_GROWTH
        self._management = Management(
            survey_every=settings.survey_every, survey_cv=self.survey_cv, kill_cv=settings.kill_cv
        )
        self._reference = np.maximum(forecast.standing.reference[forecast.draws], 1)
        self._loop = ClosedLoop(context, forecast.standing.today[forecast.draws], settings.years)

    def future(self, *, landed: bool = False) -> Future:
        hunt = self._forecast.settings.hunts()[0]
        return self._forecast.future(self._settings.years, hunt, all_removals=not landed)

    def follow(self, rule: HarvestRule, trial: int, *, landed: bool = False) -> dict[str, float]:
        known_years = self._forecast.population.known_years
        history = self._loop.run(self.future(landed=landed), rule, self._management.in_trial(trial), known_years)
        return _summarise(history, self._reference, self._settings.goal)

    def follow_pbr(self, recovery_factor: float, trial: int) -> dict[str, float]:
        return self.follow(pbr_rule(recovery_factor, self.growth, self.survey_cv), trial)

    def meets_the_goal(self, trial: int, hundredths: float) -> bool:
        """Say whether PBR does, with a recovery factor of so many hundredths."""
        return self.follow_pbr(hundredths / _FACTOR_STEPS, trial)["p_goal"] >= self._settings.probability


def evaluate_rules(
    context: Context[EvaluationSettings], forecast: Forecast[RuleSettings], own: Mapping[str, HarvestRule]
) -> Results:
    settings = context.settings
    tester = _Tester(context, forecast)
    context.resolved(survey_cv=tester.survey_cv, r_assumed=tester.growth)
    tests = _rules_to_test(settings, forecast, tester, own)
    trials = list(dict.fromkeys(settings.trials))
    rows = []
    with context.progress("Testing rules", (len(tests) + 1) * len(trials)) as advance:
        for name, trial in itertools.product(tests, trials):
            rows.append({"rule": name, "trial": trial, **tests[name](trial)})
            advance(1)
        table = pd.DataFrame(rows)
        # The hardest trial comes first, so that the others need only confirm its answer.
        hundredths = float(_FACTOR_STEPS)
        for trial in table.groupby("trial").p5.mean().sort_values().index:
            if hundredths and not tester.meets_the_goal(trial, hundredths):
                largest = largest_take(partial(tester.meets_the_goal, trial), hundredths, 1)
                hundredths = 0 if largest is None else largest
            advance(1)

    reference = forecast.standing.reference_name
    goal = f"ends above {settings.goal:.0%} of {reference} after {settings.years} years"
    _warn_of_assumptions(context, forecast, tester)
    if not hundredths:
        context.warn(
            f"No recovery factor gives a chance of {settings.probability:g} that the stock {goal} in every trial."
        )
    rests_on = [] if forecast.standing.kind == "k" else [Reference.name]
    return _results(table, hundredths / _FACTOR_STEPS, settings, goal, reference, rests_on)


def _usual_cv(stock: Population) -> float:
    if stock.surveys is None or "cv" not in stock.surveys or stock.surveys.cv.isna().all():
        return USUAL_CV
    return float(np.median(stock.surveys.cv.dropna()))


def _rules_to_test(
    settings: EvaluationSettings, forecast: Forecast[RuleSettings], tester: _Tester, own: Mapping[str, HarvestRule]
) -> dict[str, _Test]:
    tests: dict[str, _Test] = {}
    for quota in settings.quotas:
        tests[f"quota {quota:,.10g}"] = partial(tester.follow, partial(_fixed, quota), landed=True)
    for factor in settings.recovery_factors:
        tests[f"PBR {factor:g}"] = partial(tester.follow_pbr, factor)
    own_factor = forecast.population.recovery_factor
    for name in dict.fromkeys(settings.rule):
        if name != PbrRule.name:
            tests[name] = partial(tester.follow, control_curve(forecast, name), landed=True)
        elif own_factor:
            tests[f"PBR {own_factor:g}"] = partial(tester.follow_pbr, own_factor)
        elif not settings.recovery_factors:
            raise InputError("This model has no recovery factor for the rule pbr. Give recovery_factors.")
    if clash := set(own) & set(tests):
        raise InputError(f"There is already a rule named '{clash.pop()}'. Give yours another name.")
    tests |= {name: partial(tester.follow, rule) for name, rule in own.items()}
    if not tests:
        raise InputError("There is no rule to test. Give recovery_factors, quotas or rule.")
    if _NO_TAKE not in tests:
        unhunted = tester.follow(partial(_fixed, 0), 0)  # with no take, every trial is the same
        tests[_NO_TAKE] = lambda trial: unhunted
    return tests


def _warn_of_assumptions(
    context: Context[EvaluationSettings], forecast: Forecast[RuleSettings], tester: _Tester
) -> None:
    settings = context.settings
    stock = forecast.population
    standing = forecast.standing
    assumed = (
        f"The test assumes a survey every {settings.survey_every} years with a CV of {tester.survey_cv:.2g}, a kill "
        f"that varies about its limit with a CV of {settings.kill_cv:g}, and a growth rate of {tester.growth:g} in PBR."
    )
    context.warn(f"{assumed} {tester.future().assumes}".strip())
    if stock.carrying_capacity is None:
        context.warn(
            f"This model has no density dependence, so its growth goes on without limit. Treat a run of "
            f"{settings.years} years with caution."
        )
    elif standing.kind == "k" and stock.capacity_doubt:
        context.warn(f"The goal is a share of carrying capacity, but {stock.capacity_doubt}.")
    if standing.doubts:
        reference = standing.reference_name
        context.warn(f"The goal is a share of {reference}, but the stock's zone is unknown. {standing.why}")


def _fixed(quota: float, surveys: Array) -> float:
    return quota


def _summarise(history: LoopHistory, reference: Array, goal: float) -> dict[str, float]:
    relative = history.abundance / reference
    above = relative > goal
    first_year_above = np.where(above.any(axis=0), above.argmax(axis=0), np.inf)
    years_to_goal = np.quantile(first_year_above, 0.5, method="lower")
    p5, median, p95 = np.quantile(relative[-1], [0.05, 0.5, 0.95])
    return {
        "p5": p5,
        "median": median,
        "p95": p95,
        "p_goal": above[-1].mean(),
        "years_to_goal": years_to_goal if np.isfinite(years_to_goal) else np.nan,
        "mean_take": history.taken.mean(),
        "take_variability": np.abs(np.diff(history.limits, axis=0)).sum() / max(history.limits.sum(), 1e-300),
    }


def _results(
    table: pd.DataFrame, factor: float, settings: EvaluationSettings, goal: str, of: str, rests_on: list[str]
) -> Results:
    group = f"Chance, in the hardest trial, that the stock {goal}"
    worst = table.groupby("rule", sort=False).p_goal.min()
    findings = [Finding(str(rule), f"{chance:.1%}", "", group, rests_on) for rule, chance in worst.items()]
    label = f"Largest recovery factor with a chance of {settings.probability:g} in every trial"
    findings.append(Finding(label, f"{factor:g}" if factor else "none", "", group, rests_on))
    trials = "; ".join(f"{trial}: {TRIALS[trial].lower()}" for trial in table.trial.unique())
    caption = (
        "Each PBR rule is named for its recovery factor. The row with no take shows what becomes of the stock anyway. "
        f"p5, median and p95 are of final abundance over {of}. p_goal is the chance that the stock {goal}. "
        f"years_to_goal is blank where most futures never reach it. The trials are {trials}."
    )
    largest = pd.DataFrame(
        [{"goal": settings.goal, "probability": settings.probability, "recovery_factor": factor or np.nan}]
    )
    tables = [
        Table("evaluation", "Harvest rules, tested", table, caption, "evaluation", rests_on),
        Table("largest_recovery_factor", label, largest, "", "evaluation", rests_on),
    ]
    on_two_lines = {trial: f"{trial}: " + name.replace(" ", "\n", 1) for trial, name in TRIALS.items()}
    named = table.assign(trial=table.trial.map(on_two_lines))
    return Results(findings, tables, [evaluation_figure(named, settings.goal, of, "Harvest rules, tested")])
