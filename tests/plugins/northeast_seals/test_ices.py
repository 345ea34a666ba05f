from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from marmam import core
from marmam.core import InputError
from marmam.core._runs import assemble
from marmam.jags import sample
from marmam.plugins.northeast_seals import fitting
from marmam.plugins.northeast_seals.examples import DATA, EXAMPLES
from marmam.plugins.northeast_seals.inputs import PARAMETERS, read_stock
from support import publish_table

TABLES = {name: pd.read_csv(path, comment="#") for name, path in EXAMPLES[-1].data.items()}
needs_downloads = pytest.mark.downloads(*(one for example in EXAMPLES[:3] for one in example.data.values()))
# The year, total and sd that were published, and the growth of seals aged 1+ over 15 years with no catch.
PUBLISHED = {
    "barents-sea-harp": (2019, 1_487_495, 103_838, 1.2588),
    "greenland-sea-harp": (2019, 426_808, 57_818, 1.3787),
    "greenland-sea-hooded": (2020, 76_623, 9348, 0.87),
}


def fit(example="simulated", data=None, **settings):
    return core.fit("northeast-seals", example=example, data=data, settings={"draws": 400} | settings, figures=False)


def opened(example="simulated", model="northeast-seals", **settings):
    context = assemble(model, example=example, settings=settings).open(cores=2, progress=False)
    return context, read_stock(context)


@needs_downloads
@pytest.mark.parametrize("example", PUBLISHED)
def test_the_published_total_is_reproduced_and_the_draws_agree_with_it(example):
    (year, total, sd, growth), run = PUBLISHED[example], fit(example)
    found, points = run.table("abundance").set_index("year").loc[year], run.table("reference_points").set_index("name")
    assert (found["mean"], found.sd) == (pytest.approx(total, rel=0.001), pytest.approx(sd, rel=0.02))
    assert points.value.growth_with_no_catch == pytest.approx(growth, rel=0.005)
    draws = core.pooled(run.posterior()["posterior"]["abundance"].sel(year=year))
    assert (np.median(draws), draws.std()) == (pytest.approx(total, rel=0.03), pytest.approx(sd, rel=0.15))
    if example == "barents-sea-harp":
        assert points.value.equilibrium_catch == pytest.approx(21_259, abs=50)
        assert {one.check: one.status for one in run.checks}["fit"] == "fail"


@needs_downloads
def test_the_objective_is_the_working_groups():
    point = np.array([[5e6], [0.11], [0.55]])
    assert fitting.objective(opened("barents-sea-harp")[1], point) == pytest.approx([24_469.39], abs=0.01)


def test_the_simulated_truth_is_recovered_and_the_hosts_equilibrium_is_ices():
    run, truth = fit(), pd.read_csv(DATA / "simulated_truth.csv", comment="#", index_col=0).value
    found = pd.concat([run.table("parameters"), run.table("abundance").tail(1)])
    assert ((found.lower < truth.to_numpy()) & (truth.to_numpy() < found.upper)).all()
    quota = core.project(run, settings={"rule": "equilibrium", "replicates": 400}).table("tac").tac.item()
    assert quota == pytest.approx(run.table("reference_points").set_index("name").value.equilibrium_catch, rel=0.05)


def test_both_jags_files_have_the_optimisers_density():
    context, stock = opened(model="northeast-seals:bayes", iter=40, chains=1, extend=False)
    near = fitting.normal_draws(stock, fitting.optimum(context, stock), np.random.default_rng(1), 200)
    starts = {"literal": dict(zip(PARAMETERS, near[:, 0], strict=True)), "tuned": {"pup_mortality": 0.3, "z": [0, 0]}}
    for form, inits in starts.items():
        data = fitting.jags_data(stock) | (fitting._ridge(near) if form == "tuned" else {})
        model = Path(fitting.__file__).with_name(f"northeast_seals_{form}.jags")
        drawn = sample(context, model, data, [*PARAMETERS, "deviance"], inits=inits)
        parameters = np.array([core.pooled(drawn[name]) for name in PARAMETERS])
        # JAGS' deviance leaves out the priors that are written as priors. The tuned file's has the Jacobian.
        flat = stock.priors * np.where(np.array([[0, form == "literal"]] * 2 + [[0, True]]), 1e9, 1)
        expected = fitting.objective(replace(stock, priors=flat), parameters) - np.log(parameters[0]) * (
            form == "tuned"
        )
        assert np.ptp(expected) > 0.01
        assert np.ptp(core.pooled(drawn["deviance"]) / 2 - expected) < 1e-6


@pytest.mark.parametrize(
    ("data", "message"),
    [
        pytest.param(
            {"pups": TABLES["pups"].replace({"year": {1984: 1950}})},
            "row 2, column 'year': this survey is before the first",
            id="a survey before the catches",
        ),
        pytest.param(
            {"pups": TABLES["pups"].replace({"year": {1984: 2030}})},
            "catches end in 2020",
            id="a survey after the catches",
        ),
        pytest.param(
            {"catches": TABLES["catches"].query("year != 1970")}, "no row for 1970", id="a gap in the catches"
        ),
        pytest.param(
            {"catches": TABLES["catches"].replace({"pups": {4500: 9e6}})},
            "far more pups were caught",
            id="too many pups caught",
        ),
        pytest.param(
            {"catches": TABLES["catches"].replace({"older": {900: 9e7}})},
            "row 62, column 'older'.*cannot supply",
            id="too many older seals caught",
        ),
        pytest.param({"periods": TABLES["periods"].head(1)}, "2 periods", id="a missing period"),
        pytest.param({"priors": TABLES["priors"].head(2)}, "pup_mortality_prior", id="a missing prior"),
    ],
)
def test_bad_input_is_explained(data, message):
    with pytest.raises(InputError, match=message):
        fit(data=data)


@pytest.mark.validation
@needs_downloads
def test_publish_the_totals():
    rows = []
    for example, (year, total, sd, _) in PUBLISHED.items():
        runs = [core.fit(f"northeast-seals:{model}", example=example, figures=False) for model in ("ices", "bayes")]
        found = [run.table("abundance").set_index("year").loc[year] for run in runs]
        rows.append([example, year, f"{total:,} ({sd:,})", *(f"{one['median']:,.0f} ({one.sd:,.0f})" for one in found)])
        assert all(run.verdict.converged for run in runs)
        assert abs(found[1]["median"] - total) < sd
    publish_table("northeast-seals", pd.DataFrame(rows, columns=["Example", "Year", "Published", "`ices`", "`bayes`"]))
