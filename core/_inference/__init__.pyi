from .diagnostics import (
    combine as combine,
    copied_chains as copied_chains,
    diagnose_draws as diagnose_draws,
    has_converged as has_converged,
    judge as judge,
    worst_first as worst_first,
)
from .draws import (
    as_dataset as as_dataset,
    estimates as estimates,
    flatten as flatten,
    observation_groups as observation_groups,
    pooled as pooled,
    posterior_from as posterior_from,
    read_draws as read_draws,
)
from .growth import theta_logistic as theta_logistic
from .loo import HIGH_PARETO_K as HIGH_PARETO_K, leave_one_out as leave_one_out
from .model_arrays import ModelArray as ModelArray, scan as scan
from .notation import prior_notation as prior_notation
from .nuts.requirement import require_numpyro as require_numpyro
from .nuts.sample import NutsSettings as NutsSettings, sample_nuts as sample_nuts
from .optimum import Optimum as Optimum, find_optimum as find_optimum, solve_each as solve_each
from .prior import Prior as Prior
from .r2jags_table import QUANTILES as QUANTILES, bugs_summary as bugs_summary
