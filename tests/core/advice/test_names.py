"""A wrong status, section, rule or check name is refused where it is made, and never changes the advice in silence."""

import importlib
import inspect
import pkgutil
from typing import Literal

import pandas as pd
import pytest

from marmam import core
from marmam.core._advice import checks, rules
from marmam.core._advice.checks import CHECKS
from marmam.core._advice.checks.check import HostCheck
from marmam.core._advice.checks.trend import Trend
from marmam.core._advice.reason import Reason, sentences_by_key
from marmam.core._advice.rules import AIMS_BY_KIND, RULES
from marmam.core._advice.rules.own import OwnRule
from marmam.core._advice.rules.rule import ChanceAim, Rule
from support.stocks import fit_stock, project, reviewed, sound_stock

pytestmark = pytest.mark.usefixtures("no_drawing")
QUICK = {"replicates": 100}
WRONG_VALUES = {
    "a status as doctor spells it": (
        lambda: core.Judgement("trend", "failed", ""),
        "Judgement.status of the check 'trend' must be 'pass', 'caution', 'fail' or 'untested', not 'failed'",
    ),
    "a truth value for a status": (lambda: core.Judgement("trend", False, ""), "not False"),
    "a check with no name": (lambda: core.Judgement("", "pass", ""), "Judgement.check"),
    "a line of doctor with a check's status": (lambda: core.Check("JAGS", "fail", ""), "Check.status of 'JAGS'"),
    "a verdict in words": (lambda: core.Verdict("no", ""), "Verdict.converged must be True, False or None, not 'no'"),
    "one check with no list": (lambda: core.Results(checks=core.Judgement("a", "fail", "")), "Results.checks must be"),
    "a line of doctor as a check": (lambda: core.Results(checks=[core.Check("a", "failed", "")]), "but Judgement"),
    "a check among the findings": (lambda: core.Results([core.Judgement("a", "fail", "")]), "Results.findings"),
    "a taxon with a capital": (lambda: core.choose_pbr_rate(None, "Cetacean"), "not 'Cetacean'"),
    "PBR's rate in percent": (lambda: core.choose_pbr_rate(4, "cetacean"), "between 0 and 1"),
    "a table's section": (lambda: core.Table("t", "", pd.DataFrame(), section="results"), "Table.section of 't'"),
    "a figure's section": (lambda: core.Figure("f", "", print, section="Fit"), "Figure.section of 'f'"),
}


@pytest.mark.parametrize(("make", "expected"), WRONG_VALUES.values(), ids=WRONG_VALUES)
def test_a_wrong_value_is_refused_where_it_is_made(make, expected):
    with pytest.raises(core.MarmamError, match=expected):
        make()


@pytest.mark.parametrize(
    "results",
    [
        pytest.param(core.Results([core.Finding("Goal", "1", rests_on=["refrence"])]), id="a finding"),
        pytest.param(core.Results(tables=[core.Table("t", "", pd.DataFrame(), rests_on=["Reference"])]), id="a table"),
        pytest.param(core.Results(figures=[core.Figure("f", "", print, rests_on="references")]), id="a figure"),
    ],
)
def test_an_answer_that_rests_on_a_misspelt_check_is_refused(results):
    with pytest.raises(core.MarmamError, match=r"rests_on of .* Did you mean 'reference'"):
        fit_stock(sound_stock(), results)


def test_a_projections_answer_that_rests_on_a_misspelt_check_is_refused():
    more = core.Results([core.Finding("Goal", "1", rests_on=["qouta"])])
    run = fit_stock(sound_stock(), projection=core.Dynamics(more=lambda *_: more))
    with pytest.raises(core.MarmamError, match="Did you mean 'quota'"):
        core.project(run, settings=QUICK)


DOUBTFUL_NAMES = {
    "an answer rests on a check that the plugin left out": (
        core.Results([core.Finding("Pups", "1", rests_on=["moult"])]),
        "'moult', which is no check of this run",
    ),
    "a check of its own is nearly one of the host's": (
        core.Results(checks=[core.Judgement("whole-stock", "fail", "")]),
        "'whole-stock' is not marmam's 'whole_stock'",
    ),
}


@pytest.mark.parametrize(("results", "expected"), DOUBTFUL_NAMES.values(), ids=DOUBTFUL_NAMES)
def test_a_name_that_only_may_be_wrong_is_a_warning_in_a_fit_and_a_fault_in_check_plugin(results, expected):
    run = fit_stock(sound_stock(), results, tables=["abundance"], projection=None)
    assert expected in " ".join(run.warnings)
    with pytest.raises(AssertionError, match=expected):
        core.check_plugin(run.model)


def test_an_answer_may_rest_on_a_check_of_its_plugins_own():
    results = core.Results(
        [core.Finding("Pups", "1", rests_on=["moult"])], checks=[core.Judgement("moult", "pass", "")]
    )
    assert not fit_stock(sound_stock(), results).warnings


def test_one_check_given_as_bare_text_marks_its_answer():
    failed = [core.Judgement("reference", "fail", "")]
    run = fit_stock(sound_stock(), core.Results([core.Finding("Goal", "1", rests_on="reference")], checks=failed))
    assert {finding.label: finding.doubt for finding in run.findings}["Goal"] == "fails the reference check"


def test_asking_after_a_check_that_does_not_exist_is_an_error():
    with pytest.raises(core.MarmamError, match="Did you mean 'trend'"):
        reviewed(sound_stock()).stocks[""].failed("trends")


class OffersAnother(core.RuleSettings):
    rule: Literal["increase", "maximum-yield"] | None = "maximum-yield"


def test_a_rule_that_the_host_does_not_have_is_refused_and_the_others_still_run():
    run = fit_stock(sound_stock(), projection=core.Dynamics(settings=OffersAnother), tables=["abundance"])
    with pytest.raises(core.InputError, match="no rule named 'maximum-yield'"):
        core.project(run, settings=QUICK)
    assert "tac" not in run.table_names
    assert core.project(run, settings=QUICK | {"rule": "increase"}).table("tac").tac.item() == pytest.approx(50, abs=1)
    with pytest.raises(AssertionError, match="offers 'maximum-yield'"):
        core.check_plugin(run.model)


def test_another_choice_that_the_host_does_not_know_is_refused():
    class Misspelt(core.RuleSettings):
        critical_zone: str = "no_take"

    run = fit_stock(sound_stock(), projection=core.Dynamics(settings=Misspelt))
    with pytest.raises(core.MarmamError, match="'critical_zone' must be 'no-take' or 'as-cautious', not 'no_take'"):
        core.project(run, settings=QUICK)


def test_a_forecast_that_a_plugin_makes_itself_refuses_such_a_rule_too():
    with pytest.raises(core.InputError, match="no rule named 'maximum-yield'"):
        project(sound_stock(), schema=OffersAnother)


def test_a_projection_that_is_wholly_the_plugins_may_have_rules_of_its_own():
    def run_own(context, of_the_fit, fitted):
        return core.Results([core.Finding("Rule", context.settings.rule)])

    run = fit_stock(sound_stock(), projection=core.Projection(run=run_own, settings=OffersAnother))
    assert core.project(run).findings[-1].value == "maximum-yield"


def test_a_plugin_changes_its_default_rule_and_still_offers_every_other():
    class Own(core.RuleSettings):
        rule: core.RuleName | None = "increase"

    assert [Own(rule=rule.name).rule for rule in RULES] == [rule.name for rule in RULES]
    with pytest.raises(ValueError, match="Input should be 'stay-above', "):
        Own(rule="increse")


def test_a_check_cannot_give_a_cause_that_it_has_not_declared():
    with pytest.raises(ValueError, match="must list 'storm' among its causes"):
        Trend().fails("", Reason("storm", "There was a storm."))


def test_a_check_that_can_fail_must_say_what_that_does():
    class Silent(HostCheck):
        name = "silent"

    with pytest.raises(ValueError, match="must say in if_failed"):
        Silent().fails("")


def test_an_aim_cannot_hold_a_placeholder_that_nothing_fills():
    with pytest.raises(ValueError, match=r"hold \{years\}"):
        ChanceAim(kind="double", words="double the stock within {years}", rests_on_reference=False)


@pytest.mark.parametrize(
    ("package", "base", "listed"),
    [pytest.param(checks, HostCheck, CHECKS, id="checks"), pytest.param(rules, Rule, RULES, id="rules")],
)
def test_every_check_and_rule_that_has_a_file_is_in_its_list(package, base, listed):
    declared = set()
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        for _, kind in inspect.getmembers(importlib.import_module(module.name), inspect.isclass):
            if issubclass(kind, base) and hasattr(kind, "name"):
                declared.add(kind)
    assert declared - {OwnRule} == {type(one) for one in listed}


def test_one_key_cannot_stand_for_two_sentences():
    with pytest.raises(ValueError, match="Two reasons have the key 'a'"):
        sentences_by_key([Reason("a", "One."), Reason("a", "Another.")])


def test_no_two_checks_rules_or_aims_share_a_name():
    aims = [aim for rule in (*RULES, OwnRule) for aim in rule.aims]
    assert len({check.name for check in CHECKS}) == len(CHECKS)
    assert len({rule.name for rule in RULES}) == len(RULES)
    assert list(AIMS_BY_KIND.values()) == aims
