"""Each step of the advised take, on a stock of 1,000 whose PBR is 30 and whose surplus is 50."""

import itertools

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core._advice import OtherResults, advice_results
from marmam.core._reports import Language
from marmam.core._reports.ledger_sentences import removals_sentence, shown_takes
from marmam.core._reports.rule_sentences import pbr_sentence, rule_sentence
from support.stocks import MODEL, advised, losing_some, reviewed, sound_stock, surveys_of

STEPS = ["start", "little_known", "last_survey", "unexplained_loss", "near_limit", "old_surveys", "small_stock"]
SURPLUS = {"rule": "equilibrium"}
UNDER_A_RULE = {"rule": SURPLUS}
NO_PBR = {"r_max": None, "recovery_factor": None}
INDEX_ALONE = surveys_of([50] * 8).rename(columns={"estimate": "index"})
LOW_LAST_SURVEY = surveys_of([700] * 6 + [750, 800])
LOG_SD = np.sqrt(np.log1p(0.1**2))
LOW_SURVEYS_PBR = 0.03 * np.cbrt(700 * 750 * 800) * np.exp(-0.842 * LOG_SD / np.sqrt(3))  # of the last five years
WITH_A_FUTURE = core.Model(name="m", title="", results=None, projection=core.Dynamics())
NO_ADVICE = ("no-advice", None)
NO_TAKE = ("no-take", 0)


def failed(*checks):
    return {"own_checks": [core.Judgement(check, "fail", "") for check in checks]}


def killed_last(animals):
    return {"removals": np.append(np.zeros(29), animals)}


def against(capacity):
    return {"carrying_capacity": np.broadcast_to(capacity, 200).astype(float), "capacity_from": "prior"}


def steps_that_mattered(found):
    return [line.step for line in found.record.takes[0].steps[1:] if line.matters]


# Each is what differs in the stock, what the checks and the rule are given, the advice, and the steps that gave it.
CASES = {
    "a sound stock gets the rule's quota": ({}, UNDER_A_RULE, ("rule", 50), []),
    "with no rule it gets PBR": ({}, {}, ("pbr", 30), []),
    "with no rule and no PBR": (NO_PBR, {}, NO_ADVICE, []),
    "a sound stock needs no PBR for its quota": (NO_PBR, UNDER_A_RULE, ("rule", 50), []),
    "removals in other units": ({"removals": np.full(30, 5000.0)}, UNDER_A_RULE, NO_ADVICE, []),
    "a count of part of a stock outranks its fall": ({}, failed("whole_stock", "trend"), NO_ADVICE, []),
    "falling surveys": ({"surveys": surveys_of(np.linspace(3000, 1010, 8))}, {}, NO_TAKE, ["unexplained_loss"]),
    "a plugin's own failed trend": ({}, failed("trend"), NO_TAKE, ["unexplained_loss"]),
    "a critical stock": (against(4000), {}, NO_TAKE, ["near_limit"]),
    "a critical stock with no PBR": (against(4000) | NO_PBR, {}, NO_TAKE, ["near_limit"]),
    "a 65% chance of being above the limit": (
        against([2000] * 130 + [4000] * 70),
        {},
        ("pbr", 15),
        ["near_limit"],
    ),
    "a poor fit cannot use an index": ({"surveys": INDEX_ALONE}, failed("fit"), NO_ADVICE, ["little_known"]),
    "a poor fit with no PBR": (NO_PBR, UNDER_A_RULE | failed("fit"), NO_ADVICE, ["little_known"]),
    "a poor fit below its surveys keeps its own PBR": (
        {"surveys": surveys_of([1500] * 8)},
        UNDER_A_RULE | failed("fit"),
        ("pbr", 30),
        ["little_known"],
    ),
    "a poor fit keeps a quota that is under PBR": (
        {"growth": 1.02},
        UNDER_A_RULE | failed("fit"),
        ("rule", 20),
        ["little_known"],
    ),
    "a cautious stock whose PBR is lower": (against(2000), UNDER_A_RULE, ("pbr", 30), ["little_known"]),
    "a cautious stock whose quota is lower": (against(2000) | {"growth": 1.02}, UNDER_A_RULE, ("rule", 20), []),
    "a cautious stock whose rule allows none": (against(2000) | {"growth": 1.02}, {"rule": {}}, ("rule", 0), []),
    "a cautious stock with no PBR": (against(2000) | NO_PBR, UNDER_A_RULE, NO_ADVICE, ["little_known"]),
    "too few surveys": ({"surveys": surveys_of([1000] * 2)}, UNDER_A_RULE, ("pbr", 30), ["little_known"]),
    "no surveys": ({"surveys": None}, UNDER_A_RULE, ("pbr", 30), ["little_known"]),
    "a growth rate that is only its prior": ({"growth_is_prior": True}, UNDER_A_RULE, ("pbr", 30), ["little_known"]),
    "an uninformed parameter may be the growth rate": (
        {"uninformed": ["r is its prior"]},
        UNDER_A_RULE,
        ("pbr", 30),
        ["little_known"],
    ),
    "an uninformed parameter that is not the growth rate": (
        {"uninformed": ["K is its prior"], "growth_is_prior": False},
        UNDER_A_RULE,
        ("rule", 50),
        [],
    ),
    "a level stock whose future grows by a tenth a year": (
        {"growth": 1.1},
        UNDER_A_RULE | {"model": WITH_A_FUTURE},
        ("pbr", 30),
        ["little_known"],
    ),
    "a last survey well below the fit": (
        {"surveys": LOW_LAST_SURVEY},
        UNDER_A_RULE,
        ("pbr", round(LOW_SURVEYS_PBR, 1)),
        ["last_survey"],
    ),
    "a last year's kill that growth can replace": (killed_last(120), {}, ("pbr", 30), []),
    "a last year's kill that leaves half of the stock": (killed_last(620), {}, ("pbr", 15), ["last_survey"]),
    "a last year's kill that leaves it below its limit": (killed_last(850), {}, NO_TAKE, ["last_survey", "near_limit"]),
    "a kill that the last estimate already shows": (killed_last(620), {"model": WITH_A_FUTURE}, ("pbr", 30), []),
    "a kill that the future starts with": (
        killed_last(620) | {"known_years": 1},
        {"model": WITH_A_FUTURE},
        ("pbr", 15),
        ["last_survey"],
    ),
    "a survey of 6 years ago": ({}, UNDER_A_RULE | {"advice_year": 2026}, ("pbr", 30), ["little_known"]),
    "a survey of 8 years ago": ({}, {"advice_year": 2028}, ("pbr", 30), []),
    "a survey of 14 years ago": ({}, {"advice_year": 2034}, ("pbr", 15), ["old_surveys"]),
    "a survey of 20 years ago": ({}, {"advice_year": 2040}, NO_ADVICE, ["old_surveys"]),
    "a fit that names no survey and ends 14 years ago": (
        {"surveys": None},
        {"advice_year": 2034},
        ("pbr", 15),
        ["old_surveys"],
    ),
    "an index of one year makes old surveys no newer": (
        {"surveys": pd.concat([surveys_of([1000] * 4, last_year=2000), INDEX_ALONE.tail(1)])},
        {},
        NO_ADVICE,
        ["old_surveys"],
    ),
    "nor does an estimate with a CV of 2": (
        {"surveys": pd.concat([surveys_of([1000] * 4, last_year=2000), surveys_of([1000], cv=2)])},
        {},
        NO_ADVICE,
        ["old_surveys"],
    ),
    "less than one animal in a century": ({"r_max": 0.0001}, {"advice_year": 2039}, NO_TAKE, ["old_surveys"]),
    "a low recovery factor does not free a small stock's quota": (
        {"recovery_factor": 0.1},
        UNDER_A_RULE,
        ("pbr", 6),
        ["little_known"],
    ),
    "a small stock with the usual recovery factor": ({}, {"gave_recovery_factor": False}, ("pbr", 12), ["small_stock"]),
    "a small stock whose model has a factor of its own": (
        {"recovery_factor": 0.25},
        {"gave_recovery_factor": False},
        ("pbr", 15),
        [],
    ),
}


@pytest.mark.parametrize(("parts", "given", "expected", "steps"), CASES.values(), ids=CASES)
def test_each_step_lowers_the_take_as_its_evidence_says(parts, given, expected, steps):
    found = advised(sound_stock(**parts), **given)
    ledger = found.tables["take_steps"]
    assert found.take == expected
    assert steps_that_mattered(found) == steps
    assert list(ledger.step) == STEPS
    assert ledger["take"].dropna().is_monotonic_decreasing
    assert ledger["take"].iloc[-1] == pytest.approx(found.tables["advised_take"]["take"].item(), nan_ok=True)
    assert ledger.why.str.endswith(".").all()


@pytest.mark.parametrize("given", [{"converged": False}, failed("fit"), failed("reference"), failed("moult")])
def test_a_model_that_is_set_aside_gives_way_to_the_surveys_own_n_min(given):
    n_min = reviewed(sound_stock()).stocks[""].trend.n_min
    assert 900 < n_min < 1000
    assert advised(sound_stock(), rule=SURPLUS, **given).take == ("pbr", round(0.03 * n_min, 1))


@pytest.mark.parametrize("check", ["fit", "reference", "trend", "whole_stock", "moult"])
def test_no_failed_check_raises_the_take(check):
    rng = np.random.default_rng(1)
    for size, growth, rule in itertools.product([700, 1400], [1.01, 1.05], [None, SURPLUS]):
        stock = sound_stock(growth=growth, surveys=surveys_of(size * rng.lognormal(0, 0.2, 8)))
        _, before = advised(stock, rule=rule).take
        _, after = advised(stock, rule=rule, **failed(check)).take
        assert (after or 0) <= before


@pytest.mark.parametrize(("fall", "least_chance", "most_chance"), [(0.008, 0.6, 0.9), (0.02, 0.9, 0.99)])
def test_an_unexplained_loss_is_subtracted_as_far_as_it_is_believed(fall, least_chance, most_chance):
    stock = sound_stock(surveys=surveys_of(1001 * np.exp(fall * np.arange(14, -1, -2)), cv=0.08))
    yearly, chance = reviewed(stock).stocks[""].fall
    loss = 1000 * yearly * min((chance - 0.6) / 0.3, 1)
    kept = min((1 - chance) / 0.1, 1)
    assert least_chance < chance < most_chance
    assert advised(stock).take == ("pbr", round((30 - loss) * kept, 1))


def test_the_take_follows_the_last_survey_smoothly():
    takes = []
    for last in np.geomspace(1100, 850, 14):  # steps of 2%
        surveys = surveys_of([1200, 1100, 1150, 1050, 1100, 1000, 1050, last])
        takes.append(advised(sound_stock(surveys=surveys)).take[1])
    assert takes[-1] < takes[0] / 2
    assert 0 <= -np.diff(takes).max() <= -np.diff(takes).min() < 0.15 * 30


@pytest.mark.parametrize(("last", "kept"), [(290, 0), (300 * np.exp(0.385 * LOG_SD), 0.5), (400, 1)])
def test_a_last_survey_far_below_the_fit_is_set_against_the_limit_itself(last, kept):
    """The limit is 300, and a survey that is 0.385 of its errors above that has a 65% chance of being above it."""
    found = advised(sound_stock(surveys=surveys_of([last]), **against(1000)))
    takes = found.tables["take_steps"].set_index("step")["take"]
    assert takes.near_limit / takes.unexplained_loss == pytest.approx(kept, abs=0.001)


@pytest.mark.parametrize(("errors", "share"), [(0.99, 0), (1.48, 0.5), (1.95, 0.95 / 0.96), (1.97, 1)])
@pytest.mark.parametrize("rule", [None, SURPLUS], ids=["from PBR", "from a quota"])
def test_the_take_moves_to_a_low_surveys_pbr_with_no_cliff(errors, share, rule):
    last = 1000 * np.exp(-errors * LOG_SD)
    found = advised(sound_stock(surveys=surveys_of([1000] * 3 + [last], every=6)), rule=rule)
    takes = found.tables["take_steps"].set_index("step")["take"]
    own_pbr = 0.03 * last * np.exp(-0.842 * LOG_SD)
    assert takes.last_survey == pytest.approx(takes.little_known + share * (own_pbr - takes.little_known))


def test_a_waiver_of_the_last_survey_does_not_undo_a_recorded_kill():
    found = advised(sound_stock(**killed_last(620)), waive={"last_survey": "It was made in fog"})
    assert found.take == ("pbr", 15)


def test_a_survey_that_is_only_just_low_does_not_close_the_hunt():
    survey = surveys_of([1000 * np.exp(-2 * LOG_SD)])
    found = advised(sound_stock(surveys=survey, **against(3000)))
    assert survey.estimate.item() < found.record.standing.limit
    assert steps_that_mattered(found) == ["last_survey"]


def test_a_possible_fall_withholds_the_word_healthy_but_leaves_the_take_to_its_own_step():
    found = advised(sound_stock(surveys=surveys_of(1000 * np.exp(0.013 * np.arange(14, -1, -2)), cv=0.08)), SURPLUS)
    assert found.record.standing.doubts == ("trend",)
    assert steps_that_mattered(found) == ["unexplained_loss"]


def test_a_small_site_that_was_given_up_long_ago_does_not_end_the_advice():
    large = surveys_of([990] * 8, series="large")
    small = surveys_of([10] * 3, last_year=1996, series="small")
    parts = pd.concat([large, small]).rename(columns={"estimate": "part"})
    assert advised(sound_stock(surveys=parts)).take == ("pbr", 30)


@pytest.mark.parametrize(
    ("losses", "expected"),
    [
        pytest.param({"killed_per_landed": 2}, ("pbr", 15), id="one lost for each landed"),
        pytest.param({"others": 12}, ("pbr", 18), id="other hunts"),
        pytest.param({"killed_per_landed": 2, "others": 12}, ("pbr", 9), id="both"),
        pytest.param({"others": 40}, ("pbr", 0), id="other hunts above PBR"),
    ],
)
def test_a_quota_is_held_to_pbr_by_all_that_is_killed_and_stays_a_landed_quota(losses, expected):
    found = advised(sound_stock(future=losing_some(**losses), growth_is_prior=True), rule=SURPLUS)
    assert found.take == expected
    assert found.tables["advised_take"].counts.item() == "landed"
    assert found.tables["take_steps"]["take"][0] == found.tables["advised_take"].rule_quota.item()


def test_a_loss_comes_out_of_a_landed_quota_in_the_same_units():
    surveys = surveys_of(1000 * np.exp(0.008 * np.arange(14, -1, -2)), cv=0.08)
    _, killed = advised(sound_stock(surveys=surveys), rule=SURPLUS).take
    _, landed = advised(sound_stock(surveys=surveys, future=losing_some(killed_per_landed=2)), rule=SURPLUS).take
    assert killed < 49
    assert landed == pytest.approx(killed / 2, abs=0.1)


def test_the_ledger_gives_the_loss_in_the_units_that_were_subtracted():
    surveys = surveys_of(1000 * np.exp(0.008 * np.arange(14, -1, -2)), cv=0.08)
    found = advised(sound_stock(surveys=surveys, future=losing_some(killed_per_landed=2)), rule=SURPLUS)
    steps = found.tables["take_steps"].set_index("step")
    subtracted = steps["take"].last_survey - steps["take"].unexplained_loss
    assert f"that is {subtracted:.3g} fewer landed" in steps.why.unexplained_loss


def said(stock, **given):
    record = advised(stock, **given).record
    english = Language()
    (take,) = shown_takes(record, english)
    rule = [rule_sentence(record, record.rule, english)] if record.rule else []
    return " ".join([take.headline, take.why, removals_sentence(record, english), *rule, pbr_sentence(record, english)])


def test_a_rule_that_is_overruled_is_given_too_with_the_reason():
    text = said(sound_stock(**against(2000)), rule=SURPLUS | {"quota_step": 0.3})
    assert text.startswith("The advised take is at most 30 animals a year. That is potential biological removal")
    assert "in the cautious zone" in text
    assert "That would be 49.8 animals a year, but the advice above overrules" in text


def test_a_take_that_was_lowered_from_pbr_is_not_called_pbr():
    text = said(sound_stock(), advice_year=2034)
    assert text.startswith("The advised take is at most 15 animals a year, counting all deaths that people cause.")
    assert "last surveyed 14 years ago, so 50% of the take is kept" in text
    assert "(PBR) is 30 a year" in text


def test_pbr_beside_no_take_is_said_not_to_be_a_quota():
    text = said(sound_stock(**against(4000)))
    assert text.startswith("No take is advised. The stock is in the critical zone.")
    assert "(PBR) is 30 a year. It is a limit on all deaths that people cause, and not a quota." in text


def test_a_take_above_pbr_is_not_set_beside_a_claim_that_pbr_limits_it():
    text = said(sound_stock(), rule=SURPLUS)
    assert "The advised take can exceed it" in text
    assert "It is a limit" not in text


@pytest.mark.parametrize(
    ("last_five", "status", "words"),
    [(29, "pass", "within the advice"), (31, "caution", "the recorded removals are above the advice")],
)
def test_recent_removals_are_set_beside_the_advised_take(last_five, status, words):
    stock = sound_stock(removals=np.array([100] * 24 + [last_five] * 5 + [np.nan]))
    assert advised(stock).checks["deaths"] == status
    assert f"Recorded removals averaged {last_five} a year from 2015 to 2019. So " in said(stock)
    assert words in said(stock)


def test_recent_removals_are_compared_with_all_that_a_landed_quota_kills():
    stock = sound_stock(future=losing_some(killed_per_landed=2), removals=np.full(30, 40.0))
    found = advised(stock, rule=SURPLUS)
    assert found.take == ("rule", 25)
    assert found.checks["deaths"] == "pass"
    assert "would come to 50" in said(stock, rule=SURPLUS)


@pytest.mark.parametrize("removals", [None, np.array([100] * 10 + [np.nan] * 20)], ids=["none", "all long ago"])
def test_a_stock_with_no_recent_removals_on_record_is_said_to_have_none(removals):
    assert advised(sound_stock(removals=removals)).checks["deaths"] == "untested"
    assert "No recent removals are on record" in said(sound_stock(removals=removals))


def test_a_quota_that_cannot_be_filled_is_not_advised():
    def future(plan):
        def move(now, take, t):
            taken = np.minimum(take, 100)
            return core.Step(now, now - taken, taken)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    found = advised(sound_stock(future=future), rule={})
    assert found.take == ("pbr", 30)
    assert found.tables["advised_take"].rule_quota.item() == 1000


def test_a_quota_that_counts_every_death_is_said_to():
    text = said(sound_stock(quota_counts="all removals"), rule=SURPLUS)
    assert text.startswith("The advised take is at most 50 animals killed a year, landed or not.")


def test_other_removals_above_pbr_leave_the_rule_pbr_no_quota():
    stock = sound_stock(future=losing_some(others=40))
    assert advised(stock, rule={"rule": "pbr"}).take == ("rule", 0)
    assert "other removals exceed what the harvest rule allows" in said(stock, rule={"rule": "pbr"})


def test_a_plugins_own_pbr_is_set_apart_from_the_one_that_a_low_survey_gives():
    own = [core.Finding("PBR", "30", key="pbr", estimate=30)]
    findings = advice_results(MODEL, reviewed(sound_stock(surveys=LOW_LAST_SURVEY)), OtherResults(own, [], [])).findings
    (advised_pbr,) = (finding for finding in findings if finding.key == "advised_pbr")
    assert advised_pbr.estimate == pytest.approx(LOW_SURVEYS_PBR)
