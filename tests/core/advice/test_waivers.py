"""A review panel's waivers: what they lift, and the record that is kept of them."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core
from support import FIXTURES
from support.stocks import advised, fit_stock, sound_stock, surveys_of

pytestmark = pytest.mark.usefixtures("no_drawing")
REASON = "Killer whale predation <near K>; see the {2025} review"
QUICK = {"replicates": 100, "rule": "equilibrium"}
FALLING = {"surveys": surveys_of(np.linspace(3000, 1010, 8))}
CRITICAL = {"carrying_capacity": np.full(200, 4000.0), "capacity_from": "prior"}
RULE = {"rule": {"rule": "equilibrium"}}
POOR_FIT = {"own_checks": [core.Judgement("fit", "fail", "")], **RULE}

# Each is the stock, the rest of what is given, the name that is waived, and the take without the waiver and with it.
CASES = {
    "a fall, by its check": (FALLING, RULE, "trend", 0, 50),
    "a fall, by its step, which leaves the zone unknown": (FALLING, RULE, "unexplained_loss", 0, 30),
    "a low last survey": ({"surveys": surveys_of([700] * 6 + [750, 800])}, RULE, "last_survey", 21.4, 50),
    "a critical zone, by its check": (CRITICAL, RULE, "status", 0, 50),
    "a critical zone, by its step": (CRITICAL, RULE, "near_limit", 0, 30),
    "old surveys, by their check": ({}, {"advice_year": 2034, **RULE}, "recency", 15, 50),
    "old surveys, by their step": ({}, {"advice_year": 2034, **RULE}, "old_surveys", 15, 30),
    "a small stock": ({}, {"gave_recovery_factor": False}, "size", 12, 30),
    "a growth rate that is its prior": ({"growth_is_prior": True}, RULE, "information", 30, 50),
    "a poor fit": ({"surveys": surveys_of([1500] * 8)}, POOR_FIT, "fit", 30, 50),
    "another check than the one that failed": (FALLING, RULE, "size", 0, 0),
    "a step that holds a failure to converge": (
        {"surveys": surveys_of([1500] * 8)},
        {"converged": False, **RULE},
        "little_known",
        30,
        30,
    ),
}


@pytest.mark.parametrize(("parts", "given", "name", "without", "waived"), CASES.values(), ids=CASES)
def test_a_waiver_lifts_its_own_effect_and_no_other(parts, given, name, without, waived):
    found = advised(sound_stock(**parts), waive={name: REASON}, **given)
    row = found.tables["advised_take"].iloc[0]
    assert (row.without_waivers, row["take"]) == pytest.approx((without, waived), abs=0.06)
    assert REASON in row.why


def test_a_waived_check_keeps_its_status_but_not_its_hold_on_the_zone():
    found = advised(sound_stock(**FALLING), waive={"trend": REASON})
    assert found.checks["trend"] == "fail"
    assert (found.record.zone_without_waivers, found.record.standing.zone) == ("unknown", "healthy")
    assert REASON in found.tables["take_steps"].set_index("step").why["unexplained_loss"]


def test_a_waived_jump_is_taken_for_a_real_rise():
    surveys = pd.read_csv(FIXTURES / "cases/advice/new_method.csv")
    stock = sound_stock(today=18_000, surveys=surveys.assign(year=surveys.year - 5))
    found = advised(stock, waive={"jump": REASON})
    assert advised(stock).take[1] < 50
    assert (found.checks["jump"], found.take) == ("caution", ("pbr", 540))


@pytest.mark.parametrize("is_projected", [False, True])
def test_advice_stores_a_waiver_and_every_output_gives_its_reason_and_the_take_without_it(is_projected):
    import openpyxl

    run = fit_stock(sound_stock(**FALLING))
    if is_projected:
        core.project(run, settings=QUICK)
    fitted_at = run.record["created"]
    core.advice(run, out="en.html", settings={"waive": {"trend": REASON}})
    run = core.Run(run.path)
    workbook = core.export(run, to="xlsx")
    outputs = [
        core.summary(run),
        core.summary(run, table="advised_take"),
        html.unescape(run.file("report.html").read_text("utf-8")),
        html.unescape(Path("en.html").read_text("utf-8")),
        " ".join(str(row[0]) for row in openpyxl.load_workbook(workbook)["Headline"].values),
    ]
    assert run.record["created"] == fitted_at
    assert run.table("advised_take")["take"].item() == pytest.approx(50 if is_projected else 30, abs=1)
    assert "<near K>" not in run.file("report.html").read_text("utf-8")
    for output in outputs:
        assert REASON in output
        assert "With no waiver, no take would be advised" in output
    french = html.unescape(core.advice(run, lang="fr", out="fr.html").read_text("utf-8"))
    assert REASON in french
    assert "Sans dérogation, aucun prélèvement" in french


def test_project_keeps_the_fits_waivers_and_says_when_it_drops_another():
    run = fit_stock(sound_stock(**FALLING), given={"waive": {"size": "They are many"}})
    run = core.project(run, settings=QUICK | {"waive": {"trend": REASON}})
    assert list(run.table("waivers").waived) == ["size", "trend"]
    run = core.project(run, settings=QUICK)
    assert list(run.table("waivers").waived) == ["size"]
    assert "The waiver of trend no longer applies" in " ".join(run.warnings)
    assert "waivers" not in core.project(run, settings=QUICK | {"waive": {}}).table_names


def test_a_waiver_that_is_carried_into_another_years_data_is_flagged_until_it_is_given_again():
    def refit(run, last_year, **settings):
        counts = pd.DataFrame({"year": np.arange(2012, last_year + 1), "estimate": 5000, "cv": 0.1})
        return core.fit(run, data={"counts": counts}, settings=settings, figures=False)

    first = refit("generic:trend", 2024, taxon="pinniped", waive={"trend": REASON})
    second = refit(first, 2025)
    assert "carried" not in core.summary(first)
    assert second.table("waivers").values.tolist() == [["trend", REASON, 2024, True]]
    assert "was given for the data to 2024" in " ".join(second.warnings)
    assert "was given for the data to 2024" in core.summary(core.project(second, settings=QUICK))
    assert "carried" not in core.summary(core.project(second, settings=QUICK | {"waive": {"trend": "Still so"}}))


def test_a_batch_gives_each_fits_waivers_and_the_take_without_them():
    counts = pd.DataFrame({"year": np.arange(2012, 2025), "estimate": np.geomspace(9000, 3000, 13), "cv": 0.1})
    settings = {"taxon": "pinniped", "waive": {"trend": REASON}}
    core.fit("generic:trend", data={"counts": counts}, settings=settings, out="run", figures=False)
    Path("batch.toml").write_text('assessment = "run/assessment.toml"\n[variants.Unwaived]\nsettings.waive = {}\n')
    batch = core.batch("batch.toml", out="batch", progress=False)
    shown = core.summary(batch, table="by_fit_advised_take")
    assert f'base: Waived: trend. The reason given is "{REASON}".' in shown
    assert "base: With no waiver, no take would be advised." in shown
    assert "waivers" not in set(batch.table("comparison").table)


@pytest.mark.parametrize(
    ("typed", "reason"), [('"North Bay" #2 was missed', '"North Bay" #2 was missed'), ('"Site #2"', "Site #2")]
)
def test_a_reason_is_not_cut_short_at_a_hash_sign(typed, reason):
    assert core.parse_settings([f"waive.trend={typed}"]) == {"waive": {"trend": reason}}


def test_a_refit_says_that_it_lacks_a_waiver_that_came_after_the_fit():
    run = fit_stock(sound_stock(**FALLING))
    page = core.advice(run, out="advice.html", settings={"waive": {"trend": REASON}}).read_text("utf-8")
    assert "must then be given again" in page
    assert "had a waiver of trend" in " ".join(core.fit(run.path / "assessment.toml").warnings)


def test_a_waiver_in_a_file_that_does_not_date_it_is_questioned():
    model = fit_stock(sound_stock()).model
    Path("mine.toml").write_text(f'model = "{model}"\n[settings]\nwaive = {{trend = "From last year"}}\n')
    assert "does not say for which year's data" in " ".join(core.fit("mine.toml").warnings)


@pytest.mark.parametrize(
    ("waive", "message"),
    [
        ({"convergence": REASON}, "convergence cannot be waived"),
        ({"scale": REASON}, "scale cannot be waived"),
        ({"start": REASON}, "start cannot be waived"),
        ({"trnd": REASON}, "no check or step named 'trnd'. Did you mean 'trend'"),
        ({"trend": ""}, "needs a reason"),
        ({"trend": True}, "needs a reason"),
        ({"trend": "yes"}, "needs a reason"),
        ("trend", "Name the check, and give the reason"),
    ],
)
def test_a_wrong_waiver_is_refused_and_changes_nothing(waive, message):
    with pytest.raises(core.InputError, match=message):
        fit_stock(sound_stock(), given={"waive": waive})
    assert not Path("runs").exists() or not list(Path("runs").iterdir())
    run = fit_stock(sound_stock())
    for verb in (core.project, core.advice):
        with pytest.raises(core.InputError, match=message):
            verb(run, settings={"waive": waive})
    assert core.Run(run.path).record == run.record


def test_a_models_own_check_can_be_waived_and_a_name_that_is_none_does_not_lose_the_fit():
    thin = core.Results(checks=[core.Judgement("body", "fail", "The animals are thin.")])
    run = fit_stock(sound_stock(), thin, given={"waive": {"body": REASON}})
    assert core.project(run, settings=QUICK).table("advised_take").basis.item() == "rule"
    with pytest.raises(core.InputError, match="no check or step named 'blubber'") as refusal:
        fit_stock(sound_stock(), thin, given={"waive": {"blubber": REASON}})
    assert "The fit itself is saved" in refusal.value.__notes__[0]
