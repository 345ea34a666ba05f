"""The integrated model: its density, its inputs, and a short fit through to a quota."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from marmam import core
from marmam.core._runs import assemble
from marmam.jags import JagsSettings, sample
from marmam.plugins.harp_seal.ipm.examples import EXAMPLES
from marmam.plugins.harp_seal.ipm.future import MOST_HUNTING, hunting_hazard
from marmam.plugins.harp_seal.ipm.history import EFFECTS, expected, follow
from marmam.plugins.harp_seal.ipm.jags_model import JAGS_FILE, jags_data
from marmam.plugins.harp_seal.ipm.observations import log_likelihoods
from marmam.plugins.harp_seal.ipm.priors import log_prior
from marmam.plugins.harp_seal.ipm.start import starting_values
from marmam.plugins.harp_seal.ipm.stock import read_stock
from support import untranslated

REAL, SIMULATED = EXAMPLES
needs_workbooks = pytest.mark.downloads(*REAL.data.values())


def stock_of(example="simulated", **given):
    return read_stock(assemble("harp-seal:ipm", example=example, **given).open(cores=1, progress=False))


def table(name):
    return pd.read_csv(SIMULATED.data[name], comment="#")


def likelihoods(stock, values):
    history, _ = follow(stock, values)
    found = log_likelihoods(stock, expected(stock, history), values, stats, special)
    return history, {name: terms.sum() for name, terms in found.items()}


def log_density(stock, values):
    return sum(likelihoods(stock, values)[1].values()) + log_prior(stock.settings, values, stats)


@needs_workbooks
def test_the_authors_inputs_give_their_abundance_and_likelihoods():
    stock = stock_of(REAL.name)
    np.testing.assert_allclose(stock.removals.loc[1952], [207_800, 117_492, 0.94653, 0.5], rtol=1e-5)
    np.testing.assert_allclose(stock.removals.loc[2019], [38_875, 53_488, 0.79583, 0.50069], rtol=1e-5)
    assert (len(stock.pregnancy), round(stock.front_share[0], 5)) == (217, 0.75302)
    given = {"N0": 2.3, "b1": 3, "b2": 0.3, "phiF": 1, "thetaF": 0.8, "deltaF": 0.4, "a0": 2, "a1": 0.1, "a2": 0.007}
    given |= {"phiS": 0.6, "thetaS": 1, "deltaS": 0.6, "zeta": 8, "psiG": -1, "psiF": -0.8, "psi2": 3, "tau": 130}
    values = {name: np.full((1, 1), float(value)) for name, value in given.items()}
    values |= {name: np.full((1, 69), value) for name, value in zip(EFFECTS, (0.0, 0.0, 6.0, 3.5), strict=True)}
    history, found = likelihoods(stock, values)
    np.testing.assert_allclose(history.abundance[[0, 46, 68], 0, 0], [2_768_312, 6_035_091, 5_272_131], atol=0.5)
    np.testing.assert_allclose(list(found.values()), [-272.973, -1329.665, -2297.098, -2995.932, -2133.096], atol=5e-4)


def test_the_jags_file_gives_the_same_trajectory_and_density():
    stock = stock_of(settings={"priors": {"tau": 30, "psi2": [3, 1], "thetaS": [4, 4], "N0": 3}, "first_age": 9})
    values = starting_values(stock, np.random.default_rng(1))
    # With the parameters as data, JAGS' deviance is its whole density, and so checks its priors too.
    data = jags_data(stock) | {name: value[0] for name, value in values.items()}
    context = core.Context(settings=JagsSettings(chains=1, iter=2, extend=False))
    theirs = sample(context, JAGS_FILE, data, ["abundance", "deviance"])
    np.testing.assert_allclose(theirs["abundance"][0, 0], follow(stock, values)[0].abundance[:, 0, 0], rtol=1e-9)
    assert -theirs["deviance"][0, 0] / 2 == pytest.approx(log_density(stock, values), abs=1e-4)


def test_the_samplers_variables_have_that_density_times_their_jacobian():
    import jax
    from jax.flatten_util import ravel_pytree

    from marmam.plugins.harp_seal.ipm.numpyro_model import as_free, evaluate

    stock = stock_of()
    start = starting_values(stock, np.random.default_rng(2))
    start |= {"phiF": np.full((1, 1), 7.0), "thetaF": np.full((1, 1), 0.3)}  # near the bounds, where the maps bend
    start |= {"phiS": np.full((1, 1), 8.0), "thetaS": np.full((1, 1), 0.35)}
    with jax.enable_x64():
        position, unravel = ravel_pytree(as_free(stock, start))

        @jax.jit
        def at(position):
            values, _, density = evaluate(stock, unravel(position))
            return ravel_pytree(values)[0], values, density

        _, values, theirs = jax.device_get(at(position))
        slopes = np.array([at(position + step)[0] - at(position - step)[0] for step in 1e-5 * np.eye(position.size)])
    for name, value in start.items():
        np.testing.assert_allclose(values[name], value, err_msg=name)
    assert theirs == pytest.approx(log_density(stock, values) + np.linalg.slogdet(slopes / 2e-5)[1], abs=1e-4)


def test_a_hunts_hazard_kills_the_number_wanted_or_all_that_it_can_find():
    seals = np.tile([1000.0, 500.0], (4, 1))
    natural = np.array([0.05, 0.6])
    hazard = hunting_hazard(seals, natural, np.array([[0], [10], [900], [5000]]))
    killed = (seals * -np.expm1(-natural - hazard) * hazard / (natural + hazard)).sum(axis=1)
    np.testing.assert_allclose(killed[:3], [0, 10, 900], rtol=1e-3)
    assert hazard[3].item() == pytest.approx(MOST_HUNTING)


def test_ages_are_read_alike_by_row_and_by_column_and_the_oldest_are_pooled():
    long = table("ages").melt("age", var_name="year", value_name="count")
    older = pd.DataFrame({"age": [41, 3], "year": 1980, "count": [2, 50]})
    by_row = stock_of(data={"ages": pd.concat([long, older])}).ages
    added = by_row - stock_of().ages
    assert added.loc[1980, 36] == added.to_numpy().sum() == 2


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (lambda: {"data": {"climate": table("climate")[:-1]}}, "no row for 2020"),
        (lambda: {"data": {"ice": table("ice").query("year != 1990")}}, "no row for 1990"),
        (lambda: {"data": {"removals": table("removals").assign(canpup=0)}}, "Give a small bycatch"),
        (lambda: {"data": {"initial_ages": table("initial_ages")[:25]}}, "no row for age 26 to 36"),
        (lambda: {"data": {"ages": table("ages").rename(columns={"1980": "males"})}}, "not a year"),
        (lambda: {"settings": {"priors": {"psi2": 3}}}, "Give a mean and an sd"),
        (lambda: {"settings": {"priors": {"psi2": [-50, 1]}}}, "almost no weight"),
        (lambda: {"settings": {"priors": {"tua": 3}}}, "Did you mean 'tau'"),
        (lambda: {"settings": {"first_year": 1900}}, "at most 5 years before"),
        (lambda: {"settings": {"capacity_from": 2019}}, "Set it earlier"),
    ],
)
def test_bad_input_is_refused_before_any_sampling(given, expected):
    with pytest.raises(core.InputError, match=expected):
        core.fit("harp-seal:ipm", example="simulated", **given())


def test_a_short_fit_finds_the_stock_and_a_quota_that_falls_with_the_share_of_adults():
    settings = {"chains": 2, "iter": 260, "burnin": 180, "extend": False, "max_tree_depth": 6}
    run = core.fit("harp-seal:ipm", example="simulated", settings=settings)
    truth = pd.read_csv(SIMULATED.data["pups"].with_name("ipm_simulated_truth.csv"), comment="#").value.iloc[-1]
    last = run.table("abundance").iloc[-1]
    assert last.lower < truth < last.upper < 2 * last.lower
    points = run.table("reference_points").set_index("name").value
    assert points.prl == pytest.approx(0.7 * run.table("carrying_capacity")["mean"][0])
    assert {"pup_deaths", "samples", "priors"} <= set(run.figure_names)

    projected = core.project(run, settings={"replicates": 200, "quota_step": 5000, "quotas": [0]})
    realised = projected.table("realised_take")
    assert realised.allowed.is_monotonic_decreasing and realised.allowed.iloc[-1] > 0
    # The other hunts kill 104,000, and half of the older seals killed in Canada are lost.
    half_adults = realised.iloc[-1]  # the one hunt here that always finds its pups
    assert half_adults.removals == pytest.approx(104_000 + half_adults.allowed * (0.5 / 0.95 + 0.5 / 0.5), rel=0.01)
    assert not untranslated(projected)
