"""From a fitted stock to advice: checks, its standing, rules, futures and the advised take."""

from typing import TYPE_CHECKING

from marmam.core._basics import names_on_demand

if TYPE_CHECKING:
    from marmam.core._advice.advice_part import Beside, Projected, advice_results
    from marmam.core._advice.checks import FitReview, populations, review_fit, worst_of
    from marmam.core._advice.closed_loop import ClosedLoop, HarvestRule, Management, pbr_rule
    from marmam.core._advice.evaluation import evaluate_rules
    from marmam.core._advice.figures import evaluation_figure, plot_future
    from marmam.core._advice.forecast import NOT_REPEATABLE, Forecast
    from marmam.core._advice.influence_of_priors import capacity_doubt, prior_influence
    from marmam.core._advice.projection import NO_REMOVALS, apply_rule
    from marmam.core._advice.reference_points import (
        USUAL_R_MAX,
        largest_take,
        minimum_of_draws,
        minimum_population,
        potential_biological_removal,
        probability_above,
        reference_levels,
    )
    from marmam.core._advice.residuals import log_ratio, observations
    from marmam.core._advice.rule_exchange import todays_limit
    from marmam.core._advice.stock_results import with_stock_results
    from marmam.core._advice.stock_review import Terms
    from marmam.core._advice.surveys import SURVEYS, read_surveys
    from marmam.core._advice.whole_stock import CountSettings, judge_whole_stock
    from marmam.core._advice.wording import explain_standing, explain_take
else:
    __getattr__ = names_on_demand(__name__)
