import pandas as pd
import pytest

from marmam import core
from marmam.plugins.harp_seal import marquardt
from marmam.plugins.harp_seal.examples import DATA

TRUTH = pd.read_csv(DATA / "simulated_truth.csv", comment="#", index_col="name").value


@pytest.fixture(scope="module", params=["least-squares", "bayes"])
def simulated(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("harp") / "run"
    return core.fit(f"harp-seal:{request.param}", example="simulated", out=folder, progress=False)


def test_the_simulated_truth_is_recovered(simulated):
    assert simulated.verdict.converged
    parameters = simulated.table("parameters").set_index("parameter").loc[["alpha", "M0", "K", "slope"]]
    assert TRUTH[parameters.index].between(parameters.lower, parameters.upper).all()
    abundance, truth = simulated.table("abundance"), TRUTH.filter(like="abundance").to_numpy()
    inside = (abundance.lower < truth) & (truth < abundance.upper)
    assert inside.mean() >= 0.9
    assert inside.iloc[-1]
    assert (abundance["mean"] / truth - 1).abs().mean() < 0.05
    if "pregnancy_draws" in simulated.record["settings"]:
        # The default moves all years' pregnancy rates together, which widens the intervals past this bound.
        settings = {"pregnancy_draws": "yearly", "replicates": 1000}
        abundance = core.fit("harp-seal", example="simulated", settings=settings, figures=False).table("abundance")
        assert ((abundance.lower < truth) & (truth < abundance.upper)).mean() >= 0.9
    assert (abundance.upper / abundance.lower).max() < 1.5


def test_the_tables_have_their_documented_form_and_label(simulated):
    statistics = ["mean", "sd", "lower", "median", "upper"]
    for name, key in {"parameters": "parameter", "abundance": "year", "pup_production": "year"}.items():
        assert list(simulated.table(name)) == [key, *statistics]
    assert "Simulated: these data describe no real stock" in core.summary(simulated)


def test_reference_points_follow_from_the_abundance(simulated):
    points = simulated.table("reference_points").set_index("name").value
    abundance = simulated.table("abundance")
    assert list(points.index) == ["n_max", "n70", "n50", "n30", "n_min", "pbr"]
    assert points.n70 == pytest.approx(0.7 * abundance["mean"].max())
    last = simulated.posterior()["posterior"]["abundance"].sel(year=2019)
    assert points.n_min == pytest.approx(float(last.quantile(0.2)), rel=0.01)
    assert points.pbr == pytest.approx(0.06 * points.n_min)


def test_the_previous_formulation_ties_the_mortalities_and_drops_the_climate():
    settings = {"formulation": "previous", "replicates": 50}
    found = core.fit("harp-seal", example="simulated", settings=settings, figures=False).table("parameters")
    means = found.set_index("parameter")["mean"]
    assert list(means.index) == ["alpha", "M0", "M", "K"]
    assert pytest.approx(3 * means["M"]) == means["M0"]


def test_failed_replicates_are_counted_and_fail_the_fit(marmam, monkeypatch):
    monkeypatch.setattr(marquardt, "_MOST_ITERATIONS", 4)
    fitted = marmam("fit", "harp-seal", "--example", "simulated", "--set", "replicates=200", "--out", "run")
    run = core.Run("run")
    failed = run.record["details"]["replicates failed"]
    assert (fitted.status, f"{failed} found no minimum" in fitted.out) == (3, True)
    assert run.posterior()["posterior"].sizes["draw"] == 200 - failed < 190
