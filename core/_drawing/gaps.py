"""How figures show what the data lack: removals that are not on record, and errors that a survey does not state."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from marmam.core._basics import gettext_noop
from marmam.core._contract import Axes
from marmam.core._drawing.figures import COLOURS

NO_RECORD = gettext_noop("No record of removals")
ASSUMED_REMOVALS = gettext_noop("Assumed removals")
FITTED_BARS = gettext_noop("Where a survey states no error, its bar shows the error that the model fits.")


def plot_unrecorded(
    axes: Axes, years: ArrayLike, recorded: ArrayLike, assumed: ArrayLike | None, say: Callable[[str], str] = str
) -> None:
    """Shade the `years` whose `recorded` removals are NaN, so that they are not read as 0.

    Any that the model has `assumed` in their place are drawn as hatched bars. `say` may translate the legend.
    """
    years = np.asarray(years)
    is_unrecorded = np.isnan(np.asarray(recorded, float))
    starts_and_ends = np.flatnonzero(np.diff(is_unrecorded, prepend=False, append=False))
    for start, end in starts_and_ends.reshape(-1, 2):
        span = (years[start] - 0.5, years[end - 1] + 0.5)
        axes.axvspan(*span, color=COLOURS[4], alpha=0.18, linewidth=0, zorder=0, label=say(NO_RECORD))
    if assumed is not None and np.nansum(np.asarray(assumed, float)):
        heights = np.asarray(assumed, float)[is_unrecorded]
        label = say(ASSUMED_REMOVALS)
        axes.bar(years[is_unrecorded], heights, 1, fill=False, hatch="////", edgecolor=COLOURS[-1], label=label)
