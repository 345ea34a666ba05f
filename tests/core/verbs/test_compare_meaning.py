"""A comparison must not misread data, or put its runs in the wrong order."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core import InputError
from marmam.core._reports import Language, step_title, what_changed
from marmam.core._runs import (
    Bridge,
    BridgeStep,
    Change,
    ComparedRun,
    ComparedStock,
    ComparedTake,
    ComparisonRecord,
    DifferenceCounts,
)
from marmam.core._verbs.comparing.planning import planned_steps
from marmam.core._verbs.comparing.side import Side
from support.jags_stocks import JagsStock

pytestmark = pytest.mark.usefixtures("no_drawing")

GROWING = """model {
  r ~ dnorm(0.08, 400)
  middle ~ dnorm(log(8000), 1)
  for (t in 1:length(y)) { N[t] <- exp(middle + r * (t - length(y) / 2)); y[t] ~ dlnorm(log(N[t]), 400) }
}"""


def surveys(first, last):
    return np.round(8000 * 1.08 ** (np.arange(first, last + 1) - 2020.0))


def in_jags(out, y, code=GROWING, **nodes):
    stock = JagsStock(code, {"y": y}, {"abundance": "N", "surveys": "y", "first_year": 2015, **nodes}, "r,N")
    return stock.fit(out, iter=400, extend=False, advice_year=2026)


def trend(out, counts, catches=None, **settings):
    data = {"counts": counts} if catches is None else {"counts": counts, "catches": catches}
    usual = {"taxon": "pinniped", "draws": 200, "advice_year": 2026, "multiplier": 1}
    return core.fit("generic:trend", data=data, settings=usual | settings, out=out, figures=False, progress=False)


def counts(first, last):
    return pd.DataFrame({"year": range(first, last + 1), "estimate": surveys(first, last), "se": 700})


def pbr(out, taxon="cetacean", **columns):
    settings = {"taxon": taxon, "advice_year": 2026}
    table = pd.DataFrame(columns).assign(cv=0.3)
    return core.fit("generic:pbr", data={"stocks": table}, settings=settings, out=out, figures=False, progress=False)


def cetacean_pbr(estimate):
    return 0.01 * estimate / np.exp(0.842 * np.sqrt(np.log(1 + 0.3**2)))


def compare(*runs, out="both", **options):
    return core.compare(*runs, out=out, cores=1, progress=False, **options)


def steps(old, new):
    return [step_title(step.changes, Language()) for step in planned_steps(Side(old), Side(new))][1:]


@pytest.fixture(scope="module")
def from_2015(tmp_path_factory):
    return in_jags(tmp_path_factory.mktemp("jags") / "old", surveys(2015, 2024))


def test_a_first_year_changes_with_the_data_that_it_dates(from_2015):
    both = compare(from_2015, in_jags("new", surveys(2007, 2025), first_year=2007), bridge=True)
    bridge = both.table("bridge")
    assert bridge.step[1:].tolist() == ["New rows of yearly + Setting stock.first_year"]
    assert bridge.abundance.tolist() == pytest.approx([8000 * 1.08**4] * 2, rel=0.02)
    assert "the data would be misread" in core.summary(both)


def test_a_unit_changes_with_the_data_and_the_priors_and_revises_no_row(from_2015):
    new = in_jags("new", surveys(2015, 2025) / 1000, GROWING.replace("8000", "8"), unit=1000)
    assert steps(from_2015, new) == ["New rows of yearly + File model + Setting stock.unit"]
    rows = compare(from_2015, new).table("differences").query("kind == 'row'")
    assert rows[["item", "change"]].to_numpy().tolist() == [["year = 2025", "added"]]


def test_a_corrected_first_year_is_a_setting_of_the_same_stock(from_2015):
    new = in_jags("new", surveys(2015, 2024), first_year=2016)
    assert steps(from_2015, new) == ["Setting stock.first_year"]
    assert "row" not in compare(from_2015, new).table("differences").kind.tolist()


def test_a_survey_that_fills_a_blank_is_new(from_2015):
    old = in_jags("old", np.append(surveys(2015, 2023), np.nan))
    assert steps(old, from_2015) == ["New rows of yearly"]
    assert "one new row in the table yearly, for 2024" in core.summary(compare(old, from_2015))


def test_a_multiplier_is_joined_only_to_counts_in_other_terms_and_a_last_year_to_new_rows():
    old = trend("old", counts(2015, 2023), multiplier=2, last_year=2023)
    longer = trend("longer", counts(2015, 2025), multiplier=3, last_year=2025)
    assert steps(old, longer) == ["New rows of counts + Setting last_year", "Setting multiplier"]
    doubled = trend("doubled", counts(2015, 2023) * [1, 2, 2], last_year=2023)
    assert steps(old, doubled) == ["Revised rows + Setting multiplier"]


def test_a_new_table_is_new_rows_and_another_spelling_is_not():
    old = trend("old", counts(2015, 2023).assign(site="Reef"))
    new = trend("new", counts(2015, 2024).assign(site="REEF"), pd.DataFrame({"year": [2023, 2024], "catch": 10}))
    both = compare(old, new)
    assert "3 new rows in the tables counts and catches, for 2023 and 2024." in core.summary(both)
    (added,) = both.table("differences").query("kind == 'row'").new
    assert "cv = 0.06431" in added.split(", ")  # 700 / 10,884


def test_one_unnamed_estimate_is_compared_with_the_next_but_not_with_another_stock():
    old = pbr("old", year=[2020], estimate=[5200])
    both = compare(old, pbr("new", year=[2025], estimate=[6100]), bridge=True)
    bridge = both.table("bridge")
    assert "region" not in bridge
    assert bridge["take"].tolist() == pytest.approx([cetacean_pbr(5200), cetacean_pbr(6100)], rel=1e-3)
    assert "a change of +17%" in core.summary(both)
    for name, taxon, estimate in (("larger", "cetacean", 610_000), ("seals", "pinniped", 6100)):
        with pytest.raises(InputError, match="do not seem to be of one stock"):
            compare(old, pbr(name, taxon, year=[2025], estimate=[estimate]), out="other")


def test_a_replaced_estimate_has_its_step_and_a_document_refuses_the_wrong_order():
    names = ["North", "South"]
    old = pbr("old", stock=names, year=[2020, 2019], estimate=[5200, 12_000])
    new = pbr("new", stock=names, year=[2020, 2025], estimate=[5400, 9000])
    south = compare(old, new, bridge=True).table("bridge").query("region == 'South'")
    assert south.step.tolist() == ["Earlier assessment", "Revised rows", "New rows of stocks"]
    assert south["take"].tolist() == pytest.approx(cetacean_pbr(np.array([12_000, 12_000, 9000])), rel=1e-3)
    for since in (new, compare(new, old, out="backwards")):
        with pytest.raises(InputError, match="not the earlier assessment"):
            core.advice(old, since=since)


def test_a_waiver_is_not_stored_if_the_comparison_would_then_be_refused():
    old = trend("old", counts(2015, 2023))
    new = trend("new", counts(2015, 2024))
    both = compare(old, new)
    record = (new.path / "run.json").read_bytes()
    with pytest.raises(InputError, match="the waiver was not stored"):
        core.advice(new, settings={"waive": {"size": "The panel accepts it"}}, since=both)
    assert (new.path / "run.json").read_bytes() == record
    with pytest.raises(InputError, match="The waiver was stored"):
        core.advice(new, settings={"waive": {"size": "The panel accepts it"}}, with_batch=old)


def run_with(takes, advice_year):
    hunts = [
        ComparedTake(hunt={"share": name}, name=f"{name} adults", take=take, basis="rule", counts="landed")
        for name, take in zip(("5%", "50%"), takes, strict=True)
    ]
    stock = ComparedStock(region="", advice_year=advice_year, takes=hunts)
    return ComparedRun(label="", model="", fit_hash="", statistic="", converged=True, last_year=2024, stocks=[stock])


def test_the_sentences_give_each_hunt_whole_animals_and_a_year_that_is_out_of_step():
    old = run_with([637.38, 400], 2026)
    new = run_with([647, 200], 2037)
    bridge = Bridge(steps=[BridgeStep(changes=[Change("advice year")], run=new)])
    record = ComparisonRecord(runs=[old, new], differences=[DifferenceCounts(checks=["recency"])], bridge=bridge)

    def said(record, language):
        return " ".join(one.text for one in what_changed(record, language, in_full=True))

    english = said(record, Language())
    for part in ("+1.5%", "-50%", "advice: +10.", "advice: -200.", "is for 2037", "The check recency has"):
        assert part in english
    assert "2037" not in said(replace(record, runs=[old, replace(new, last_year=2035)]), Language())
    french = Language("fr")
    said(record, french)
    assert set(french.untranslated) <= {"5% adults", "50% adults"}
