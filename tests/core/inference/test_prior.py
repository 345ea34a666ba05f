"""Priors, against SciPy's own distributions."""

import numpy as np
import pytest
from scipy import stats

from marmam.core import MarmamError, Prior

SHARES = np.array([0.05, 0.5, 0.95])
CASES = {
    "normal": (Prior("normal", (1, 2)), stats.norm(1, 2)),
    "normal with little weight above 0": (Prior("normal", (-9, 1), positive=True), stats.truncnorm(9, np.inf, -9)),
    "normal between bounds": (Prior("normal", (4, 2), 0, 10), stats.truncnorm(-2, 3, 4, 2)),
    "normal far in its tail": (Prior("normal", (-10, 1), lower=0), stats.truncnorm(10, np.inf, -10)),
    "normal between far bounds": (Prior("normal", (0, 1), 8, 9), stats.truncnorm(8, 9)),
    "half-Cauchy": (Prior("cauchy", (0, 2), positive=True), stats.halfcauchy(0, 2)),
    "Cauchy by its scale": (Prior("cauchy", (2,), lower=0), stats.halfcauchy(0, 2)),
    "beta": (Prior("beta", (5, 6)), stats.beta(5, 6)),
    "gamma by its rate": (Prior("gamma", (5, 4)), stats.gamma(5, scale=0.25)),
    "exponential below a bound": (Prior("exponential", (2,), upper=10), stats.truncexpon(5, scale=2)),
    "lognormal": (Prior("lognormal", (9, 0.2)), stats.lognorm(0.2, scale=np.exp(9))),
}


@pytest.mark.parametrize("name", CASES)
def test_a_prior_has_scipys_quantiles_and_density(name):
    prior, expected = CASES[name]
    points = expected.ppf(SHARES)
    np.testing.assert_allclose(prior.quantile(SHARES), points)
    np.testing.assert_allclose(prior.log_density(points, stats), expected.logpdf(points))
    np.testing.assert_allclose(prior.log_density_inside(points, stats), expected.logpdf(points))


@pytest.mark.parametrize(
    ("prior", "value"),
    [
        pytest.param(Prior("normal", (0, 1), positive=True), -0.1, id="below 0"),
        pytest.param(Prior("normal", (0, 1), -1, 1), -1.1, id="below the lower bound"),
        pytest.param(Prior("normal", (0, 1), -1, 1), 1.1, id="above the upper bound"),
        pytest.param(Prior("lognormal", (0, 1)), -1.0, id="a lognormal below 0"),
    ],
)
def test_there_is_no_density_where_a_prior_is_cut_off(prior, value):
    assert prior.log_density(np.array(value), stats) == -np.inf


def test_a_fixed_parameter_has_one_value_and_adds_nothing_to_the_density():
    prior = Prior("fixed", (0.2,))
    assert list(prior.draw(2, np.random.default_rng(1))) == [0.2, 0.2]
    assert prior.log_density(np.array(0.2), stats) == 0


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        pytest.param({"family": "norm"}, "not 'norm'", id="unknown family"),
        pytest.param({"numbers": (1,)}, "is 2, not 1", id="too few numbers"),
        pytest.param({"lower": 2, "upper": 1}, "must be below", id="bounds reversed"),
        pytest.param({"upper": 1, "positive": True}, "not both", id="cut off in two ways"),
        pytest.param({"numbers": (0, 0)}, "its spread or shape above 0", id="no spread"),
        pytest.param({"family": "gamma", "numbers": (-1, 1)}, "its spread or shape above 0", id="a negative shape"),
        pytest.param({"numbers": (np.nan, 1)}, "must be finite", id="no centre"),
        pytest.param({"family": "fixed", "numbers": (3,), "upper": 1}, "outside its bounds", id="fixed out of bounds"),
    ],
)
def test_a_prior_that_cannot_be_meant_is_refused(arguments, expected):
    with pytest.raises(MarmamError, match=expected):
        Prior(**{"family": "normal", "numbers": (0, 1), **arguments})


def test_a_prior_with_no_weight_between_its_bounds_gives_no_draws():
    with pytest.raises(MarmamError, match="has no weight"):
        Prior("beta", (2, 2), 2, 3).draw(1, np.random.default_rng(1))


def test_a_lognormal_takes_a_plain_number():
    assert Prior("lognormal", (0, 1)).log_density(2.0, stats) == pytest.approx(stats.lognorm(1).logpdf(2))
