"""The findings, tables and figures that most models' results have."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from marmam.core._basics import format_number
from marmam.core._contract import Array, Canvas, Figure, Finding, Table
from marmam.core._drawing.figures import panels, plot_prior_and_posterior, shared_legend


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
        "reference_points",
        "Reference points",
        pd.DataFrame(points.items(), columns=["name", "value"]),
        caption,
        rests_on=["reference", "status"],
    )


def priors_figure(shown: Mapping[str, tuple[Array, Array]], note: str = "", group: str = "") -> Figure:
    """Return a panel for each label, from its draws of the prior and of the posterior."""
    columns = 3 if len(shown) <= 6 else 4

    def draw(canvas: Canvas) -> None:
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
