"""Parts that most models are assembled from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from marmam.core._draws import Array
from marmam.core._figures import panels, plot_prior_and_posterior, shared_legend
from marmam.core._format import format_number
from marmam.core._results import Figure, Finding, Table
from marmam.core._tables.schema import Column

if TYPE_CHECKING:
    import matplotlib.figure
    import xarray as xr

YEAR = Column("year", "integer", minimum=1500, maximum=2300, aliases=["annee", "an"])


def finding_from(
    label: str,
    draws: Array,
    show: Callable[[float], str] = format_number,
    centre: Callable[[Array], Any] = np.median,
) -> Finding:
    """Return a headline answer with its 95% interval."""
    return Finding(label, show(float(centre(draws))), " to ".join(map(show, np.quantile(draws, [0.025, 0.975]))))


def reference_table(points: Mapping[str, float], caption: str = "") -> Table:
    return Table(
        "reference_points", "Reference points", pd.DataFrame(points.items(), columns=["name", "value"]), caption
    )


def priors_figure(shown: Mapping[str, tuple[Array, Array]], note: str = "", group: str = "") -> Figure:
    """Return a panel for each label, from its draws of the prior and of the posterior."""
    columns = 3 if len(shown) <= 6 else 4

    def draw(canvas: matplotlib.figure.Figure) -> None:
        for number, (axes, label) in enumerate(zip(panels(canvas, len(shown), columns), shown, strict=True)):
            plot_prior_and_posterior(axes, *shown[label], label)
            axes.set_ylabel("" if number % columns else "Density")
            axes.locator_params("x", nbins=3 if np.median(np.abs(shown[label][1])) >= 1e4 else 4)
            axes.xaxis.label.set_fontsize(9)
        shared_legend(canvas)

    caption = f"A posterior that follows its prior means that the data say little about that quantity. {note}".strip()
    return Figure(
        "priors", "Priors and posteriors", draw, caption, "priors", group, (9, 0.9 + 1.9 * -(-len(shown) // columns))
    )


def observation_groups(
    posterior: xr.Dataset, observed: xr.Dataset, log_likelihood: Mapping[str, Any], predictive: Mapping[str, Any]
) -> dict[str, xr.Dataset]:
    """Return ArviZ's three groups about the data. The arrays are named as in `observed`, with a row a draw."""
    import xarray as xr

    def labelled(arrays: Mapping[str, Any]) -> xr.Dataset:
        shape, found = (posterior.sizes["chain"], posterior.sizes["draw"]), {}
        for name, values in arrays.items():
            found[name] = (
                ("chain", "draw", *observed[name].dims[: values.ndim - 1]),
                values.reshape(*shape, *values.shape[1:]),
            )
        made = xr.Dataset(found, {"chain": posterior["chain"].values, "draw": posterior["draw"].values})
        return made.assign_coords({n: c for n, c in observed.coords.items() if set(c.dims) <= set(made.dims)})

    return {
        "observed_data": observed,
        "log_likelihood": labelled(log_likelihood),
        "posterior_predictive": labelled(predictive),
    }
