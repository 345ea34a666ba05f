"""What a manager reads is true, is said once, and can be understood without the analyst."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core import InputError, MarmamError
from marmam.core._advice.checks import CHECKS
from marmam.core._advice.checks.check import HostCheck
from marmam.core._advice.results.figures import abundance_figure, residual_figure, status_figure
from marmam.core._basics import format_animals, format_frame, resolve
from marmam.core._drawing import drawn
from marmam.core._reports import Labels, Language
from marmam.core._reports.advice_figure import stock_figure
from marmam.core._reports.advice_sentences import advice_sentences
from marmam.core._reports.rule_sentences import level_words, quota_terms, years_sentence
from marmam.core._verbs.advising import document_of, language_of
from support.jags_stocks import CATCHES, ICE, NEXT_YEAR
from support.stocks import advised, fit_stock, losing_some, offer, project, reviewed, sound_stock, surveys_of

pytestmark = pytest.mark.usefixtures("no_drawing")

ENGLISH = Language()
GROWING = np.linspace(0.5, 1, 30) * np.linspace(900, 1100, 200)[:, None]
# Ten animals a year are on record up to 2015, and the model repeats a guess of 100 after that.
GUESSED = {"removals": np.array([10.0] * 25 + [100.0] * 5), "assumed_removal_years": range(2016, 2021)}


@pytest.fixture(autouse=True)
def _no_picture(monkeypatch):
    monkeypatch.setattr("marmam.core._reports.advice_document.render", lambda *_: b"")


def for_the_manager(run, lang="en"):
    """Return the advice document's words, up to the part that is for the analyst."""
    language = language_of(run, lang)
    texts = [" ".join([block.text, *map(" ".join, block.rows)]) for block in document_of(run, language)]
    closing = texts.index(language.say("What follows is for the analyst who repeats this work."))
    assert not language.untranslated or run.manifest.title == "Otters"
    return " ".join(texts[:closing]).replace("\xa0", " ")


def legend_of(figure):
    return [text.get_text() for text in drawn(figure, "").legends[0].get_texts()]


def peaking_in_either_year():
    """Return a stock whose every draw peaks at 2,000, in one of two years whose medians are both 1,500."""
    abundance = np.full((200, 30), 1000.0)
    abundance[:100, 20] = 2000
    abundance[100:, 21] = 2000
    return sound_stock(abundance=abundance)


# Statements that are true by construction, or that say nothing


@pytest.mark.parametrize("reference", [None, "n_max"], ids=["each draw's own largest", "one number"])
def test_a_stock_at_its_largest_has_no_interval_for_its_share_of_that(reference):
    stock = sound_stock(abundance=GROWING, reference=reference, surveys=surveys_of(np.linspace(760, 1000, 8)))
    share = advised(stock, reference="n_max").findings["share_of_reference"]
    assert (share.value, share.interval) == ("100%", "")
    assert "by definition" in share.note


def test_a_stock_below_its_largest_keeps_the_interval_of_its_share():
    abundance = GROWING.copy()
    abundance[:, 20] = 1250
    share = advised(sound_stock(abundance=abundance, reference="n_max")).findings["share_of_reference"]
    assert (share.value, share.interval, share.note) == ("80%", "72% to 88%", "")


def test_a_zone_that_follows_from_the_reference_says_so():
    stock = sound_stock(abundance=2 * GROWING, reference="n_max", surveys=surveys_of(np.linspace(1520, 2000, 8)))
    assert "follows from that choice of reference" in advised(stock).tables["standing"].why.item()


def test_a_fixed_value_has_no_interval():
    assert core.finding_from("Survival", np.full(10, 0.97)).interval == ""


def test_a_caption_does_not_define_a_thing_as_itself():
    labels = Labels({"n_peak": "largest herd"}, {})
    assert labels.within("n_peak is the largest herd. Half of n_peak.") == (
        "n_peak is the largest herd. Half of largest herd."
    )


# Two figures under one name


def test_the_two_kinds_of_largest_abundance_are_told_apart():
    found = advised(replace(peaking_in_either_year(), surveys=surveys_of([1000] * 8)))
    why = found.tables["standing"].why.item()
    assert "the largest abundance, which is 2,000" in why
    assert "the highest yearly estimate, which is 1,500 in 2011" in why
    assert level_words("n70", found.record, ENGLISH) == "70% of the highest yearly estimate"
    assert Labels({}, {}).heading("n_max") == "Highest yearly estimate"


def test_a_rule_names_the_largest_abundance_that_its_level_is_a_share_of():
    _, _, results = project(peaking_in_either_year(), level="n30")
    assert "N30 (30% of the highest yearly estimate)" in results.findings[0].group


def test_a_plugins_own_pbr_is_told_apart_from_that_of_the_advice():
    stock = sound_stock(abundance=GROWING, surveys=surveys_of(np.linspace(700, 900, 8), last_year=2014))
    run = fit_stock(stock, core.Results(tables=[core.reference_table({"pbr": 28.2})]))
    (entry,) = [one for one in run.manifest.tables if one.name == "reference_points"]
    assert "This PBR is that of the fit's last year" in entry.caption
    assert "which is that of 2014" in entry.caption


# Statements that contradict each other


def test_a_quota_beside_other_removals_is_not_said_to_cover_all_hunters():
    record = advised(sound_stock(future=losing_some(others=20)), {}).record
    assert quota_terms(record.rule, ENGLISH).startswith("The quota does not cover every removal.")


def test_a_check_that_was_not_made_is_not_hidden_by_those_that_passed():
    said = for_the_manager(fit_stock(sound_stock(abundance=np.full((200, 30), 2000.0), surveys=surveys_of([2000] * 8))))
    assert "This model's fit to its data is not checked" in said
    assert "No check of the fit failed" not in said


# The years of the quota


@pytest.mark.parametrize(
    ("parts", "advice_year", "expected"),
    [
        ({}, 2021, "from 2021 to 2030."),
        ({}, 2022, "from 2021 to 2030. For want of data, that assumes that the quota was already taken in 2021."),
        ({}, 2025, "the quota was already taken from 2021 to 2024."),
        ({"first_take_year": 2020}, 2020, "from 2020 to 2029."),
        ({"known_years": 1}, 2021, "from 2022 to 2031. Up to 2021, the model keeps the removals that it was given."),
        ({}, 2035, "from 2021 to 2030. The simulation ends before 2035, the year of this advice."),
    ],
    ids=["next year", "one year late", "years late", "hunted before its move", "take on record", "ends too soon"],
)
def test_the_advice_says_which_years_its_quota_is_simulated_for(parts, advice_year, expected):
    record = advised(sound_stock(**parts), {"years": 10}, advice_year=advice_year).record
    assert years_sentence(record, ENGLISH).endswith(expected)


def test_advice_with_no_rule_says_that_the_stock_is_not_brought_up_to_its_year():
    record = advised(sound_stock(), advice_year=2025).record
    assert "as it was in 2020, and not on a projection to 2025" in years_sentence(record, ENGLISH)


def test_the_years_between_the_data_and_the_advice_are_in_the_terminal_the_report_and_the_document():
    run = core.project(fit_stock(sound_stock(), given={"advice_year": 2025}), settings={"replicates": 100})
    for text in (core.summary(run), run.file("report.html").read_text("utf-8"), for_the_manager(run)):
        assert "already taken from 2021 to 2024" in text
    assert "déjà été prélevé de 2021 à 2024" in for_the_manager(run, "fr")


def test_a_model_that_takes_the_catch_of_the_year_it_leaves_starts_its_quota_after_its_last_catch():
    data = {"surveys": surveys_of([900, 950, 1000]), "catches": pd.DataFrame({"year": range(2016, 2021), "catch": 5})}
    settings = {"iter": 100, "chains": 2, "extend": False, "advice_year": 2021}
    run = core.fit("generic", data=data, settings=settings, figures=False)
    run = core.project(run, settings={"replicates": 100, "years": 5, "quotas": [0]})
    assert years_sentence(run.manifest.advice.stocks[0], ENGLISH).endswith("every year from 2021 to 2025.")


# Removals that are assumed, or unknown


def test_recent_removals_are_those_on_record():
    recent = advised(sound_stock(**GUESSED)).record.recent_removals
    assert (recent.first_year, recent.last_year, recent.mean) == (2011, 2015, 10)


def test_calling_removals_assumed_leaves_the_advised_take_alone():
    model = replace(core.Model(name="m", title="", results=lambda *_: core.Results()), projection=core.Dynamics())
    as_assumed = reviewed(sound_stock(**GUESSED), model=model)
    as_known = reviewed(sound_stock(removals=GUESSED["removals"]), model=model)
    assert as_assumed.checks == as_known.checks
    assert as_assumed.stocks[""].pbr == as_known.stocks[""].pbr


def test_assumed_removals_have_their_own_column_and_their_own_bars():
    run = fit_stock(sound_stock(**GUESSED))
    history = run.table("stock_history").set_index("year")
    assert list(history.removals.dropna().index) == list(range(1991, 2016))
    assert history.assumed_removals.dropna().to_dict() == dict.fromkeys(range(2016, 2021), 100)
    legend = legend_of(stock_figure(run, run.manifest.advice.stocks[0], Language("fr")))
    assert {"Prélèvements connus", "Prélèvements supposés", "Aucune donnée de prélèvements"} <= set(legend)


def test_unknown_removals_are_not_drawn_as_zero():
    review = reviewed(sound_stock(removals=np.array([10.0] * 25 + [np.nan] * 5))).stocks[""]
    below = drawn(abundance_figure(review, ""), "").axes[1]
    (shade,) = [patch for patch in below.patches if patch.get_label() == "No record of removals"]
    assert (shade.get_x(), shade.get_width()) == (2015.5, 5)
    lines = {line.get_label(): line for line in drawn(status_figure(review, ""), "").axes[0].lines}
    assert len(lines["No record of removals"].get_ydata()) == 5
    assert max(*lines["No record of removals"].get_ydata(), *lines["2020"].get_ydata()) < 0


@pytest.mark.parametrize("parts", [{"assumed_removal_years": [28, 29]}, {"first_take_year": 1}], ids=str)
def test_a_plugins_years_must_be_calendar_years(parts):
    with pytest.raises(MarmamError, match=f"Population.{next(iter(parts))} must be"):
        fit_stock(sound_stock(**parts))


# Numbers of animals


def test_a_stock_that_has_died_out_has_no_animals():
    def future(plan):
        def move(now, take, t):
            left = np.maximum(1.05 * now - take, 0.01 * now)
            return core.Step(left, left, np.minimum(take, now))

        return core.Future(np.full(plan.draws.size, 1000.0), move)

    tables, _, _ = project(sound_stock(future=future), quotas=[900])
    assert tables["risk"].set_index("quota").loc[900, ["lower", "median", "upper"]].tolist() == [0, 0, 0]


def test_a_stored_remnant_is_shown_as_none_but_a_small_parameter_is_kept():
    risk = pd.DataFrame({"quota": [0, 900], "lower": [800.5, 3.12e-15]})
    assert format_frame(risk).lower.tolist() == ["800", "0"]
    parameters = pd.DataFrame({"parameter": ["K", "q", "M"], "mean": [5e4, 2.5e-7, 0.03], "sd": [9.5, 1e-8, 7e-18]})
    assert format_frame(parameters).sd.tolist() == ["9.50", "1.00e-08", "0"]
    assert format_animals(3.12e-15) == "0"


# Headings and bars


def test_the_table_of_risks_explains_its_headings_and_calls_nothing_certain():
    run = core.project(fit_stock(sound_stock()), settings={"replicates": 100, "quotas": [0, 900]})
    (risks,) = [block for block in document_of(run, ENGLISH) if block.text.startswith("The risks")]
    assert "Chance of an unfilled quota" in risks.rows[0]
    assert "A quota is unfilled if" in risks.text
    assert "100%" not in {cell for row in risks.rows for cell in row}


def test_the_advice_figure_draws_the_advised_take_and_not_the_quota_that_it_overrules():
    stock = sound_stock(removals=np.full(30, 10.0), future=losing_some(2), uninformed=["r is its prior"])
    run = core.project(fit_stock(stock), settings={"replicates": 100})
    removals = drawn(stock_figure(run, run.manifest.advice.stocks[0], ENGLISH), "").axes[1]
    assert removals.lines[0].get_ydata() == pytest.approx([30, 30])  # PBR, of which 15 are landed


@pytest.mark.parametrize(("stated", "is_said"), [(np.nan, True), (0.1, False)], ids=["fitted", "stated"])
def test_bars_that_are_the_models_error_say_so(stated, is_said):
    surveys = surveys_of([1000] * 8)
    predicted = np.random.default_rng(1).normal(1000, 100, (200, 8))
    compared = core.observations("surveys", surveys.year, surveys.estimate, predicted, cv=stated)
    run = fit_stock(sound_stock(), surveys=core.Surveys(compare=lambda *_: compared))
    (in_report,) = [one.caption for one in run.manifest.figures if one.name == "abundance"]
    assert ("the error that the model fits" in in_report) is is_said
    assert ("l\u2019erreur que le modèle ajuste" in for_the_manager(run, "fr")) is is_said
    assert "any error that the model adds" in residual_figure(compared).caption


# Names that are for the analyst


def test_every_check_that_can_be_waived_has_words_for_a_manager():
    assert not [check.name for check in CHECKS if check.can_be_waived and check.subject == HostCheck.subject]


def test_a_manager_is_told_of_checks_and_waivers_in_words_and_the_analyst_by_name():
    own = core.Results(checks=[core.Judgement("kelp_cover", "caution", "Set kelp.")])
    waive = {"last_survey": "Fog", "small_stock": "Agreed", "kelp_cover": "Known"}
    run = fit_stock(sound_stock(), own, given={"waive": waive})
    assert "Waived: the check of the last survey against the model" in for_the_manager(run)
    assert not re.search(r"\w_\w", for_the_manager(run) + for_the_manager(run, "fr"))
    assert "Waived: last_survey" in core.summary(run)
    assert "The waivers are named last_survey, small_stock and kelp_cover." in [
        block.text for block in document_of(run, ENGLISH)
    ]


@pytest.fixture(scope="module")
def jags_stock(tmp_path_factory):
    """A stock with a covariate, whose catch of 2018 is blank and whose surveys state no error."""
    code = NEXT_YEAR.code.replace("exp(e[t])", "exp(e[t] + 0.01 * ice_cover[t])").replace("cv[t]^2", "s^2")
    code = code.replace("N[1] <- N0", "N[1] <- N0\n  s ~ dunif(0.02, 0.2)\n  for (t in 1:n) { C[t] ~ dunif(50, 250) }")
    data = {"n": 10, "y": NEXT_YEAR.data["y"], "ice_cover": ICE, "C": np.where(np.arange(10) == 7, np.nan, CATCHES)}
    stock = replace(NEXT_YEAR, code=code, data=data).changed(future={"ice_cover": "recent"})
    run = stock.fit(tmp_path_factory.mktemp("jags") / "run", iter=400, extend=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("marmam.core._reports.stored_results.render", lambda *_: b"")
        return core.project(run, settings={"replicates": 100, "years": 5, "quotas": [0]})


def test_a_jags_stocks_nodes_are_named_only_to_the_analyst(jags_stock):
    assert "some input to the model is drawn from the last 10 years" in for_the_manager(jags_stock)
    assert "ice_cover" not in for_the_manager(jags_stock) + for_the_manager(jags_stock, "fr")
    assert any("ice_cover" in block.text for block in document_of(jags_stock, ENGLISH))


def test_a_catch_that_a_jags_model_fills_in_is_not_on_record(jags_stock):
    history = jags_stock.table("stock_history").set_index("year")
    assert list(history.assumed_removals.dropna().index) == [2018]
    assert jags_stock.table("advised_take").recent_removals.item() == pytest.approx(np.mean([150, 130, 170, 140, 160]))


def test_a_jags_stocks_quota_starts_after_its_last_catch(jags_stock):
    assert any("every year from 2021 to 2025" in one.text for one in advice_sentences(jags_stock, ENGLISH))


def test_a_jags_stocks_fitted_survey_error_is_labelled(jags_stock):
    assert jags_stock.table("stock_surveys").cv_is_fitted.all()


def test_the_grey_seal_herds_advice_is_free_of_settings_and_keeps_its_assumed_removals_apart():
    settings = {"iter": 200, "extend": False, "chains": 2, "last_year": 2023, "advice_year": 2024}
    run = core.fit("grey-seal:population", example="simulated", settings=settings, figures=False)
    run = core.project(run, settings={"replicates": 100, "years": 3, "adult_shares": [0.1], "quotas": [0]})
    assert list(run.table("stock_history").dropna(subset="assumed_removals").year) == [2022, 2023]
    assert not re.search(r"setting|'ice'|inform K", for_the_manager(run))
    french = for_the_manager(run, "fr")
    assert "la survie des jeunes aux conditions de glace" in french
    assert not re.search(r"réglage|\b(ice|and|the)\b", french)


# The terminal


def test_the_terminal_gives_an_assumption_once():
    def results(context, _):
        context.assume("The column n is taken for the whole stock.")
        context.warn("The chains were short.")
        return core.Results()

    model = core.Model(name="m", title="M", results=results, examples=[core.Example(name="x", description="", data={})])
    said = core.summary(core.fit(offer(model)))
    assert said.count("The column n is taken for the whole stock.") == 1
    assert "Warning: The chains were short." in said


@pytest.mark.parametrize(
    ("given", "shown"),
    [({"waive": {"trend": True}}, "cannot have trend = true."), ({"title": ["a", False]}, """'["a", false]'""")],
    ids=["table", "list"],
)
def test_a_bad_setting_is_shown_as_it_is_typed(given, shown):
    with pytest.raises(InputError, match=re.escape(shown)):
        resolve(core.Settings, given, {})
