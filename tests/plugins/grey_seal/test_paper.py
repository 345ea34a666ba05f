"""Full-length comparisons with Mosnier et al. 2023."""

import pandas as pd
import pytest

from marmam import core
from support import FIXTURES, gaps_in_standard_errors, publish_table

pytestmark = pytest.mark.validation

PUBLISHED = FIXTURES / "published"
JANUARY_SURVEYS = {
    "Sable Island": 11,
    "Hay Island": 11,
    "Southwest Nova Scotia": 16,
    "Brion Island": 15,
    "Henry Island": 22,
    "Pictou Island": 23,
    "Saddle Island": 23,
}


@pytest.fixture(scope="module")
def canada(tmp_path_factory):
    run = core.fit("grey-seal", example="canada-2021", out=tmp_path_factory.mktemp("canada") / "run")
    assert run.verdict.converged
    return run


def days(dates):
    return dates.map(lambda date: core.format_date(date, year=False))


def test_birth_dates_match_tables_1_and_2a(canada):
    paper = pd.read_csv(PUBLISHED / "grey_seal_birth_dates.csv", comment="#", parse_dates=["median", "lower", "upper"])
    both = paper.merge(canada.table("birth_dates"), on=["colony", "percent"], suffixes=("", "_ours"))
    gap = (both.median_ours - both["median"]).dt.days
    shown = {
        "Colony": both.colony,
        "Born": both.percent.map(lambda percent: f"{percent}%" if percent else "First"),
        "Paper": days(both["median"]) + " (" + days(both.lower) + " to " + days(both.upper) + ")",
        "marmam": days(both.median_ours) + " (" + days(both.lower_ours) + " to " + days(both.upper_ours) + ")",
        "Gap, days": gap.map("{:+d}".format),
    }
    table = pd.DataFrame(shown)
    table.loc[len(table)] = ["Mean size of gap", "", "", "", f"{gap.abs().mean():.1f}"]
    publish_table("grey-seal-dates", table)

    allowance = pd.to_timedelta((both.colony == "Pictou Island").astype(int), unit="D")
    assert len(both) == 28
    assert both.median_ours.between(both.lower - allowance, both.upper + allowance).all()
    assert gap.abs().mean() <= 1.5


def test_proportions_born_match_table_3(canada):
    paper = pd.read_csv(PUBLISHED / "grey_seal_proportion_born.csv", comment="#", parse_dates=["date"])
    paper = paper[paper.date.dt.day == paper.colony.map(JANUARY_SURVEYS)].drop_duplicates("colony")
    both = paper.merge(canada.table("proportion_born"), on=["colony", "date"])
    gap = both["median"] - both.bayes
    shown = {
        "Colony": both.colony,
        "Date": days(both.date),
        "Paper": both.bayes.map("{:.3f}".format),
        "marmam": both["median"].map("{:.3f}".format),
        "Gap": gap.map("{:+.3f}".format),
    }
    publish_table("grey-seal-born", pd.DataFrame(shown))
    assert len(both) == 7
    assert (gap.abs() <= both.colony.map({"Pictou Island": 0.04}).fillna(0.02)).all()


def test_transects_as_separate_samples_converge_and_match_table_1():
    run = core.fit("grey-seal", settings={"aggregate": False})
    assert run.verdict.converged
    dates = run.table("birth_dates").set_index("percent")["median"]
    published = {0: ("2020-11-30", "2020-12-07"), 1: ("2020-12-11", "2020-12-15")}
    published |= {50: ("2020-12-22", "2020-12-26"), 95: ("2021-01-03", "2021-01-06")}
    for percent, (lower, upper) in published.items():
        assert pd.Timestamp(lower) <= dates[percent] <= pd.Timestamp(upper)


def test_the_tuned_and_literal_files_agree_on_sable():
    settings = {"parameterization": "literal", "iter": 60_000, "burnin": 10_000, "extend": False}
    gaps = gaps_in_standard_errors(core.fit("grey-seal"), core.fit("grey-seal", settings=settings))
    assert len(gaps) > 20
    assert gaps.abs().max() < 3.5
