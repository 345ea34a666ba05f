"""`grey-seal:durations`: gamma stage durations with one shape, from repeated sightings of known-age pups."""

from functools import partial

import numpy as np
import pandas as pd

from marmam.core import (
    COLOURS,
    Array,
    Canvas,
    Context,
    DataTree,
    Figure,
    Finding,
    Results,
    Table,
    Verdict,
    shared_legend,
)
from marmam.plugins.grey_seal.convolution import STEP, reached_by_age, stay
from marmam.plugins.grey_seal.settings import DurationsSettings

_STEP = 0.1
_OLDEST = 150
_FEWEST_PUPS = 5
_SHAPE_RANGE = (0.2, 500)
_MEAN_DAYS_RANGE = (0.1, 2 * _OLDEST)


def read_records(context: Context[DurationsSettings]) -> pd.DataFrame:
    """Return each sighting's pup, age and stage, in order."""
    table = context.tables["records"]
    if ("age" in table) == ("date" in table):
        raise context.fault("records", "give either the column age, in days, or the column date, but not both.")
    when = "age" if "age" in table else "date"
    if when == "date":
        born = table.get("birth_date", table.groupby("pup").date.transform("min"))
        table = table.assign(age=(table.date - born).dt.days)
    table = table.sort_values(["pup", "age", "stage"])
    before = table.groupby("pup")[["age", "stage"]].shift()
    checks = [
        (~table.age.between(0, _OLDEST), when, f"is seen at an age outside 0 to {_OLDEST} days."),
        ((table.age == 0) & (table.stage > 1), "stage", "is past stage 1 on the day taken for its birth."),
        (table.stage < before.stage, "stage", "goes back a stage. Correct or remove the record."),
        ((table.age == before.age) & (table.stage > before.stage), "stage", "has two stages on one day."),
    ]
    faults = []
    for is_wrong, column, problem in checks:
        faults += [(row, column, f"pup {pup} {problem}") for row, pup in table.pup[is_wrong].items()]
    context.refuse("records", sorted(faults))
    if table.stage.max() < 2 or table.pup.nunique() < _FEWEST_PUPS:
        raise context.fault("records", f"at least {_FEWEST_PUPS} pups are needed, and some must be seen past stage 1.")
    return table[["pup", "age", "stage"]]


def windows(records: pd.DataFrame) -> tuple[Array, Array]:
    """Return (pup, stage): the ages between which each stage ended. One that was not seen to end has no upper."""
    ages = records.age.astype(float)
    stages = range(1, records.stage.max())
    after = [ages.where(records.stage <= s).groupby(records.pup).max().fillna(0) for s in stages]
    by = [ages.where(records.stage > s).groupby(records.pup).min().fillna(np.inf) for s in stages]
    return np.column_stack(after), np.column_stack(by)


def log_likelihood(x: Array, after: Array, by: Array, birth_window: float) -> float:
    """Return the records' log likelihood, for an `x` of the log shape and then the log of each stage's mean.

    Each pup's chances of the time of each change of stage are carried through its windows.
    """
    from scipy.linalg import toeplitz

    shape = np.exp(x[0])
    early = round(birth_window / _STEP)
    # The last cell stands for any time after all the records.
    last_record = max(after.max(), by[np.isfinite(by)].max())
    time = _STEP * np.arange(-early, round(last_record / _STEP) + 3)
    birth = np.ones(1)
    if early:
        birth = np.convolve(np.ones(early), [0.5, 0.5]) / early  # even over the window before age 0
    chance = np.zeros((len(after), time.size))
    chance[:, : birth.size] = birth
    for mean, low, high in zip(np.exp(x[1:]), after.T, by.T, strict=True):
        lasting = np.triu(toeplitz(stay(shape, shape / mean, time.size, _STEP)))
        lasting[:, -1] += np.maximum(1 - lasting.sum(axis=1), 0)
        past_opening = np.clip((time - low[:, None]) / _STEP + 0.5, 0, 1)
        before_closing = np.clip((high[:, None] - time) / _STEP + 0.5, 0, 1)
        inside = past_opening * before_closing
        chance = chance @ lasting * inside
    return float(np.log(chance.sum(axis=1) + 1e-300).sum())


def results(context: Context[DurationsSettings], fitted: DataTree) -> Results:
    from scipy import optimize, stats

    records = read_records(context)
    after, by = windows(records)
    seen_to_finish = np.isfinite(by).sum(axis=0)
    few = np.flatnonzero(seen_to_finish < _FEWEST_PUPS)
    if few.size:
        context.warn(
            f"Fewer than {_FEWEST_PUPS} pups were seen to finish stage {few[0] + 1}, so its length is a guess."
        )

    def misfit(x: Array) -> float:
        return -log_likelihood(x, after, by, context.settings.birth_window)

    ends = np.nanmedian(np.where(np.isfinite(by), (after + by) / 2, np.nan), axis=0)
    start = np.log([3, *np.maximum(np.diff(ends, prepend=0), 0.5)])
    bounds = np.log([_SHAPE_RANGE] + [_MEAN_DAYS_RANGE] * ends.size)
    x = optimize.minimize(misfit, start, method="L-BFGS-B", bounds=bounds).x
    curvature = optimize.approx_fprime(x, lambda at: optimize.approx_fprime(at, misfit, 1e-4), 1e-4)
    if np.isclose(x[:, None], bounds, atol=0.01).any() or np.linalg.eigvalsh(curvature).min() <= 0:
        context.verdict = Verdict(
            False, "Not converged: these records do not determine every stage's length and spread."
        )
    standard_errors = np.sqrt(np.abs(np.diag(np.linalg.pinv(curvature))))
    reach = stats.t.ppf(0.975, len(after) - 1) * standard_errors
    shape, *means = np.exp(x)
    shape_lower, *means_lower = np.exp(x - reach)
    shape_upper, *means_upper = np.exp(x + np.minimum(reach, 50))

    stage = np.arange(1, ends.size + 1)
    rate = shape / np.array(means)
    days = pd.DataFrame({"stage": stage, "median": means, "lower": means_lower, "upper": means_upper})
    findings = [
        Finding(f"Days in stage {r.stage}", f"{r.median:.1f}", f"{r.lower:.1f} to {r.upper:.1f}")
        for r in days.itertuples()
    ]
    findings += [
        Finding("Gamma shape", f"{shape:.1f}", f"{shape_lower:.1f} to {shape_upper:.1f}"),
        Finding("Pups", f"{len(after)}"),
    ]
    tables = [
        Table(
            "stage_durations", "Stage durations", days, "Mean days in each stage. 'median' is the maximum likelihood."
        ),
        Table(
            "durations",
            "As priors",
            pd.DataFrame({"stage": stage, "shape": shape, "rate": rate}),
            "For --data durations=RUN.",
        ),
    ]
    draw = partial(_plot, records, np.full(rate.size, shape), rate, context.settings.birth_window)
    caption = "Points are the shares of pups at each age, and lines are the fit."
    return Results(findings, tables, [Figure("stages", "Stages by age", draw, caption, "fit")])


def _plot(records: pd.DataFrame, shape: Array, rate: Array, birth_window: float, canvas: Canvas) -> None:
    # Records often stop at the last stage, but the pup stays in it.
    stages = records.pivot_table("stage", records.age.round(), "pup", "max")
    stages = stages.fillna(stages.ffill().where(lambda known: known == records.stage.max()))
    axes = canvas.subplots()
    seen = stages.apply(pd.Series.value_counts, axis="columns", normalize=True).fillna(0)
    ages = STEP * (np.arange(round((records.age.max() + birth_window) / STEP)) + 0.5)
    for number, share in enumerate(-np.diff(reached_by_age(shape, rate, ages.size), append=0).T):
        colour = COLOURS[number % len(COLOURS)]
        axes.plot(ages, share, color=colour)
        if number + 1 in seen:
            marker = "os^Dv<>P"[number % 8]
            axes.plot(
                seen.index + birth_window / 2,
                seen[number + 1],
                marker,
                color=colour,
                markersize=4,
                label=f"Stage {number + 1}",
            )
    axes.set(xlabel="Age (days)", ylabel="Proportion of pups")
    shared_legend(canvas)
