"""The two engines' densities, against each other and against SciPy."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from marmam.core import Context
from marmam.core._runs.assessment import assemble
from marmam.jags import JagsSettings, sample
from marmam.plugins.beluga import observations
from marmam.plugins.beluga.equilibrium import growth_rate
from marmam.plugins.beluga.history import EFFECTS, follow, parameters_of, rise_ratio, sparse_growth
from marmam.plugins.beluga.jags_model import MODEL, jags_data, jags_values
from marmam.plugins.beluga.priors import priors, starting_values
from marmam.plugins.beluga.process import Conditions, age_shapes, vital_rates
from marmam.plugins.beluga.stock import read_stock

QUICK_TO_COMPILE = {"xla_backend_optimization_level": 0, "xla_llvm_disable_expensive_passes": True}


@pytest.fixture(scope="module")
def stock():
    """All eight sources, with some catches unknown, some necropsies pooled, and a prior of each kind changed."""
    own = {"theta": [0.3, 0.4], "gamma_h": "normal(5, 1)", "psi_2": "0.8,0.1", "beta_temperature": "cauchy(0.1, 2)"}
    full = read_stock(assemble("beluga", example="simulated", settings={"priors": own}).open(cores=1, progress=False))
    catches, necropsies = full.observed["harvest"], full.observed["dystocia"].iloc[::4]
    changed = {
        "harvest": catches[(catches.year > 1900) & (catches.year % 7 > 0)],
        "dystocia": necropsies.assign(last_year=necropsies.year + 2),
    }
    return replace(full, observed=full.observed | changed)


def first_growth(stock, values):
    return growth_rate(
        stock.life, vital_rates(stock.life, parameters_of(values), values["n_1865"], Conditions())
    ).item()


def log_density(stock, values):
    """Return the paper's log likelihood, and its priors and last two constraints, in its own parameters."""
    history, settings = follow(stock, values), stock.settings
    means = observations.expected(stock, observations.expected_series(stock, values, history))
    data = sum(observations.log_likelihood(stock, name, mean, values, stats).sum() for name, mean in means.items())
    rest = [prior.log_density(values[name], stats) for name, prior in priors(stock).items()]
    rest += [stats.norm.logpdf(values[effect], 0, values[sigma]) for effect, sigma in EFFECTS.items()]
    rest += [stats.norm.logpdf(settings.max_growth, sparse_growth(stock, values), 0.0025)]
    rest += [stats.gamma.logpdf(settings.rise_ratio, 8.57 * rise_ratio(stock, values, history), scale=1 / 8.57)]
    return data, sum(np.sum(term) for term in rest)


def with_fixed(stock, fixed):
    priors = stock.settings.priors | {name: f"fixed({value})" for name, value in fixed.items()}
    return replace(stock, settings=stock.settings.model_copy(update={"priors": priors}))


def test_the_jags_file_takes_fixed_parameters_as_data(stock):
    fixed = {"theta": 0.157, "beta_temperature": 0.3, "n_1865": 13_000}
    stock = with_fixed(stock, fixed)
    values = starting_values(stock, np.random.default_rng(1))
    data = jags_data(stock)
    assert [data["theta"][0], data["beta"][0], data["n_first"][0]] == list(fixed.values())
    assert not {"theta", "n_first"} & set(jags_values(stock, values))
    assert {name: values[name].item() for name in fixed} == fixed


def test_the_jags_file_gives_the_same_trajectory_and_density(stock):
    rng = np.random.default_rng(1)
    values = starting_values(stock, rng) | {name: rng.normal(0, 0.5, (1, 44)) for name in EFFECTS}
    values["epsilon_h"] = rng.normal(0, 0.5, (1, 113))
    # With the parameters as data, JAGS' deviance is its whole density, and so checks its priors too.
    context = Context(settings=JagsSettings(chains=1, iter=2, extend=False))
    theirs = sample(context, MODEL, jags_data(stock) | jags_values(stock, values), ["abundance", "deviance"])
    np.testing.assert_allclose(theirs["abundance"][0, 0], follow(stock, values).abundance[:, 0], rtol=1e-6)
    ours = sum(log_density(stock, values)) + stats.norm.logpdf(1, first_growth(stock, values), 1e-4)
    assert -theirs["deviance"][0, 0] / 2 == pytest.approx(ours, abs=0.01)


@pytest.mark.parametrize(
    "fixed",
    [
        {},
        {"theta": 0.157, "alpha": 0.03, "gamma_1": 6, "rho": 0.5, "nu": 70, "sigma_a": 0.5, "eta": -1.7, "phi": 0.06},
        {"n_1865": 14_000, "delta": 0.3},
    ],
    ids=["none", "one of each kind", "first abundance"],
)
def test_the_samplers_variables_have_the_papers_density_times_their_jacobian(stock, fixed):
    import jax
    from jax.flatten_util import ravel_pytree

    from marmam.plugins.beluga.numpyro_model import evaluate, starting_point

    rng = np.random.default_rng(2)
    stock = with_fixed(stock, fixed)
    solved = "n_1865" if "phi" in fixed else "phi"
    start = starting_values(stock, rng) | {"gamma_h": np.full((1, 1), 4.0)}
    free = {name.removeprefix("free_"): value for name, value in starting_point(stock, start, rng).items()}
    with jax.enable_x64():
        position, unravel = ravel_pytree(free)

        @partial(jax.jit, compiler_options=QUICK_TO_COMPILE)
        def at(position):
            values, history, terms = evaluate(stock, unravel(position))
            natural = {name: value for name, value in values.items() if name not in (solved, "n_2022", *fixed)}
            return (
                ravel_pytree(natural)[0],
                values,
                history.abundance,
                sum(jax.numpy.sum(term) for term in terms.values()),
            )

        _, values, abundance, theirs = jax.device_get(at(position))
        steps = 1e-5 * np.eye(position.size)
        slopes = np.array([at(position + step)[0] - at(position - step)[0] for step in steps]) / 2e-5

    np.testing.assert_allclose(abundance, follow(stock, values).abundance, rtol=1e-7)
    assert first_growth(stock, values) == pytest.approx(1, abs=1e-9)
    assert {name: values[name].item() for name in fixed} == fixed
    # Integrating the first constraint over phi leaves 1 / |d lambda / d phi|.
    nudge = 1e-4 * values[solved].item()
    across = [first_growth(stock, values | {solved: values[solved] + step}) for step in (-nudge, nudge)]
    jacobian = np.linalg.slogdet(slopes)[1] - np.log((across[0] - across[1]) / (2 * nudge))
    assert theirs == pytest.approx(sum(log_density(stock, values)) + jacobian, abs=1e-3)


def test_the_two_points_that_reflect_to_one_gamma_0_share_its_density(stock):
    import jax

    from marmam.plugins.beluga import variables

    rng = np.random.default_rng(2)
    start, found = starting_values(stock, rng), []
    for gammas in ([0.1, 7, 6], [-0.1, 7.2, 6.2], [4, 7, 6]):
        given = start | {f"gamma_{i}": np.full((1, 1), float(gamma)) for i, gamma in enumerate(gammas)}
        free = variables.starting_variables(stock, given, np.random.default_rng(3))
        with jax.enable_x64():
            values, jacobian = variables.transform(stock, free)
            found.append(([values[f"gamma_{i}"].item() for i in range(3)], jacobian.item()))
    assert found[0][0] == pytest.approx([0.1, 7, 6]) == found[1][0]
    assert np.logaddexp(found[0][1], found[1][1]) == pytest.approx(found[2][1], abs=1e-6)


def test_the_likelihoods_are_scipys(stock):
    mean, values = np.full((1, 8), 1800.0), {}
    seen, se = (stock.observed["photo_surveys"][column].to_numpy() for column in ("estimate", "se"))
    sigma = np.sqrt(np.log(1 + se**2 / 1800**2))
    survey = stats.lognorm(sigma, scale=1800**2 / np.hypot(1800, se))
    np.testing.assert_allclose([survey.mean(), survey.std()], [mean[0], se])
    np.testing.assert_allclose(
        observations.log_likelihood(stock, "photo_surveys", mean, values, stats)[0], survey.logpdf(seen)
    )

    counts, shares = observations.observed(stock, "carcasses"), np.random.default_rng(1).dirichlet(np.ones(26), 40)
    np.testing.assert_allclose(
        observations.log_likelihood(stock, "carcasses", shares[None], values, stats)[0],
        stats.multinomial.logpmf(counts, counts.sum(axis=1), shares),
    )


def test_a_lost_cohort_that_left_no_carcass_does_not_rule_a_history_out(stock):
    counts = observations.observed(stock, "carcasses")
    shares = counts / counts.sum(axis=1, keepdims=True)
    assert (shares == 0).any()
    np.testing.assert_allclose(
        observations.log_likelihood(stock, "carcasses", shares[None], {}, stats)[0],
        stats.multinomial.logpmf(counts, counts.sum(axis=1), shares),
    )


def test_a_huge_delta_gives_the_hazards_of_youth_to_calves_alone(stock):
    early, _ = age_shapes(stock.life, 1e4, 1.0)
    np.testing.assert_array_equal(early, stock.life.first_age == 0)
