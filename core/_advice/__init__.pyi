from .advice_part import Beside as Beside, Projected as Projected, advice_results as advice_results
from .checks import FitReview as FitReview, populations as populations, review_fit as review_fit, worst_of as worst_of
from .closed_loop import (
    ClosedLoop as ClosedLoop,
    HarvestRule as HarvestRule,
    Management as Management,
    pbr_rule as pbr_rule,
)
from .evaluation import evaluate_rules as evaluate_rules
from .figures import evaluation_figure as evaluation_figure, plot_future as plot_future
from .forecast import NOT_REPEATABLE as NOT_REPEATABLE, Forecast as Forecast
from .influence_of_priors import capacity_doubt as capacity_doubt, prior_influence as prior_influence
from .projection import NO_REMOVALS as NO_REMOVALS, apply_rule as apply_rule
from .reference_points import (
    USUAL_R_MAX as USUAL_R_MAX,
    largest_take as largest_take,
    minimum_of_draws as minimum_of_draws,
    minimum_population as minimum_population,
    potential_biological_removal as potential_biological_removal,
    probability_above as probability_above,
    reference_levels as reference_levels,
)
from .residuals import log_ratio as log_ratio, observations as observations
from .rule_exchange import todays_limit as todays_limit
from .stock_results import with_stock_results as with_stock_results
from .stock_review import Terms as Terms
from .surveys import SURVEYS as SURVEYS, read_surveys as read_surveys
from .whole_stock import CountSettings as CountSettings, judge_whole_stock as judge_whole_stock
from .wording import explain_standing as explain_standing, explain_take as explain_take
