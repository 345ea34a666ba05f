"""Draws, their diagnostics, and the NUTS sampler."""

from typing import TYPE_CHECKING

from marmam.core._basics import names_on_demand

if TYPE_CHECKING:
    from marmam.core._inference.diagnostics import (
        combine,
        copied_chains,
        diagnose_draws,
        has_converged,
        judge,
        worst_first,
    )
    from marmam.core._inference.draws import as_dataset, estimates, flatten, observation_groups, pooled, posterior_from
    from marmam.core._inference.growth import theta_logistic
    from marmam.core._inference.loo import HIGH_PARETO_K, leave_one_out
    from marmam.core._inference.nuts.sample import NutsSettings, sample_nuts
    from marmam.core._inference.optimum import Optimum, find_optimum, solve_each
    from marmam.core._inference.r2jags_table import QUANTILES, bugs_summary
else:
    __getattr__ = names_on_demand(__name__)
