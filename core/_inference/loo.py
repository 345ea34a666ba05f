"""Leave-one-out cross-validation, by ArviZ's PSIS."""

import warnings

import numpy as np
import pandas as pd

from marmam.core._contract import DataTree

HIGH_PARETO_K = 0.7
_FEWEST_DRAWS = 100


def leave_one_out(fitted: DataTree) -> pd.DataFrame:
    """Return each observation's `source`, `pareto_k` and `elpd_loo`, and `high` where that is unreliable.

    The method is PSIS-LOO (Vehtari, Gelman and Gabry 2017). There are no rows unless what was `fitted` has a finite log
    likelihood, with enough draws.
    """
    from arviz_stats import loo

    found = []
    sources = fitted["log_likelihood"].data_vars if "log_likelihood" in fitted.children else {}
    has_enough_draws = all(terms.sizes["chain"] * terms.sizes["draw"] >= _FEWEST_DRAWS for terms in sources.values())
    if has_enough_draws and all(np.isfinite(terms).all() for terms in sources.values()):
        for name in sources:
            with warnings.catch_warnings(action="ignore"):  # about high k, which is reported
                left_out = loo(fitted, var_name=name, pointwise=True, reff=1.0)
            for pareto_k, elpd in zip(np.ravel(left_out.pareto_k), np.ravel(left_out.elpd_i), strict=True):
                found.append((name, pareto_k, elpd))
    table = pd.DataFrame(found, columns=["source", "pareto_k", "elpd_loo"])
    return table.assign(high=~(table.pareto_k <= HIGH_PARETO_K))
