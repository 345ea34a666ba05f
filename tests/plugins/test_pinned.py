"""Whole results of a short seeded run of every model, against stored ones.

A change that moves the draws on purpose must first show agreement within Monte Carlo error. Then rewrite its pin with
`pytest tests/plugins/test_pinned.py --repin -k NAME`.
"""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core._inference import as_dataset
from support import FIXTURES, LEGACY, gaps_in_standard_errors, results_of, untranslated

SHORT = {"chains": 2, "iter": 120, "extend": False}
LAGGED = {"pregnancy_density": "last-year"}
TREND = {"model": LEGACY / "trend.jags", "data": LEGACY / "trend_data.R"}
# Each is a model, what `fit` is given, and the settings of its projection if it has one.
RUNS = {
    "generic": ("generic", {"example": "simulated", "settings": SHORT}, {"replicates": 300}),
    "generic-trend": ("generic:trend", {"settings": {"draws": 400}}, {"replicates": 300, "level": "3000"}),
    "generic-pbr": ("generic:pbr", {}, None),
    "grey-seal-births": ("grey-seal", {"settings": SHORT}, None),
    "grey-seal-mbd": ("grey-seal:mbd", {}, None),
    "grey-seal-durations": ("grey-seal:durations", {}, None),
    "grey-seal-population": (
        "grey-seal:population",
        {"example": "simulated", "settings": SHORT | {"iter": 2000}},
        {"replicates": 100, "years": 10, "adult_shares": [0.1]},
    ),
    "harp-seal-least-squares": ("harp-seal", {"example": "simulated", "settings": {"replicates": 60}}, {}),
    "harp-seal-bayes": ("harp-seal:bayes", {"example": "simulated", "settings": SHORT | LAGGED}, {"ice": "recent"}),
    "harbour-seal-regional": ("harbour-seal", {}, None),
    "harbour-seal-counts": ("harbour-seal", {"example": "simulated"}, None),
    "harbour-seal-haulout": ("harbour-seal:haulout", {"settings": SHORT}, None),
    "harbour-seal-theta-logistic": ("harbour-seal:theta-logistic", {"settings": SHORT}, None),
    "harbour-seal-coverage": ("harbour-seal:coverage", {}, None),
    "northeast-seals-ices": (
        "northeast-seals",
        {"example": "simulated", "settings": {"draws": 200}},
        {"replicates": 200},
    ),
    "northeast-seals-bayes": ("northeast-seals:bayes", {"example": "simulated", "settings": SHORT}, None),
    "pup-survey": ("pup-survey", {"example": "simulated"}, None),
    "whales": ("whales", {"example": "simulated", "settings": {"min_ess": 100}}, {"rule": "increase"}),
    "r2jags": ("r2jags", {"data": TREND, "settings": {"monitor": "r,sigma,x", "iter": 200, "r_seed": 1}}, None),
}
ROWS_KEPT = 25
ADVICE = ("standing", "advised_take", "tac", "realised_take", "risk")


@pytest.fixture
def hold(request, no_drawing):
    def compare(name, tables):
        path = FIXTURES / "pinned" / f"{name}.json"
        # A long table is pinned by evenly spaced rows, counted from its last.
        thinned = {key: frame.iloc[:: -(1 + len(frame) // ROWS_KEPT)].iloc[::-1] for key, frame in tables.items()}
        found = {key: frame.to_csv(index=False, float_format="%.7g").splitlines() for key, frame in thinned.items()}
        if request.config.getoption("repin"):
            path.write_text(json.dumps(found, indent=1) + "\n")
        for key, lines in json.loads(path.read_text()).items():
            pinned, now = (pd.read_csv(io.StringIO("\n".join(each))) for each in (lines, found[key]))
            # Another machine's arithmetic differs in the last digits, which optimisers and pilot runs magnify.
            pd.testing.assert_frame_equal(now[list(pinned)], pinned, check_dtype=False, rtol=2e-3, atol=2e-4, obj=key)

    return compare


@pytest.mark.parametrize("name", RUNS)
def test_a_short_run_gives_its_pinned_tables(name, hold):
    model, given, projection = RUNS[name]
    run = core.fit(model, **given, figures=False)
    run = run if projection is None else core.project(run, settings=projection)
    hold(name, {table: run.table(table) for table in run.table_names})
    assert not untranslated(run)
    # These are for a user's own JAGS file. A bundled one must give no cause for them.
    assert not [warning for warning in run.warnings if "never reads" in warning or "initial values of" in warning]


ON_JAGS = [
    "generic",
    "grey-seal-births",
    "harp-seal-bayes",
    "harbour-seal-haulout",
    "harbour-seal-theta-logistic",
    "northeast-seals-bayes",
    "r2jags",
]


@pytest.mark.validation
@pytest.mark.r
@pytest.mark.parametrize("name", ON_JAGS)
def test_rjags_gives_the_same_pinned_tables(name, hold, monkeypatch):
    monkeypatch.setenv("MARMAM_JAGS", "rjags")
    test_a_short_run_gives_its_pinned_tables(name, hold)


@pytest.mark.validation
@pytest.mark.r
def test_the_grey_seals_population_has_one_posterior_on_both_engines(monkeypatch):
    # Its block sampler calls LAPACK, whose builds differ in the last digit, and so send a chain different ways.
    runs = []
    for engine in ("pyjags", "rjags"):
        monkeypatch.setenv("MARMAM_JAGS", engine)
        runs.append(core.fit("grey-seal:population", example="simulated", figures=False))
    assert all(run.verdict.converged for run in runs)
    gaps = gaps_in_standard_errors(*runs)
    assert len(gaps) > 10
    assert gaps.abs().max() < 3.5


def test_the_belugas_stored_draws_give_their_pinned_tables(hold):
    # NUTS magnifies a last digit into other draws, so the draws are stored, and test_model.py holds the density.
    run = core.Run(shutil.copytree(FIXTURES / "stocks-format-1/beluga", "run"))
    projected = core.project(run, settings={"replicates": 100})
    hold("beluga", results_of(run) | {name: projected.table(name) for name in ("scenarios", "projection")})


@pytest.fixture
def fit_with_stored_draws(monkeypatch):
    """Return a function that fits a model's simulated example, with stored draws in place of those of NUTS."""

    def fit(model, module, name):
        def replay(context, numpyro_model, monitor, *, dims, **others):
            with np.load(FIXTURES / "pinned" / "draws" / f"{name}.npz") as stored:
                return {"posterior": as_dataset({site: stored[site].astype(float) for site in monitor}, dims)}

        monkeypatch.setattr(f"marmam.plugins.{module}.sample_nuts", replay)
        # So few draws fail the usual test of convergence, and the advice would then set the model aside.
        return core.fit(model, example="simulated", settings={"max_rhat": 10, "min_ess": 1}, figures=False)

    return fit


def test_the_integrated_harp_models_stored_draws_give_their_pinned_tables(hold, fit_with_stored_draws):
    run = fit_with_stored_draws("harp-seal:ipm", "harp_seal.ipm.fitting", "harp-seal-ipm")
    hold("harp-seal-ipm", {table: run.table(table) for table in run.table_names})
    projected = core.project(run, settings={"replicates": 100, "adult_shares": [0.1]})
    hold("harp-seal-ipm-projected", {table: projected.table(table) for table in (*ADVICE, "projection")})


def test_the_belugas_stored_draws_give_their_pinned_advice(hold, fit_with_stored_draws):
    run = fit_with_stored_draws("beluga", "beluga.fitting", "beluga")
    hold("beluga-advice", {table: run.table(table) for table in ("checks", "standing", "advised_take", "priors")})
    projected = core.project(run, settings={"replicates": 100, "rule": "dfo-2025", "scenario_years": 2})
    hold("beluga-advice-projected", {table: projected.table(table) for table in ADVICE})
