"""Full-length comparisons with Mosnier et al. 2023."""

import pandas as pd
import pytest

from marmam import core
from support import FIXTURES, calculate, gaps_in_standard_errors, publish_table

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


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
def test_southwest_nova_scotias_late_mode_is_found_with_any_seed(seed):
    settings = {"colony": "Southwest Nova Scotia"}
    run = core.fit("grey-seal", example="canada-2021", seed=seed, settings=settings, figures=False)
    upper = run.table("birth_dates").query("percent == 50").upper.item()
    assert run.verdict.converged
    assert abs((upper - pd.Timestamp("2020-12-26")).days) <= 1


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

    assert len(both) == 28
    assert both.median_ours.between(both.lower, both.upper).all()
    assert gap.abs().max() <= 3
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
    assert gap.abs().max() <= 0.015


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
    assert len(gaps) > 20  # not all: those with an ESS under 100 in the literal file have no sound error to test with
    assert gaps.abs().max() < 3.5


# Table 1, for the days aggregated unless named: the dates of 50% and 95% of births, and the percent born by 11 January.
DESIGNS = {
    "base": ("21 Dec", "3 Jan", 99.3, 98.4, 99.7),
    "Transects": ("24 Dec", "4 Jan", 99.2, 98.6, 99.6),
    "Transects, first half": ("23 Dec", "7 Jan", 97.9, 94.9, 99.1),
    "Transects, second half": ("22 Dec", "6 Jan", 98.2, 96.5, 99.2),
    "First half": ("20 Dec", "2 Jan", 99.5, 97.9, 99.9),
    "Second half": ("21 Dec", "7 Jan", 97.2, 94.9, 98.7),
    "Weekly": ("21 Dec", "3 Jan", 99.3, 98.1, 99.8),
    "Weeks 1, 2, 3": ("21 Dec", "1 Jan", 99.7, 98.7, 100),
    "Weeks 3, 4, 5": ("23 Dec", "6 Jan", 98.6, 95.9, 99.8),
    "Weeks 5, 6, 7": ("23 Dec", "5 Jan", 98.0, 94.9, 99.5),
    "Weeks 1, 2": ("21 or 31 Dec", "22 Jan", 81.7, 0.4, 100),
    "Weeks 2, 3": ("21 Dec", "29 Dec", 100, 99.9, 100),
    "Weeks 3, 4": ("23 Dec", "3 Jan", 99.6, 96.9, 100),
    "Weeks 4, 5": ("24 Dec", "7 Jan", 98.3, 95.4, 99.7),
    "Weeks 5, 6": ("27 Dec", "7 Jan", 98.1, 94.7, 99.5),
    "Weeks 6, 7": ("19 Dec", "6 Jan", 97.5, 92.2, 99.5),
    "Weeks 1, 3, 5, 7": ("20 Dec", "3 Jan", 99.0, 97.4, 99.7),
    "Weeks 1, 3": ("20 Dec", "1 Jan", 99.7, 98.1, 100),
    "Weeks 3, 5": ("25 Dec", "6 Jan", 98.4, 95.2, 99.6),
    "Weeks 5, 7": ("24 Dec", "8 Jan", 96.9, 92.4, 99.1),
}


def test_the_survey_designs_move_the_answer_as_in_table_1():
    run = core.batch("grey-seal:survey-designs")
    assert not run.record["batch"]["failed"]
    rows, overlapping = [], []
    for name, own in run.table("comparison").groupby("fit", sort=False):
        paper, born = (
            DESIGNS[name],
            100 * own.query("table == 'proportion_born'")[["estimate", "lower", "upper"]].iloc[0],
        )
        middle, late = days(own.query("table == 'birth_dates'").date).iloc[2:]
        shares = ("{:.1f} ({:.1f} to {:.1f})".format(*share) for share in (paper[2:], born))
        label = name.replace("base", "All days") + " (not converged)" * (own.converged.iloc[0] == "no")
        rows.append((label, paper[0], middle, paper[1], late, *shares))
        overlapping.append(born.lower <= paper[4] and born.upper >= paper[3])
    columns = ["Design", "50%: paper", "marmam", "95%: paper", "marmam", "Percent born by 11 Jan: paper", "marmam"]
    publish_table("grey-seal-designs", pd.DataFrame(rows, columns=columns))
    assert len(rows) == len(DESIGNS)
    assert all(overlapping)


def test_the_priors_move_the_middle_date_by_a_few_days_at_most():
    changes = core.batch("grey-seal:priors").table("comparison").query("quantity.str.endswith('percent 50')")
    assert len(changes) == 6
    assert changes.change.abs().max() <= 3


# Table 2b: the date of 50% of births.
MBD = {
    "Sable Island": "22 Dec",
    "Southwest Nova Scotia": "20 Dec",
    "Hay Island": "31 Dec",
    "Brion Island": "1 Jan",
    "Henry Island": "6 Jan",
    "Pictou Island": "14 Jan",
    "Saddle Island": "10 Jan",
}


def test_mbd_matches_tables_2b_and_3_in_whole_days_and_outside_the_gulf_when_exact():
    fits = [calculate("grey-seal:mbd", None, "canada-2021", time_step=step)[0] for step in ("exact", "day")]
    paper = pd.read_csv(PUBLISHED / "grey_seal_proportion_born.csv", comment="#", parse_dates=["date"])
    every = paper[paper.colony.isin(MBD)].groupby(["colony", "date"]).mbd.last()
    paper = paper.sort_values("count").groupby("colony").last().loc[list(MBD)].set_index("date", append=True).mbd
    born = [tables["proportion_born"].set_index(["colony", "date"])["median"] for tables in fits]
    middle = [tables["birth_dates"].query("percent == 50").set_index("colony")["median"] for tables in fits]
    rows = [
        (
            colony,
            MBD[colony],
            *(days(dates)[colony] for dates in middle),
            *(f"{x[colony, date]:.3f}" for x in (paper, *born)),
        )
        for colony, date in paper.index
    ]
    rms = [((shares[every.index] - every) ** 2).mean() ** 0.5 for shares in born]
    rows.append((f"RMS gap over all {len(every)} shares", "", "", "", "", *(f"{gap:.3f}" for gap in rms)))
    columns = ["Colony", "50% born: paper", "Exact", "By day", "Share born: paper", "Exact", "By day"]
    publish_table("grey-seal-mbd", pd.DataFrame(rows, columns=columns))
    assert (abs(born[0][paper.index] - paper).iloc[:4] <= [0.001, 0.01, 0.01, 0.03]).all()
    assert rms[1] < 0.01
    published = pd.to_datetime(pd.Series({c: f"{d} {2020 + d.endswith('Jan')}" for c, d in MBD.items()}))
    assert (middle[1] - published).dt.days.abs().max() <= 1
