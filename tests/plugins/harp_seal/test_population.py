"""What the host is told that the data do not settle. The advised take depends on it."""

import numpy as np
import pytest
from scipy import stats

from marmam import core
from marmam.core._runs import assemble
from marmam.plugins.harp_seal.population import describe

DRAWS = 40
NORMAL = stats.norm.ppf((np.arange(DRAWS) + 0.5) / DRAWS)
SETTLED = {"alpha": 0.3, "M0": 0.35, "M": 0.03, "K": 8e6, "slope": 0.0}
# Draws that are the default lognormal priors.
AS_PRIOR = {
    "alpha": np.exp(2 * NORMAL),
    "M0": 0.18 * np.exp(NORMAL),
    "M": 0.06 * np.exp(NORMAL),
    "K": 1e7 * np.exp(NORMAL),
}
BOUNDS = {"pup_mortality_bounds": [0.06, 0.6], "carrying_capacity_bounds": [5e6, 2e7]}


def stock_with(model, settings, changed):
    context = assemble(model, example="simulated", settings=settings).open(cores=1, progress=False)
    years = np.arange(1970, 2020)
    draws = {name: np.broadcast_to(value, DRAWS) for name, value in (SETTLED | changed).items()}
    draws["abundance"] = np.full((DRAWS, years.size), 5e6)
    draws["pup_production"] = np.full((DRAWS, years.size), 1e6)
    draws["next_ages"] = np.full((DRAWS, 8), 5e5)
    return describe(context, core.posterior_from(draws, year=years, age=np.arange(1, 9)))


@pytest.mark.parametrize(
    ("formulation", "still_priors", "capacity_doubt", "growth_is_prior"),
    [
        pytest.param("revised", [], "", False, id="all informed"),
        pytest.param("revised", ["alpha"], "", False, id="alpha"),
        pytest.param("revised", ["M0"], "", True, id="pup mortality"),
        pytest.param("previous", ["M"], "", True, id="adult mortality"),
        pytest.param("revised", ["K"], "K is its prior", False, id="K"),
        pytest.param("previous", ["alpha", "M", "K"], "K is its prior", True, id="none informed"),
    ],
)
def test_a_parameter_that_is_its_prior_casts_its_own_doubt(formulation, still_priors, capacity_doubt, growth_is_prior):
    stock = stock_with("harp-seal:bayes", {"formulation": formulation}, {name: AS_PRIOR[name] for name in still_priors})
    assert stock.uninformed == [f"{name} is its prior" for name in still_priors]
    assert stock.capacity_doubt == capacity_doubt
    assert stock.growth_is_prior is growth_is_prior


MORTALITY_AT_UPPER = "mortality sits at its upper limit in 100% of replicates"
K_AT_LOWER = "K sits at its lower limit in 25% of replicates"
K_AT_UPPER = "K sits at its upper limit in 75% of replicates"


@pytest.mark.parametrize(
    ("formulation", "changed", "uninformed", "capacity_doubt"),
    [
        pytest.param("revised", {}, [], "", id="all inside"),
        pytest.param("revised", {"M0": 0.6}, [MORTALITY_AT_UPPER], "", id="pup mortality"),
        pytest.param("previous", {"M": 0.6 / 3}, [MORTALITY_AT_UPPER], "", id="adult mortality"),
        pytest.param("previous", {"K": np.repeat([8e6, 2e7], [10, 30])}, [K_AT_UPPER], K_AT_UPPER, id="K"),
        pytest.param(
            "revised",
            {"M0": 0.6, "K": np.repeat([5e6, 2e7], [10, 30])},
            [MORTALITY_AT_UPPER, K_AT_LOWER, K_AT_UPPER],
            K_AT_LOWER,
            id="mortality, and K at both limits",
        ),
    ],
)
def test_of_the_parameters_at_a_limit_only_k_casts_doubt_on_capacity(formulation, changed, uninformed, capacity_doubt):
    stock = stock_with("harp-seal", {"formulation": formulation, **BOUNDS}, changed)
    assert stock.uninformed == uninformed
    assert stock.capacity_doubt == capacity_doubt
    assert stock.growth_is_prior is False
