from .checks.convergence import Convergence as Convergence
from .checks.data import Data as Data
from .checks.deaths import Deaths as Deaths
from .checks.information import Information as Information
from .checks.names import doubts_about_names as doubts_about_names
from .checks.quota import QuotaCheck as QuotaCheck
from .checks.reading import Reading as Reading, cautions_on_reading as cautions_on_reading
from .checks.reference import Reference as Reference
from .checks.status import Status as Status
from .checks.verdicts import (
    cause_sentences as cause_sentences,
    check_subject as check_subject,
    doubt as doubt,
    failures as failures,
    marks as marks,
    of_the_fit as of_the_fit,
    sum_up as sum_up,
    untested_sentence as untested_sentence,
    worst_of as worst_of,
)
from .checks.whole_stock import judge_whole_stock as judge_whole_stock
from .futures.closed_loop import (
    ClosedLoop as ClosedLoop,
    HarvestRule as HarvestRule,
    Management as Management,
    pbr_rule as pbr_rule,
)
from .futures.dynamics import Dynamics as Dynamics, unknown_rules as unknown_rules
from .futures.forecast import HOW_TO_REPEAT as HOW_TO_REPEAT, NOT_REPEATABLE as NOT_REPEATABLE, Forecast as Forecast
from .futures.outcome import Outcome as Outcome
from .futures.rule_exchange import todays_limit as todays_limit
from .influence_of_priors import capacity_doubt as capacity_doubt, prior_influence as prior_influence
from .reference_points import (
    largest_take as largest_take,
    minimum_of_draws as minimum_of_draws,
    minimum_population as minimum_population,
    potential_biological_removal as potential_biological_removal,
    probability_above as probability_above,
    reference_levels as reference_levels,
)
from .results.advice_part import OtherResults as OtherResults, Projected as Projected, advice_results as advice_results
from .results.evaluation import evaluate_rules as evaluate_rules
from .results.figures import evaluation_figure as evaluation_figure, plot_future as plot_future
from .results.projection import NO_REMOVALS as NO_REMOVALS, apply_rule as apply_rule
from .results.single_estimates import advise_from_pbr as advise_from_pbr
from .results.stock_results import with_stock_results as with_stock_results
from .review import (
    FitReview as FitReview,
    populations as populations,
    refuse_failures_that_would_do_nothing as refuse_failures_that_would_do_nothing,
    review_fit as review_fit,
)
from .rules import AIMS_BY_KIND as AIMS_BY_KIND
from .rules.own import WITHIN_OWN_LIMIT as WITHIN_OWN_LIMIT
from .rules.rule import ChanceAim as ChanceAim, ClosedAim as ClosedAim
from .rules.settings import (
    SHAPE_A_RULE as SHAPE_A_RULE,
    AdultShareSettings as AdultShareSettings,
    EvaluationSettings as EvaluationSettings,
    RuleName as RuleName,
    RuleSettings as RuleSettings,
)
from .rules.stay_above import share_of_reference as share_of_reference
from .standing.sentences import STILL_GROWING as STILL_GROWING, explain_standing as explain_standing
from .surveys.reading import SURVEYS as SURVEYS, read_surveys as read_surveys
from .surveys.residuals import log_ratio as log_ratio, observations as observations
from .take.little_known import is_from_surveys_alone as is_from_surveys_alone
from .take.sentences import (
    STEP_TITLES as STEP_TITLES,
    Wording as Wording,
    explain_step as explain_step,
    explain_take as explain_take,
)
from .take.start import rule_allows_none as rule_allows_none
from .waivers import (
    last_year_of_data as last_year_of_data,
    refuse_waivers as refuse_waivers,
    refuse_waivers_before_a_fit as refuse_waivers_before_a_fit,
)
