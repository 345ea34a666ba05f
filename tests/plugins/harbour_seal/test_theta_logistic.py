import numpy as np
import pandas as pd
import pytest
from scipy import stats

from marmam import core
from marmam.core import InputError
from marmam.plugins.harbour_seal.common import DATA
from marmam.plugins.harbour_seal.theta_logistic.inputs import Series
from marmam.plugins.harbour_seal.theta_logistic.likelihood import maximise
from support import calculate, publish_table

PUBLISHED = {"n_init": (2079, 1), "k": (40_000, 0.2), "r_max": (0.111, 0.0145), "theta": (14.82, 61.5)}  # Table 10


def grow(n, k, r_max, theta, years):
    return np.array([n, *(n := n * np.exp(r_max * (1 - (n / k) ** theta)) for _ in range(years - 1))])


def strait_log_likelihood(values):
    surveys = pd.read_csv(DATA / "british_columbia_regional.csv", comment="#").query("region == 'SOG'")
    weight, fitted = 1 - surveys.km_missed / surveys.shoreline_km, grow(*values, 55)[surveys.year - 1965]
    variance = np.mean(weight * np.log(surveys.n_total / fitted) ** 2)
    return stats.lognorm(np.sqrt(variance / weight), scale=fitted).logpdf(surveys.n_total).sum()


def test_the_strait_of_georgia_fits_better_than_at_the_published_values():
    tables, warnings = calculate("harbour-seal:theta-logistic", state_space=False)
    found = tables["parameters"].set_index("parameter")
    assert tables["likelihood"].log_likelihood[0] == pytest.approx(strait_log_likelihood(found.estimate))
    assert tables["likelihood"].log_likelihood[0] > strait_log_likelihood([value for value, _ in PUBLISHED.values()])
    assert found.upper.k - found.lower.k > 5000
    assert (found.unbounded.theta, "do not bound theta" in warnings) == ("above", True)


@pytest.mark.validation
def test_both_fits_are_set_beside_table_10():
    run = core.fit("harbour-seal:theta-logistic")
    table, number = run.table("parameters"), core.format_number
    upper = table.upper.map(number).where(table.unbounded != "above", "no limit")
    table["shown"] = table.estimate.map(number) + " (" + table.lower.map(number) + " to " + upper + ")"
    rows = [
        (f"`{name}`", f"{value:,} (SE {se})", *table.shown[table.parameter == name])
        for name, (value, se) in PUBLISHED.items()
    ]
    theirs = strait_log_likelihood([value for value, _ in PUBLISHED.values()])
    rows.append(("Log likelihood", f"{theirs:.1f}", f"{run.table('likelihood').log_likelihood[0]:.1f}", ""))
    publish_table("theta-logistic", pd.DataFrame(rows, columns=["", "Paper", "Maximum likelihood", "State-space"]))
    assert run.verdict.converged


def test_profile_intervals_cover_the_truth():
    rng, truth, rows = np.random.default_rng(1), np.array([500, 9000, 0.14, 2.5]), np.arange(1, 50, 3)
    covered = []
    for _ in range(12):
        weight = rng.uniform(0.3, 1, rows.size)
        estimate = grow(*truth, 50)[rows] * rng.lognormal(0, 0.08 / np.sqrt(weight))
        lower, upper = maximise(Series("x", np.arange(50), rows, estimate, weight)).limits.T
        covered.append((lower < truth) & (truth < upper))
        assert upper[1] < 2 * lower[1]
    assert np.mean(covered) >= 0.9


def test_regions_of_different_spans_are_one_run_and_short_ones_are_named():
    settings = {"iter": 200, "extend": False}
    run = core.fit(
        "harbour-seal:theta-logistic",
        data={"series": DATA / "british_columbia_regional.csv"},
        settings=settings,
        figures=False,
    )
    abundance = run.table("abundance")
    assert abundance.groupby("region").year.min().to_dict() == {"NMC": 1976, "SOG": 1965, "WCVI": 1975}
    assert abundance.notna().all().all()
    assert "DP was left out" in " ".join(run.warnings)
    with pytest.raises(InputError, match="no region has the 6 surveys"):
        calculate("harbour-seal:theta-logistic", region="DP")
