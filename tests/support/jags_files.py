"""Short fits of JAGS files, and what marmam then reads from them."""

import xarray as xr

from marmam import core, r
from marmam.core._verbs.reopening import Reopened
from marmam.jags._stock.described.results import Description


def fit_file(folder, code, data, monitor, *, inits=None, figures=False, **settings):
    files = {"model": core.Source("model.jags", code.encode()), "data": r.dump_values(data, "data")}
    if inits:
        files["inits"] = r.dump_values(inits, "inits")
    usual = {"monitor": monitor, "chains": 1, "iter": 1000, "extend": False, "dic": False}
    return core.fit(
        "r2jags", data=files, settings=usual | settings, out=folder / "run", progress=False, figures=figures
    )


def description_of(run, *, only_the_posterior=False):
    """Return a run's description, and the context that gets its warnings. A fit made in R has only its posterior."""
    opened = Reopened(run)
    fitted = opened.fitted
    if only_the_posterior:
        fitted = xr.DataTree.from_dict({"posterior": fitted["posterior"].to_dataset()})
    return Description(opened.context, opened.model.fit.prepared(opened.context), fitted), opened.context
