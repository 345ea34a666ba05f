"""The house style, and the figures and tables that every stock needs."""

from marmam.core._drawing.figures import (
    COLOURS,
    REPORT_DPI,
    drawn,
    label_counts,
    panels,
    plot_band,
    plot_levels,
    plot_surveys,
    render,
    saved,
    shared_legend,
    trace_figure,
)
from marmam.core._drawing.gaps import ASSUMED_REMOVALS, FITTED_BARS, NO_RECORD, plot_unrecorded
from marmam.core._drawing.observations import largest_series, observations_figure, series_title
from marmam.core._drawing.priors import prior_results, priors_figure
from marmam.core._drawing.rendering import draw_in_parallel, preloading_matplotlib
from marmam.core._drawing.usual_results import finding_from, history_figure, reference_table
