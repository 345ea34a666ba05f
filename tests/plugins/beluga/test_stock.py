"""Reading a stock's tables, and simulating new ones."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.plugins.beluga.examples import DATA, EXAMPLES
from marmam.plugins.beluga.fitting import weakest_covariate
from marmam.plugins.beluga.stock import SOURCES, read_stock

SIMULATED = EXAMPLES[1].data


def table(name):
    return pd.read_csv(SIMULATED[name], comment="#")


def read(without=(), settings=None, **tables):
    data = {name: file for name, file in SIMULATED.items() if name not in without} | tables
    context = assemble("beluga", data=data, settings=settings).open(cores=1, progress=False)
    return read_stock(context), context


@pytest.mark.parametrize("source", [*SOURCES, "covariates"])
def test_any_one_source_can_be_dropped(source):
    import jax

    from marmam.plugins.beluga.numpyro_model import evaluate, starting_point
    from marmam.plugins.beluga.priors import starting_values

    (stock, context), rng = read([source]), np.random.default_rng(1)
    start = starting_point(stock, starting_values(stock, rng), rng)
    with jax.enable_x64():
        terms = jax.eval_shape(lambda free: evaluate(stock, free)[2], {n[5:]: v for n, v in start.items()})
    assert set(SOURCES) - set(terms) == {source} - {"covariates"}
    assert source == "covariates" or f"no data on {SOURCES[source]}." in " ".join(context.caveats)


def test_with_no_abundance_survey_it_refuses(marmam):
    outcome = marmam("fit", "beluga", "--data", f"carcasses={SIMULATED['carcasses']}")
    assert outcome.status == 2
    assert "no abundance survey" in outcome.err


def test_years_and_classes_follow_the_data():
    later = pd.concat([table("visual_surveys"), pd.DataFrame({"year": [2025], "estimate": [900], "se": [300]})])
    carcasses = table("carcasses").rename(columns={"age_48-55": "48 à 59 ans", "age_56+": "60+"})
    stock, context = read(
        visual_surveys=later,
        carcasses=carcasses.assign(notes="by boat").iloc[::-1, ::-1],
        settings={"covariates": "temperature"},
    )
    assert (stock.n_last, stock.life.first_ages[-2:]) == ("n_2025", (48, 60))
    assert "temperature is taken at its mean in 2023 to 2025" in " ".join(context.warnings)
    assert list(stock.observed["carcasses"]["M 60+"]) == list(carcasses.query("sex == 'M'")["60+"])

    merged = read(settings={"age_classes": [0, 1, 2, 8, 32]})[0].observed["carcasses"]
    assert merged["F 2-7"].sum() == carcasses.query("sex == 'F'")[["age_2", "age_3", "age_4-7"]].sum().sum()


def test_a_blank_catch_is_unknown_and_not_zero():
    catches = pd.DataFrame({"year": [1900, 1901, 1902], "catch": [10, None, 0]})
    assert list(read(harvest=catches)[0].observed["harvest"].year) == [1900, 1902]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("young", lambda t: t.assign(young=301), "row 2, column 'young': in 1990, young is more than seen"),
        ("carcasses", lambda t: t.drop(index=1), "1983 needs a row for each sex"),
        ("carcasses", lambda t: t.drop(columns="age_3"), "column 'age_4-7': this class does not start where"),
        ("carcasses", lambda t: t.drop(columns="age_56+"), "the oldest class must have no end"),
        ("carcasses", lambda t: t.assign(total=1), "column 'total': this is not an age class"),
        ("carcasses", lambda t: t.replace({"sex": {"M": "U"}}), "'U' is neither F nor M"),
        ("dystocia", lambda t: t.assign(last_year=t.year + 1), "already in an earlier span"),
        ("harvest", lambda t: t.assign(year=t.year + 10), "after last_hunt_year"),
        ("harvest", lambda t: t.assign(year=t.year - 10), "1856 is not after first_year"),
        ("covariates", lambda t: t.assign(temperature=4), "does not vary"),
    ],
)
def test_faults_are_named(name, change, message):
    with pytest.raises(core.InputError, match=message):
        read(**{name: change(table(name))})


def test_the_colour_curve_is_fitted_or_interpolated():
    rng = np.random.default_rng(1)
    ages = rng.uniform(0, 60, 5000)
    colours = np.where(rng.uniform(size=ages.size) < special.expit((16 - ages) / 2), "Grey", "white")
    stock, context = read(colour=pd.DataFrame({"age": ages, "colour": colours}))
    np.testing.assert_allclose(stock.grey, special.expit((16 - stock.life.middle_age) / 2), atol=0.04)
    assert "Assumed" not in " ".join(context.caveats)
    shares = pd.DataFrame({"age": [0, 20, 60], "grey": [1, 0, 0]})
    assert read(colour=shares)[0].grey[5] == pytest.approx(1 - 9.5 / 20)  # that class holds the ages 8 to 11


def test_selection_drops_the_least_sure_covariate_whose_80_percent_interval_holds_zero():
    z = np.random.default_rng(1).normal(size=100_000)
    assert weakest_covariate({"a": z + 1.2, "b": z - 0.3, "c": z + 3}) == "b"
    assert weakest_covariate({"a": z + 1.35, "c": z - 3}) is None


def test_simulate_repeats_the_bundled_example_and_takes_other_parameters(marmam, tmp_path):
    assert marmam("simulate", "beluga", "same", "--example", "simulated").status == 0
    for name in SOURCES:
        pd.testing.assert_frame_equal(pd.read_csv(f"same/data/{name}.csv", comment="#"), table(name), check_like=True)

    given = ["--example", "simulated", "--parameters-from", DATA / "simulated_truth.csv", "--parameter"]
    assert marmam("simulate", "beluga", "half", *given, "psi_2=0.46").status == 0
    grey = pd.read_csv("half/data/proportion_grey.csv", comment="#").proportion
    assert grey.mean() == pytest.approx(table("proportion_grey").proportion.mean() / 2, rel=0.2)
    assert (tmp_path / "half/data/harvest.csv").read_text().startswith("# Simulated")
    for wrong, message in [("psi2=1", "Did you mean 'psi_2'"), ("nu=-1", "cannot be"), ("gamma_0=9", "declines")]:
        outcome = marmam("simulate", "beluga", "bad", *given, wrong)
        assert outcome.status == 2 and message in outcome.err
    assert not (tmp_path / "bad").exists()


@pytest.mark.skipif(
    not all(entry.download.path.exists() for entry in EXAMPLES[0].data.values() if isinstance(entry, core.Prepared)),
    reason="needs the beluga's downloads: run `make validate` once, or set MARMAM_DATA",
)
def test_the_open_data_say_first_that_they_are_not_the_official_estimate():
    context = assemble("beluga").open(cores=1, progress=False)
    stock = read_stock(context)
    assert "not the official estimate" in context.caveats[0]
    assert all(gap in " ".join(context.caveats) for gap in ("1866 to 1911", "visual surveys", "colours in the hunt"))
    assert (list(stock.covariates), len(stock.observed["photo_surveys"]), stock.n_last) == (
        ["temperature"],
        8,
        "n_2022",
    )
