"""The calendar years of a node's observations, where the stock that was named tells them."""

import numpy as np

from marmam.jags._language import Integers
from marmam.jags._stock.described.panels import Years
from marmam.jags._stock.described.sample import MOST_OBSERVATIONS
from marmam.jags._stock.fitted.surveys import survey_years
from marmam.jags._stock.reading.observed_years import years_behind
from marmam.jags._stock.reading.outline import Outline


def years_of(outline: Outline, first_year: int, name: str, places: Integers) -> Years | None:
    """Return the years of the observations at some `places`, or None if they are not known to go by year."""
    if outline.nodes.surveys.get(name):
        if name not in outline.data:
            return None
        years = survey_years(outline, name, first_year)
        return Years(years[tuple(places.T[: years.ndim] - 1)], 0)
    axis = outline.axes.of_variable.get(name)
    if axis is None or places[:, axis].max() > outline.defined_years + 1:  # as in the stacked rows of an m-array
        return None
    is_large = np.size(outline.data.get(name, ())) > MOST_OBSERVATIONS
    if is_large and places[:, axis].max() < outline.years:  # it may start late, which is slow to find out
        return None
    shift = 0 if is_large else years_behind(outline, name)
    return Years(first_year + shift + places[:, axis] - 1, axis)
