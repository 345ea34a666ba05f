"""The one take that a manager is told. It starts from a published figure, and each step may lower it.

Each step is in a file of its own. `marmam summary` reads their sentences, and must start quickly. So these files
import nothing heavy at their top.
"""

from marmam.core._advice.take.last_survey import LowLastSurvey
from marmam.core._advice.take.little_known import LittleKnown
from marmam.core._advice.take.near_limit import NearLimit
from marmam.core._advice.take.old_surveys import OldSurveys
from marmam.core._advice.take.small_stock import SmallStock
from marmam.core._advice.take.step import TakeStep
from marmam.core._advice.take.unexplained_loss import UnexplainedLoss

# These follow the start, in this order.
STEPS: tuple[TakeStep, ...] = (
    LittleKnown(),
    LowLastSurvey(),
    UnexplainedLoss(),
    NearLimit(),
    OldSurveys(),
    SmallStock(),
)
