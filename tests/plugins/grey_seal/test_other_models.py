"""The Myers model, stage durations, carried priors and the trend, on pups simulated one by one."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.plugins.grey_seal.convolution import STEP, reached_by_age
from marmam.plugins.grey_seal.priors import duration_priors
from marmam.plugins.grey_seal.trend import slope
from support import calculate
from support.colony import FIRST_BIRTH, simulate_colony, simulate_records

DAYS = np.array([3.0, 4.0, 11.0, 6.0])
KNOWN = pd.DataFrame({"stage": range(1, 5), "shape": 18, "rate": 18 / DAYS})
SHORT = {"chains": 2, "iter": 600, "extend": False}


def test_the_convolution_of_gammas_with_one_rate_is_a_gamma():
    ages = STEP * (np.arange(800) + 0.5)
    reached = reached_by_age(np.array([6, 9, 20]), np.full(3, 2.0), ages.size)
    np.testing.assert_allclose(reached[:, 1:], stats.gamma.cdf(ages[:, None], [6, 15, 35], scale=0.5), atol=2e-4)


def test_mbd_recovers_a_colony_that_meets_its_assumptions():
    stages, born = simulate_colony([8, 15, 22, 29, 36, 43], 2000, mean_days=(*DAYS, 500))
    counts = pd.DataFrame({"colony": ["Simulated"], "date": [FIRST_BIRTH + pd.Timedelta(days=25)], "count": [1000]})
    data = {"stages": stages, "durations": KNOWN, "counts": counts}
    tables, warnings = calculate("grey-seal:mbd", data, first_birth=FIRST_BIRTH.date())
    dates = (tables["birth_dates"].set_index("percent")["median"] - FIRST_BIRTH).dt.days
    assert list(dates) == pytest.approx([0, *np.percentile(born, [1, 50, 95])], abs=1)
    production = tables["pup_production"].iloc[0]
    assert production.lower < 1000 / np.mean(born < 25) < production.upper < 1.1 * production.lower
    assert "poorly" not in warnings
    worse = calculate("grey-seal:mbd", data, first_birth=FIRST_BIRTH.date(), family="weibull")[0]["likelihood"]
    assert worse.log_likelihood[0] < tables["likelihood"].log_likelihood[0]


def test_mbd_in_whole_days_recovers_pups_that_are_counted_so():
    rng = np.random.default_rng(1)
    born = rng.gamma(4, 4, 200_000)
    changes = np.floor(born)[:, None] + (rng.gamma(18, DAYS / 18, (born.size, 4)).round() + 1).cumsum(axis=1)
    rows = [
        (FIRST_BIRTH + pd.Timedelta(days=day), *np.bincount((changes[born < day + 1] <= day).sum(axis=1), minlength=5))
        for day in (8, 15, 22, 29, 36)
    ]
    stages = pd.DataFrame(rows, columns=["date", *(f"stage{s}" for s in range(1, 6))]).assign(colony="Simulated")
    tables, _ = calculate(
        "grey-seal:mbd", {"stages": stages, "durations": KNOWN}, first_birth=FIRST_BIRTH.date(), time_step="day"
    )
    assert list(tables["likelihood"].loc[0, ["shape", "median_days"]]) == pytest.approx([4, np.median(born)], rel=0.02)


def test_a_colony_staged_only_early_gets_a_warning():
    early, whole = (
        calculate("grey-seal:mbd", {"stages": simulate_colony(days, 300)[0]})[1] for days in ([8, 12, 16], [8, 40])
    )
    assert "staged only early" in early
    assert "staged only early" not in whole


def test_stage_durations_are_recovered_from_daily_records():
    tables, _ = calculate("grey-seal:durations", {"records": simulate_records(400)})
    found = tables["stage_durations"]
    # The standard error of each mean is about 1.5% of it.
    np.testing.assert_allclose(found["median"], DAYS, rtol=0.045)
    assert ((found.upper - found.lower) / DAYS).between(0.04, 0.09).all()
    assert tables["durations"]["shape"][0] == pytest.approx(15, rel=0.15)


def test_a_pup_that_goes_back_a_stage_is_refused():
    records = simulate_records(6)
    records.loc[12, "stage"] = 1
    with pytest.raises(core.InputError, match="row 14, column 'stage': pup P01 goes back"):
        core.fit("grey-seal:durations", data={"records": records})


def test_runs_feed_the_next_seasons_priors():
    def priors_from(run):
        return duration_priors(
            assemble("grey-seal", example="sable-2021", data={"durations": run}).open(cores=1, progress=False)
        )

    known_age = core.fit("grey-seal:durations", figures=False)
    np.testing.assert_allclose(priors_from(known_age).mean_days[:4], known_age.table("stage_durations")["median"])

    earlier = core.fit(
        "grey-seal", data={"stages": simulate_colony([15, 22, 29, 36], 300)[0]}, settings=SHORT, figures=False
    )
    carried, posterior = priors_from(earlier), core.pooled(earlier.posterior()["posterior"]["duration"])[:, 0]
    rng = np.random.default_rng(1)

    def gamma(mean, variance):
        return rng.gamma(mean**2 / variance, variance / mean, (100_000, mean.size))

    drawn = gamma(carried.shape_mean, carried.shape_var) / gamma(carried.rate_mean, carried.rate_var)
    np.testing.assert_allclose(drawn.mean(axis=0), posterior.mean(axis=0), rtol=0.01)
    least = posterior.mean(axis=0) * np.sqrt(carried.shape_var) / carried.shape_mean
    np.testing.assert_allclose(drawn.std(axis=0), np.maximum(posterior.std(axis=0), least), rtol=0.1)
    assert not carried.lactation


def test_a_trend_of_one_day_a_year_is_recovered():
    starts = [pd.Timestamp(2000 + year, 12, 30) - pd.Timedelta(days=year) for year in range(0, 21, 5)]
    stages = pd.concat(
        simulate_colony([12, 19, 26, 33, 40], 400, seed=i, first_birth=day)[0] for i, day in enumerate(starts)
    )
    trend = calculate("grey-seal", {"stages": stages}, **SHORT)[0]["birth_trend"].iloc[0]
    assert trend.seasons == 5
    assert -1.5 < trend.lower < -1 < trend.upper < -0.5


def test_the_trends_interval_allows_for_real_variation_between_years():
    rng, years, covered = np.random.default_rng(1), np.arange(0.0, 16, 2), []
    for _ in range(500):
        sd = rng.uniform(1, 3, years.size)
        line, reach = slope(years, -years + rng.normal(0, np.hypot(sd, 4)), sd)
        covered.append(abs(line[0] + 1) < reach)
    assert 0.92 < np.mean(covered) < 0.98
