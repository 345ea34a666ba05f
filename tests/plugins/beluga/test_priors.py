import numpy as np
import pytest
from scipy import integrate, stats

from marmam import core
from marmam.core._runs.assessment import assemble
from marmam.plugins.beluga.examples import EXAMPLES, INFORMED_BY_PRIORS
from marmam.plugins.beluga.priors import check_priors, priors, starting_values
from marmam.plugins.beluga.stock import read_stock


def stock_with(**own):
    return read_stock(assemble("beluga", example="simulated", settings={"priors": own}).open(cores=1, progress=False))


@pytest.mark.parametrize(
    ("name", "written", "expected"),
    [
        ("theta", [0.234, 0.22], stats.truncnorm(-0.234 / 0.22, np.inf, 0.234, 0.22)),
        ("delta", "Cauchy(0, 2)", stats.halfcauchy(0, 2)),
        ("gamma_3", "-0.1,0.2", stats.norm(-0.1, 0.2)),
        ("psi_1", [0.2, 0.1], stats.beta(3, 12)),
        ("rho", "beta(5, 6)", stats.beta(5, 6)),
        ("n_1865", "lognormal(9, 0.2)", stats.lognorm(0.2, scale=np.exp(9))),
    ],
)
def test_a_written_prior_has_scipys_density_and_draws(name, written, expected):
    prior = priors(stock_with(**{name: written}))[name]
    points = expected.ppf([0.05, 0.5, 0.95])
    np.testing.assert_allclose(prior.log_density(points, stats), expected.logpdf(points))
    assert stats.kstest(prior.draw(5000, np.random.default_rng(1)), expected.cdf).statistic < 0.03


def test_a_mean_and_sd_of_the_first_abundance_are_in_whales():
    prior = priors(stock_with(n_1865=[13_000, 2000]))["n_1865"]
    sizes = np.linspace(3000, 40_000, 5001)
    density = np.exp(prior.log_density(sizes, stats))
    moments = [integrate.simpson(density * (sizes - 13_000) ** power, x=sizes) for power in (0, 1, 2)]
    assert moments == pytest.approx([1, 0, 2000**2], rel=1e-4, abs=0.01)


def test_chains_start_inside_a_tight_prior():
    start = starting_values(stock_with(gamma_z=[3, 0.01]), np.random.default_rng(1))
    assert start["gamma_z"].item() == pytest.approx(3, abs=0.03)


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("priors.thetta=[1,1]", "Did you mean 'theta'"),
        ("priors.theta=[1,0]", "must be above 0"),
        ("priors.theta=[-9,1]", "almost no weight"),
        ("priors.theta=beta(1,1)", "normal or cauchy"),
        ("priors.theta=wide", "a mean and an sd"),
        ("priors.theta=fixed(0)", "must be above 0"),
        ("priors.rho=fixed(1)", "must be below 1"),
        ("priors.eta=fixed(low)", "one number"),
        ("priors={phi='fixed(0.07)', n_1865='fixed(13000)'}", "Fix only one"),
        ("priors.rho=[50,50]", "write beta(a, b)"),
        ("priors.n_1865=[9.3,0.3]", "write lognormal(a, b)"),
    ],
)
def test_a_prior_that_cannot_be_meant_is_refused(marmam, assignment, expected):
    refused = marmam("fit", "beluga", "--example", "simulated", "--set", assignment)
    assert (refused.status, expected in refused.err) == (2, True), refused.err


def test_borrowed_priors_are_recognised_in_an_assessment_file():
    informed = next(example for example in EXAMPLES if example.name == "st-lawrence-informed")
    path = core.simulate("beluga", "stock", example="simulated", settings=informed.settings)
    assert check_priors(read_stock(assemble(path).open(cores=1, progress=False)), []) == ["theta", "alpha"]
    earlier = INFORMED_BY_PRIORS.settings["priors"]
    assert check_priors(stock_with(**earlier), []) == ["theta", "alpha", "gamma_h"]
    assert check_priors(stock_with(theta=[0.5, 0.22]), []) == []
