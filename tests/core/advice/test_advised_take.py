"""Each case of the advised take, on a stock of 1,000 whose PBR is 30 and whose surplus is 50."""

import numpy as np
import pytest

from marmam import core
from marmam.core._reports import Language
from marmam.core._reports.take_sentences import pbr_sentence, rule_sentence, take_sentences
from support.stocks import advised, sound_stock, surveys_of

SURPLUS = {"rule": "equilibrium"}
SURVEYS_PBR = round(30 * np.exp(-0.842 * np.sqrt(np.log1p(0.1**2))), 1)
NO_PBR = {"r_max": None, "recovery_factor": None}


def failed(*checks):
    return {"own_checks": [core.Judgement(check, "fail", "") for check in checks]}


def against(capacity):
    return {"carrying_capacity": np.full(200, float(capacity)), "capacity_from": "prior"}


@pytest.mark.parametrize(
    ("parts", "given", "expected"),
    [
        ({}, {"rule": SURPLUS}, ("rule", 50)),
        ({}, {}, ("pbr", 30)),
        (NO_PBR, {}, ("no-advice", None)),
        (NO_PBR, {"rule": SURPLUS}, ("rule", 50)),
        ({"removals": np.full(30, 5000.0)}, {"rule": SURPLUS}, ("no-advice", None)),
        ({}, failed("whole_stock", "trend"), ("no-advice", None)),
        ({"surveys": surveys_of(np.linspace(2000, 1000, 8))}, {"rule": SURPLUS}, ("no-take", 0)),
        (against(4000), {"rule": SURPLUS, "converged": False}, ("no-take", 0)),
        ({}, {"rule": SURPLUS, "converged": False}, ("pbr", SURVEYS_PBR)),
        ({}, failed("fit") | {"advice_year": 2028}, ("pbr", SURVEYS_PBR)),
        ({}, failed("fit") | {"advice_year": 2029}, ("no-advice", None)),
        ({}, failed("reference"), ("pbr", SURVEYS_PBR)),
        ({}, failed("a check of the plugin's"), ("pbr", SURVEYS_PBR)),
        ({"surveys": surveys_of([50] * 8).rename(columns={"estimate": "index"})}, failed("fit"), ("no-advice", None)),
        (against(2000), {"rule": SURPLUS}, ("pbr", 30)),
        (against(2000) | {"growth": 1.02}, {"rule": SURPLUS}, ("rule", 20)),
        (against(2000) | {"growth": 1.02}, {"rule": {}}, ("rule", 0)),
        (against(2000) | NO_PBR, {"rule": SURPLUS}, ("no-advice", None)),
        ({"surveys": surveys_of([1000] * 2)}, {"rule": SURPLUS}, ("pbr", 30)),
        ({"growth_is_prior": True}, {"rule": SURPLUS}, ("pbr", 30)),
        ({"uninformed": ["r is its prior"]}, {"rule": SURPLUS}, ("pbr", 30)),
        ({"uninformed": ["K is its prior"], "growth_is_prior": False}, {"rule": SURPLUS}, ("rule", 50)),
        ({}, {"rule": SURPLUS, "advice_year": 2026}, ("pbr", 30)),
    ],
)
def test_the_first_case_that_applies_decides(parts, given, expected):
    assert advised(sound_stock(**parts), **given).take == expected


@pytest.mark.parametrize(("loss", "expected"), [(2, ("pbr", 30, "all removals")), (1, ("rule", 25, "landed"))])
def test_a_quota_is_compared_with_pbr_by_all_that_it_kills(loss, expected):
    def future(plan):
        def move(now, take, t):
            after = now * (1 + 0.025 * loss) - loss * take
            return core.Step(after, after, take, loss * take)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    found = advised(sound_stock(future=future, growth_is_prior=True), rule=SURPLUS)
    row = found.tables["advised_take"].iloc[0]
    assert (*found.take, row.counts) == expected and row.rule_quota == pytest.approx(25, abs=0.011)


def said(stock, **given):
    record = advised(stock, **given).record
    rule = [rule_sentence(record, record.rule, Language())] if record.rule else []
    return " ".join([*take_sentences(record, Language()), *rule, pbr_sentence(record, Language())])


def test_a_rule_that_is_overruled_is_given_too_with_the_reason():
    text = said(sound_stock(**against(2000)), rule=SURPLUS | {"quota_step": 0.3})
    assert text.startswith("The advised take is at most 30 animals a year. That is potential biological removal")
    assert (
        "in the cautious zone" in text and "That would be 49.8 animals a year, but the advice above overrules" in text
    )


def test_pbr_beside_no_take_is_said_not_to_be_a_quota():
    text = said(sound_stock(**against(4000)))
    assert text.startswith("No take is advised. The stock is in the critical zone.")
    assert "(PBR) is 30 a year. It is a limit on all deaths that people cause, and not a quota." in text


def test_a_take_above_pbr_is_not_set_beside_a_claim_that_pbr_limits_it():
    text = said(sound_stock(), rule=SURPLUS)
    assert "The advised take can exceed it" in text and "It is a limit" not in text


def test_a_quota_that_cannot_be_filled_is_not_advised():
    def future(plan):
        def move(now, take, t):
            taken = np.minimum(take, 100)
            return core.Step(now, now - taken, taken)

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    found = advised(sound_stock(future=future), rule={})
    assert found.take == ("pbr", 30) and found.tables["advised_take"].rule_quota.item() == 1000
