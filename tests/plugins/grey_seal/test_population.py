"""The herd's model, which is a JAGS stock: its equations, its inputs, and a short fit through to a quota."""

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core._runs import assemble
from marmam.plugins.grey_seal.inputs import DATA
from marmam.plugins.grey_seal.population import MODEL, simulator
from marmam.plugins.grey_seal.population.data import read_surveys
from marmam.plugins.grey_seal.population.examples import FILES
from marmam.plugins.grey_seal.population.settings import ProjectionSettings
from support import untranslated

NAME = "grey-seal:population"
COLONIES = pd.DataFrame(
    [("A", 2022, 50, 100, 90, 110), ("A", 2022, 9000, 10_000, 9500, 10_500), ("B", 2022, 8000, 9000, 8500, 9900)],
    columns=["colony", "season", "count", "median", "lower", "upper"],
)


def opened(example="simulated", **given):
    return assemble(NAME, example=example, **given).open(cores=1, progress=False)


def table(name):
    return pd.read_csv(DATA / f"simulated_herd_{name}.csv", comment="#")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = {"chains": 2, "iter": 40_000, "extend": False}
    return core.fit(NAME, example="simulated", settings=settings, out=tmp_path_factory.mktemp("herd") / "run")


@pytest.mark.downloads(*FILES.values())
@pytest.mark.parametrize(
    ("example", "given", "expected"),
    [
        pytest.param(
            "scotian-shelf",
            (0.9, 80_000, 1.2, 1250),
            {1960: 1587.2, 1990: 57_407.2, 2021: 322_352.4},
            id="Scotian Shelf",
        ),
        pytest.param("gulf", (0.4, 30_000, 2, 7000), {2021: 65_389.7}, id="Gulf"),
    ],
)
def test_the_public_files_give_the_abundance_of_an_independent_calculation(example, given, expected):
    context = opened(example)
    values = MODEL.simulator.parameters(context) | dict(zip(("smax", "D", "theta", "N0"), given, strict=True))
    abundance = simulator.follow(context, values)["abundance"]
    assert {year: round(abundance[year - 1960], 1) for year in expected} == expected
    assert any("removals of 2016 are repeated up to 2021" in caveat for caveat in context.caveats)


@pytest.mark.downloads(*FILES.values())
@pytest.mark.parametrize("example", ["scotian-shelf", "gulf"])
def test_the_simulators_usual_herd_bears_the_real_removals_and_a_tiny_one_is_refused(example):
    context = opened(example)
    values = MODEL.simulator.parameters(context)
    assert simulator.follow(context, values)["abundance"][-1] > 20_000
    with pytest.raises(core.InputError, match="wipe out the herd"):
        simulator.follow(context, values | {"N0": 50})


def test_a_short_fit_recovers_the_simulated_herd_and_says_whose_model_it_is(run):
    truth = table("truth").set_index("parameter").value
    limits = run.summary().loc[truth.index]
    covered = truth.between(limits["2.5%"], limits["97.5%"])
    assert covered.iloc[-1]
    assert covered.sum() >= 11
    assert "marmam's own model" in core.summary(run)
    removals = table("removals").set_index("year").sum(axis=1)
    assert list(run.table("stock_history").removals) == list(removals)


@pytest.mark.parametrize(
    ("all_removals", "others"),
    [pytest.param(False, 200, id="a landed quota"), pytest.param(True, 0, id="a limit on all removals")],
)
def test_a_future_takes_the_hunts_share_of_adults_and_the_other_removals(run, all_removals, others):
    context = assemble(run.path / "assessment.toml").open(cores=1, progress=False)
    forecast = core.Forecast(
        core.Context(settings=ProjectionSettings(replicates=100)), MODEL.population(context, run.posterior())
    )

    def after(quota, adult_share, **options):
        return forecast.simulate([quota], {"adult_share": adult_share}, **options)

    assert after(1000, 0.5, all_removals=all_removals).killed == pytest.approx(1000 + others)
    # An older seal that is taken would have survived, and bred. A pup would more likely have died.
    unhunted = after(0, 1, all_removals=True).affected
    lost = [(unhunted - after(1000, share, all_removals=all_removals).affected).mean() for share in (1, 0)]
    pups, abundance = (run.table(name)["median"].iloc[-1] for name in ("births", "abundance"))
    assert lost[0] / (1000 + others) == pytest.approx(0.966 + pups / (abundance - pups), abs=0.05)
    assert 0 < lost[1] - others * lost[0] / (1000 + others) < 200


def test_each_share_of_adults_gets_a_quota_in_both_languages(run, no_drawing):
    projected = core.project(run, settings={"replicates": 200, "quotas": [0], "years": 15})
    tac = projected.table("tac")
    assert list(tac.adult_share) == [0.05, 0.1, 0.5]
    assert tac.tac.is_monotonic_decreasing
    assert tac.tac.iloc[-1] > 0
    assert not untranslated(projected)
    page = core.advice(projected, out="advice.html").read_text()
    assert page.count("Chance of staying above") == 2  # N70 is the precautionary level, so it has one column


def test_the_precautionary_level_is_n70_and_gives_the_same_quota_by_either_name(run, no_drawing):
    settings = {"replicates": 200, "quotas": [0], "years": 15, "adult_shares": 0.05}
    by_default = core.project(run, settings=settings).table("tac").tac.item()
    named = core.project(run, settings=settings | {"level": "precautionary"})
    n70 = named.table("reference_points").set_index("name").value["n70"]
    assert named.table("tac").tac.item() == by_default > 0
    assert named.table("standing").precautionary.item() == pytest.approx(n70)
    assert {"p_above_n70", "p_above_precautionary", "p_above_limit"} <= set(named.table("risk"))


def test_the_surveys_are_judged_by_the_errors_that_they_state(run):
    stated = read_surveys(opened()).cv
    np.testing.assert_allclose(run.table("residuals").cv, stated, rtol=0.01)


def test_colonies_largest_counts_add_up_to_a_survey():
    context = opened(data={"pup_production": COLONIES})
    survey = read_surveys(context).loc[2022]
    assert (survey.pups, survey.cv) == (19_000, pytest.approx(np.hypot(2400 / 3.92 / 19_000, 0.05)))
    assert any("A, B are taken for the whole herd's" in warning for warning in context.warnings)
    assert read_surveys(opened(data={"pup_production": COLONIES}, settings={"colonies": "B"})).pups[2022] == 9000


def test_a_run_of_births_supplies_a_season():
    births = core.fit("grey-seal:mbd", figures=False)
    surveys = read_surveys(opened(data={"pup_production": births}))
    assert surveys.pups[2021] == pytest.approx(births.table("pup_production")["median"].item())


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        pytest.param(lambda: {"data": {"pups": table("pups")[:3]}}, "at least 4 surveys", id="three surveys"),
        pytest.param(
            lambda: {"data": {"removals": table("removals").query("year != 1990")}},
            "no row for 1990",
            id="a gap in the removals",
        ),
        pytest.param(
            lambda: {"data": {"removals": table("removals")[5:]}}, "after the survey of 1976", id="removals start late"
        ),
        pytest.param(
            lambda: {"data": {"pregnancy": table("pregnancy").query("age != 5")}},
            "no female of age 5",
            id="an age not sampled",
        ),
        pytest.param(
            lambda: {"data": {"pregnancy": table("pregnancy").assign(n=10)}},
            "more are pregnant",
            id="more pregnant than sampled",
        ),
        pytest.param(
            lambda: {"data": {"ice": table("ice").query("year < 1990")}}, "Set ice_from earlier", id="no recent ice"
        ),
        pytest.param(
            lambda: {"data": {"pup_production": COLONIES}, "settings": {"colonies": "C"}},
            "colony",
            id="an unknown colony",
        ),
        pytest.param(
            lambda: {"data": {"pup_production": COLONIES.assign(season=[2020, 2022, 2022])}},
            "B has no count in 2020",
            id="a colony not counted",
        ),
        pytest.param(lambda: {"settings": {"last_year": 2010}}, "a survey in 2021", id="last_year before a survey"),
    ],
)
def test_bad_input_is_refused(given, expected):
    with pytest.raises(core.InputError, match=expected):
        core.fit(NAME, example="simulated", **given())
