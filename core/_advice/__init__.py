"""From a fitted stock to advice: reference points, rules, futures and checks."""

from marmam.core._advice.checks import check_fit, populations, worst_of
from marmam.core._advice.closed_loop import ClosedLoop, HarvestRule, Management, pbr_rule
from marmam.core._advice.evaluation import evaluate_rules
from marmam.core._advice.figures import evaluation_figure, plot_future
from marmam.core._advice.forecast import Forecast
from marmam.core._advice.influence import capacity_doubt, prior_influence
from marmam.core._advice.projection import advise
from marmam.core._advice.reference_points import (
    largest_take,
    minimum_population,
    potential_biological_removal,
    probability_above,
    reference_levels,
)
from marmam.core._advice.residuals import observations
from marmam.core._advice.surveys import SURVEYS, read_surveys
