"""`generic:pbr-trials`: Wade's trials of PBR, on the engine that tests rules on fitted stocks."""

import numpy as np
import pandas as pd

from marmam.core import (
    USUAL_R_MAX,
    Array,
    ClosedLoop,
    Context,
    DataTree,
    Finding,
    Future,
    Management,
    Results,
    Step,
    Table,
    evaluation_figure,
    pbr_rule,
)
from marmam.plugins.generic.settings import TrialSettings

_TRIALS = (
    "as assumed",
    "the kill is twice its limit",
    "surveys are twice too high",
    "the true growth rate is half",
    "surveys are far less precise than reported",
    "the kill's CV is 1.2",
    "surveys are half as frequent",
    "productivity peaks at 45% of K",
    "productivity peaks at 70% of K, and the kill is twice its limit",
)
_HALF_THE_GROWTH = 3  # the number of that trial
_THETA_AND_GOAL = {7: (0.53, 0.45), 8: (5.04, 0.7)}


def _stock(start: Array, r_max: float, theta: float) -> Future:
    """Return the future of a made-up stock, whose abundance is a share of K."""

    def move(abundance: Array, kill: Array, t: int) -> Step:
        grown = np.maximum(abundance + r_max * abundance * (1 - abundance**theta), 0)
        taken = np.minimum(kill, grown)
        return Step(grown - taken, grown - taken, taken)

    return Future(start, move)


def results(context: Context[TrialSettings], _: DataTree) -> Results:
    settings = context.settings
    rows = []
    context.caveat("Simulated: these trials are of a made-up stock, and describe no real one.")
    r_max = USUAL_R_MAX[settings.taxon]
    start = np.full(settings.replicates, settings.initial_depletion)
    usual = Management(survey_every=settings.survey_every, survey_cv=settings.survey_cv, kill_cv=settings.kill_cv)
    loop = ClosedLoop(context, start, settings.years)
    for trial in range(len(_TRIALS)):
        theta, goal = _THETA_AND_GOAL.get(trial, (settings.theta, 0.5))
        true_r_max = r_max / 2 if trial == _HALF_THE_GROWTH else r_max
        stock = _stock(start, true_r_max, theta)
        for factor in dict.fromkeys(settings.recovery_factors):
            rule = pbr_rule(factor, r_max, settings.survey_cv)
            final = loop.run(stock, rule, usual.in_trial(trial)).abundance[-1]
            p5, median, p95 = np.quantile(final, [0.05, 0.5, 0.95])
            rows.append((trial, factor, p5, median, p95, goal, bool(p5 >= goal)))
    table = pd.DataFrame(rows, columns=["trial", "recovery_factor", "p5", "median", "p95", "goal", "passes"])
    caption = "Final abundance over K. A trial passes if its 5th percentile reaches the goal. The trials are "
    caption += "; ".join(f"{number}: {words}" for number, words in enumerate(_TRIALS)) + "."
    findings = [
        Finding(f"Trials passed with a recovery factor of {factor:g}", f"{passes.sum()} of {len(passes)}")
        for factor, passes in table.groupby("recovery_factor", sort=False).passes
    ]
    named = table.assign(
        rule=table.recovery_factor.map("Recovery factor {:g}".format), trial=table.trial.map("Trial {}".format)
    )
    figure = evaluation_figure(named, 0.5, "carrying capacity", "PBR in Wade's trials", "answers")
    return Results(findings, [Table("trials", "PBR in Wade's trials", table, caption)], [figure])
