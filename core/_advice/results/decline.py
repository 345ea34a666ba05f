"""A stock's change over three generations, as the Red List measures it."""

import numpy as np
import pandas as pd

from marmam.core._advice.checks.trend import Trend
from marmam.core._advice.futures.forecast import Forecast
from marmam.core._advice.futures.outcome import Outcome
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._contract import Array, Finding, IntArray, Results, Table
from marmam.core._inference import estimates

_DECLINES = (30, 50, 80)
_SMOOTHED_OVER = 3  # years


def decline(years: IntArray, abundance: Array, span: int) -> pd.DataFrame:
    """Return the percent change over the last `span` years, between medians of three years."""
    late = np.median(abundance[:, -_SMOOTHED_OVER:], axis=1)
    early = np.median(abundance[:, -span - _SMOOTHED_OVER : -span], axis=1)
    change = 100 * (late / np.maximum(early, 1e-9) - 1)
    chances = {f"p_decline_{percent}": np.mean(change <= -percent) for percent in _DECLINES}
    return estimates(change[:, None], first_year=years[-2] - span, last_year=years[-2]).assign(**chances)


def decline_results(forecast: Forecast[RuleSettings], outcome: Outcome | None) -> Results:
    """Return the stock's change over three generations, if its generation time is set.

    A fit that is too short is made up from `outcome`, unless the model has failed to follow the stock's fall.
    """
    generation = forecast.settings.generation_time
    if generation is None:
        return Results()
    years = forecast.population.years
    abundance = forecast.population.abundance
    span = max(round(3 * generation), 1)
    lacking = max(span + _SMOOTHED_OVER - years.size, 0)
    label = "Change over three generations"
    note = ""
    projected = 0
    if lacking and forecast.review.failed(Trend.name) and years.size > _SMOOTHED_OVER:
        span -= lacking
        label = f"Change over the {span} fitted years"
        note = "The fit is shorter than three generations, and no year is projected."
    elif lacking:
        if outcome is None or outcome.years.size < lacking:
            forecast.context.warn(
                f"There is no decline over three generations, because the fit is {lacking} years too short. To make "
                f"those up from the projection, name a rule and set years to {lacking} or more."
            )
            return Results()
        projected = lacking
        years = np.concatenate([years, outcome.years[:lacking]])
        abundance = np.hstack([abundance[forecast.draws], outcome.abundance[:, :lacking]])
        note = f"The last {lacking} years are projected under the largest quota."

    table = decline(years, abundance, span).assign(projected_years=projected)
    estimate, lower, upper = map(float, table.loc[table.index[0], ["median", "lower", "upper"]])
    finding = Finding(
        f"{label}, to {years[-2]}",
        f"{estimate:+.0f}%",
        f"{lower:+.0f}% to {upper:+.0f}%",
        note=note,
        key="decline",
        estimate=estimate,
        lower=lower,
        upper=upper,
        unit="percent",
    )
    caption = "Percent change, between medians of three years, with the chances of a decline past 30, 50 and 80%."
    return Results([finding], [Table("decline", label, table, f"{caption} {note}".strip(), "projection")])
