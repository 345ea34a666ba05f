"""Counts of part of a stock: the check `whole_stock`, and the multiplier."""

import numpy as np
import pandas as pd
import pytest

from marmam import core
from support import calculate

pytestmark = pytest.mark.usefixtures("no_drawing")
YEARS = np.arange(2003, 2025, 3)
PUPS = np.array([2123, 2285, 2766, 2800, 2950, 2870, 3010, 2940])
SHORT = {"chains": 2, "iter": 3000, "extend": False, "taxon": "pinniped", "advice_year": 2025}


def surveys(heading="estimate", values=PUPS, **more):
    return pd.DataFrame({"year": YEARS, heading: values, "cv": 0.1, **more})


def verdict(table, **settings):
    heading = table.columns[1]
    settings = {"columns": {"stocks.estimate": heading}, "taxon": "pinniped"} | settings
    run = core.fit("generic:pbr", data={"stocks": table.tail(1)}, settings=settings, progress=False)
    return {one.check: one.status for one in run.checks}["whole_stock"]


@pytest.mark.parametrize(
    "heading",
    ["PupCount", "calves", "Births", "hauled out", "Encounter rate", "Dénombrement", "Nouveau-nés", "Indice"],
)
def test_a_heading_that_speaks_of_part_of_the_stock_fails(heading):
    assert verdict(surveys(heading)) == "fail"


def test_other_headings_pass_and_a_named_column_with_no_errors_is_a_caution():
    for heading in ("Population", "Accurate estimate", "County abundance", "Niveau"):
        assert verdict(surveys(heading)) == "pass"
    assert verdict(surveys("Seals").drop(columns="cv"), default_cv=0.2) == "caution"
    assert verdict(surveys("estimate", np.log(PUPS))) == "fail"
    assert verdict(surveys("pups"), multiplier=1) == "pass"


def test_a_count_of_pups_gives_its_trend_but_no_take_until_it_has_a_multiplier():
    run = core.fit("generic", data={"surveys": surveys("pups")}, settings=SHORT, out="pups", progress=False)
    assert run.table("advised_take").basis.item() == "no-advice" and run.table("standing").zone.item() != "healthy"
    said = core.summary(run)
    assert "Animals counted in 2024" in said and "--set multiplier=" in said and "  PBR" not in said
    assert "laissés en anglais" not in core.advice(run, lang="fr", out="fr.html").read_text()
    assert verdict(surveys()) == "pass"

    whole = core.fit(run, settings={"multiplier": "4,0.25"}, out="whole", progress=False)
    before, after = (one.table("abundance").iloc[-1] for one in (run, whole))
    assert after["median"] == pytest.approx(4 * before["median"], rel=0.06)
    log_sds = [np.log(row.upper / row.lower) / (2 * 1.96) for row in (before, after)]
    assert log_sds[1] == pytest.approx(np.hypot(log_sds[0], np.sqrt(np.log1p(0.25**2))), rel=0.12)


def test_a_series_that_is_named_for_pups_fails_too():
    settings = SHORT | {"iter": 100}
    run = core.fit("generic", data={"surveys": surveys(series="pup census")}, settings=settings, progress=False)
    assert ("whole_stock", "fail") in {(one.check, one.status) for one in run.checks}


def test_the_whales_model_takes_a_multiplier_with_its_error():
    def last_year(**settings):
        table = calculate("whales", example="simulated", min_ess=300, **settings)[0]["depletion"]
        return table.iloc[-1]

    plain = last_year()
    assert last_year(multiplier=[1.3])["median"] > plain["median"]
    assert last_year(multiplier=[1, 0.4]).sd > 1.5 * plain.sd
