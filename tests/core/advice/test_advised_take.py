"""Each case of the advised take, on a stock of 1,000 whose PBR is 30 and whose surplus is 50."""

import numpy as np
import pytest

from marmam import core
from marmam.core._advice import OtherResults, advice_results
from marmam.core._reports import Language
from marmam.core._reports.take_sentences import pbr_sentence, rule_sentence, take_sentences
from support.stocks import MODEL, advised, reviewed, sound_stock, surveys_of

SURPLUS = {"rule": "equilibrium"}
SURVEYS_PBR = round(30 * np.exp(-0.842 * np.sqrt(np.log1p(0.1**2))), 1)
NO_PBR = {"r_max": None, "recovery_factor": None}


def failed(*checks):
    return {"own_checks": [core.Judgement(check, "fail", "") for check in checks]}


def against(capacity):
    return {"carrying_capacity": np.full(200, float(capacity)), "capacity_from": "prior"}


UNDER_A_RULE = {"rule": SURPLUS}
INDEX_ALONE = surveys_of([50] * 8).rename(columns={"estimate": "index"})
LOW_LAST_SURVEY = surveys_of([900] * 7 + [800])
NO_ADVICE = ("no-advice", None)
NO_TAKE = ("no-take", 0)
# Each is what differs in the stock, what the checks and the rule are given, the advice, and its reasons.
CASES = {
    "a sound stock gets the rule's quota": ({}, UNDER_A_RULE, ("rule", 50), ["rule applies"]),
    "with no rule it gets PBR": ({}, {}, ("pbr", 30), ["no rule"]),
    "with no rule and no PBR": (NO_PBR, {}, NO_ADVICE, ["no rule", "no pbr"]),
    "a sound stock needs no PBR for its quota": (NO_PBR, UNDER_A_RULE, ("rule", 50), ["rule applies"]),
    "removals in other units": ({"removals": np.full(30, 5000.0)}, UNDER_A_RULE, NO_ADVICE, ["scale"]),
    "a count of part of a stock outranks its fall": ({}, failed("whole_stock", "trend"), NO_ADVICE, ["whole_stock"]),
    "falling surveys": ({"surveys": surveys_of(np.linspace(2000, 1000, 8))}, UNDER_A_RULE, NO_TAKE, ["trend"]),
    "a critical zone outranks a failure to converge": (
        against(4000),
        UNDER_A_RULE | {"converged": False},
        NO_TAKE,
        ["critical"],
    ),
    "a fit that did not converge falls back on the survey": (
        {},
        UNDER_A_RULE | {"converged": False},
        ("pbr", SURVEYS_PBR),
        ["convergence", "from survey"],
    ),
    "a poor fit falls back on a survey of 8 years ago": (
        {},
        failed("fit") | {"advice_year": 2028},
        ("pbr", SURVEYS_PBR),
        ["fit", "from survey"],
    ),
    "a poor fit cannot use a survey of 9 years ago": (
        {},
        failed("fit") | {"advice_year": 2029},
        NO_ADVICE,
        ["fit", "no survey"],
    ),
    "a poor fit cannot use an index": ({"surveys": INDEX_ALONE}, failed("fit"), NO_ADVICE, ["fit", "no survey"]),
    "a poor fit with no PBR": (NO_PBR, failed("fit"), NO_ADVICE, ["fit", "no pbr"]),
    "an untrusted reference": ({}, failed("reference"), ("pbr", SURVEYS_PBR), ["reference", "from survey"]),
    "a failed check of the plugin's own": ({}, failed("moult"), ("pbr", SURVEYS_PBR), ["own check", "from survey"]),
    "a cautious stock whose PBR is lower": (against(2000), UNDER_A_RULE, ("pbr", 30), ["cautious", "pbr is lower"]),
    "a cautious stock whose quota is lower": (
        against(2000) | {"growth": 1.02},
        UNDER_A_RULE,
        ("rule", 20),
        ["cautious", "rule is lower"],
    ),
    "a cautious stock whose rule allows none": (
        against(2000) | {"growth": 1.02},
        {"rule": {}},
        ("rule", 0),
        ["rule allows none"],
    ),
    "a cautious stock with no PBR": (against(2000) | NO_PBR, UNDER_A_RULE, NO_ADVICE, ["cautious", "no pbr"]),
    "too few surveys": ({"surveys": surveys_of([1000] * 2)}, UNDER_A_RULE, ("pbr", 30), ["unknown", "pbr is lower"]),
    "no surveys": ({"surveys": None}, UNDER_A_RULE, ("pbr", 30), ["unknown", "no surveys", "pbr is lower"]),
    "a growth rate that is only its prior": (
        {"growth_is_prior": True},
        UNDER_A_RULE,
        ("pbr", 30),
        ["growth is prior", "pbr is lower"],
    ),
    "an uninformed parameter may be the growth rate": (
        {"uninformed": ["r is its prior"]},
        UNDER_A_RULE,
        ("pbr", 30),
        ["growth is prior", "pbr is lower"],
    ),
    "an uninformed parameter that is not the growth rate": (
        {"uninformed": ["K is its prior"], "growth_is_prior": False},
        UNDER_A_RULE,
        ("rule", 50),
        ["rule applies"],
    ),
    "a survey of six years ago": ({}, UNDER_A_RULE | {"advice_year": 2026}, ("pbr", 30), ["recency", "pbr is lower"]),
    "a last survey well below the fit": (
        {"surveys": LOW_LAST_SURVEY},
        UNDER_A_RULE,
        ("pbr", round(0.8 * 30 * np.exp(-0.842 * np.sqrt(np.log1p(0.1**2))), 1)),
        ["last_survey", "pbr is lower"],
    ),
}


@pytest.mark.parametrize(("parts", "given", "expected", "reasons"), CASES.values(), ids=CASES)
def test_the_first_step_that_applies_decides(parts, given, expected, reasons):
    found = advised(sound_stock(**parts), **given)
    assert found.take == expected
    assert found.record.takes[0].reasons == reasons


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        pytest.param(2, ("pbr", 30, "all removals"), id="one lost for each landed"),
        pytest.param(1, ("rule", 25, "landed"), id="none lost"),
    ],
)
def test_a_quota_is_compared_with_pbr_by_all_that_it_kills(loss, expected):
    def future(plan):
        def move(now, take, t):
            after = now * (1 + 0.025 * loss) - loss * take
            return core.Step(after, after, take, loss * take)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    found = advised(sound_stock(future=future, growth_is_prior=True), rule=SURPLUS)
    row = found.tables["advised_take"].iloc[0]
    assert (*found.take, row.counts) == expected
    assert row.rule_quota == pytest.approx(25, abs=0.011)


def said(stock, **given):
    record = advised(stock, **given).record
    rule = [rule_sentence(record, record.rule, Language())] if record.rule else []
    return " ".join([*take_sentences(record, Language()), *rule, pbr_sentence(record, Language())])


def test_a_rule_that_is_overruled_is_given_too_with_the_reason():
    text = said(sound_stock(**against(2000)), rule=SURPLUS | {"quota_step": 0.3})
    assert text.startswith("The advised take is at most 30 animals a year. That is potential biological removal")
    assert "in the cautious zone" in text
    assert "That would be 49.8 animals a year, but the advice above overrules" in text


def test_pbr_beside_no_take_is_said_not_to_be_a_quota():
    text = said(sound_stock(**against(4000)))
    assert text.startswith("No take is advised. The stock is in the critical zone.")
    assert "(PBR) is 30 a year. It is a limit on all deaths that people cause, and not a quota." in text


def test_a_take_above_pbr_is_not_set_beside_a_claim_that_pbr_limits_it():
    text = said(sound_stock(), rule=SURPLUS)
    assert "The advised take can exceed it" in text
    assert "It is a limit" not in text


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
    def future(plan):
        def move(now, take, t):
            after = now * 1.05 - take - 40
            return core.Step(after, after, take, take + 40)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    stock = sound_stock(future=future)
    assert advised(stock, rule={"rule": "pbr"}).take == ("rule", 0)
    assert "other removals exceed what the harvest rule allows" in said(stock, rule={"rule": "pbr"})


def test_a_plugins_own_pbr_is_set_apart_from_the_one_that_a_low_survey_gives():
    own = [core.Finding("PBR", "30", key="pbr", estimate=30)]
    findings = advice_results(MODEL, reviewed(sound_stock(surveys=LOW_LAST_SURVEY)), OtherResults(own, [], [])).findings
    (advised_pbr,) = (finding for finding in findings if finding.key == "advised_pbr")
    assert advised_pbr.estimate == pytest.approx(0.8 * SURVEYS_PBR, abs=0.05)
