import numpy as np
import pandas as pd
import pytest

from marmam.plugins.beluga.advice import reference_points
from marmam.plugins.beluga.equilibrium import carrying_capacity, growth_rate, stable_stages
from marmam.plugins.beluga.life_history import LifeHistory
from marmam.plugins.beluga.process import Conditions, Parameters, deaths, degradation, graduation, step, vital_rates
from marmam.plugins.beluga.settings import BelugaSettings
from support import FIXTURES

LIFE = LifeHistory()
PUBLISHED = pd.read_csv(FIXTURES / "published/beluga_posterior.csv", comment="#", index_col="parameter")
MEANS = Parameters(*PUBLISHED["mean"][list(Parameters._fields)].to_numpy()[:, None])
EVENTFUL = Conditions(0.7, 0.3, -0.2, 0.4, 0.5, 0.03)


def table_1(abundance, year, growth):
    """Build the 37 by 37 matrix from the paper's equations, transition by transition, with its stage numbers."""
    p = PUBLISHED["mean"]
    classes = {1: 0, 2: 1, 3: 2, 4: 3, 5: 4} | {first + k: 5 + k for first in (6, 14, 22, 30) for k in range(8)}
    v = np.array([0.1, 1, 2, 3, 5.5, 9.5, 13.5, 19.5, 27.5, 35.5, 43.5, 51.5, 59.5])
    years_in = [1, 1, 1, 1, 4, 4, 4, 8, 8, 8, 8, 8, 8]
    early = (v**-p.delta - 59.5**-p.delta) / np.ptp(v**-p.delta)
    dd = np.exp(year.degradation * p.theta) * p.phi * abundance / 1000
    s, g = {}, {}
    for i, a in classes.items():
        log_base = -10 + p.gamma_0 + early[a] * (p.gamma_1 + dd + year.covariates + year.young_effect)
        log_base += (v[a] / 59.5) ** (p.omega + 1) * p.gamma_2 + (i >= 30) * p.gamma_3
        hazard = np.exp(log_base + year.degradation * p.alpha + year.all_ages_effect)
        hazard += (14 <= i <= 21) * np.exp(
            -10 + p.gamma_z + p.rho * dd + year.degradation * p.alpha + year.dystocia_effect
        )
        s[i] = np.exp(-hazard - year.harvest * {0: 0.5, 1: 0.75, 2: 0.75, 3: 0.75, 4: 0.9}.get(a, 1))
        r, d = s[i] / growth, years_in[a]
        g[i] = (r**d - r ** (d - 1)) / (r**d - 1) * (a < 12)
    newborn = s[1] ** 0.25
    pregnancy = np.exp(-np.exp(p.eta + p.rho * (dd + year.young_effect))) * np.array([1, 1, 1, 1, 1, 0.8, 0.4, 0.2])

    m = np.zeros((39, 38))
    for i in range(1, 5):
        m[i + 1, i] = s[i]  # a
    m[5, 5] = s[5] * (1 - g[5])  # b
    m[30, 5] = m[6, 5] = 0.5 * s[5] * g[5]  # c, f
    for k in range(8):
        moves = [(30, 30, 1), (6, 6, 1 - pregnancy[k]), (6, 14, pregnancy[k])]  # d to j
        moves += [(14, 6, 1 - newborn), (14, 22, newborn), (22, 6, 1)]  # k to p
        for source, target, chance in moves:
            i = source + k
            m[target + k, i] += s[i] * (1 - g[i]) * chance
            m[target + k + 1, i] += s[i] * g[i] * chance
        m[1, 14 + k] = s[14 + k] * newborn  # q
    return m[1:38, 1:]


def rates_at(abundance, year=EVENTFUL, life=LIFE):
    return vital_rates(life, MEANS, np.array([float(abundance)]), year)


@pytest.mark.parametrize("year", [Conditions(), EVENTFUL])
def test_a_step_equals_the_matrix_of_table_1(year):
    # Each row of the identity is a stock of one animal, so together they give every column.
    np.testing.assert_allclose(
        step(LIFE, np.eye(37), rates_at(2500, year), 0.98).T, table_1(2500, year, 0.98), atol=1e-13
    )


@pytest.mark.parametrize("life", [LIFE, LifeHistory((0, 1, 3, 6, 20, 45), adult_age=6)])
def test_survivors_and_deaths_by_cause_add_up(life):
    stages, rates = np.random.default_rng(1).uniform(0, 100, life.state.size), rates_at(2500, life=life)
    dead = deaths(stages, rates)
    assert step(life, stages, rates, 1.01)[1:].sum() + sum(dead.values()).sum() == pytest.approx(
        stages.sum(), rel=1e-12
    )
    assert set(life.state[dead["dystocia"] > 0]) == {"pregnant"}


def test_graduation_is_even_where_survival_equals_growth():
    rates = rates_at(2500)
    for offset in (0, 5e-7, 2e-6):
        assert graduation(LIFE, rates, np.exp(offset - rates.total[7]))[7] == pytest.approx(1 / 8, rel=1e-5)


@pytest.mark.parametrize("abundance", [100, 13_287, 30_000])
def test_the_equilibrium_is_the_matrixs_leading_eigenvector(abundance):
    growth = growth_rate(LIFE, rates_at(abundance)).item()
    values, vectors = np.linalg.eig(table_1(abundance, EVENTFUL, growth))
    leading = vectors[:, values.real.argmax()].real
    assert values.real.max() == pytest.approx(growth, rel=1e-9)
    np.testing.assert_allclose(stable_stages(LIFE, rates_at(abundance), growth), leading / leading[0], rtol=1e-6)


def test_the_published_means_give_about_the_published_survival_and_capacity():
    sparse, crowded = rates_at(100, Conditions()), rates_at(13_287, Conditions())
    assert np.exp(-np.array([sparse.total[0], crowded.total[0]])) == pytest.approx([0.61, 0.31], abs=0.035)
    assert [growth_rate(LIFE, rates).item() for rates in (sparse, crowded)] == pytest.approx([1.04, 1], abs=0.001)
    # The Gulf's temperature since 2000 is 0.39 sd above its mean. K at the means need not be the paper's 6,706.
    warm = Conditions(degradation=1.0, covariates=0.39 * PUBLISHED["mean"].beta_temperature)
    assert 4309 < carrying_capacity(LIFE, MEANS._replace(alpha=0.0), warm).item() < 10_435


def test_hazards_rise_to_their_full_size_by_the_settled_year():
    assert degradation([1865, 1963, 1979, 2000], 1979, 0.5) == pytest.approx([0, 0.5, 1, 1], abs=1e-4)


def test_the_published_inputs_give_the_published_advice():
    abundance = np.random.default_rng(1).normal(*PUBLISHED.loc["n_2022", ["mean", "sd"]], 100_000)
    points = reference_points(abundance, np.array([4309, 6706, 10_435]), BelugaSettings())
    assert round(points["pbr"], 1) == 3.4
    assert [round(points[name]) for name in ("mnpl", "prl", "lrl")] == [4024, 3219, 1609]
