"""The step `unexplained_loss`: animals that vanish for no known reason come out of the take."""

from marmam.core._advice.checks.check import Effect
from marmam.core._advice.checks.trend import Trend
from marmam.core._advice.ramp import ramp
from marmam.core._advice.reason import Reason
from marmam.core._advice.take.step import Question, Take, TakeStep, failures_with
from marmam.core._basics import gettext_noop

# Both are of the chance of a fall.
_COUNTED_BETWEEN = (0.6, 0.9)
_CLOSES_BETWEEN = (0.9, 1.0)

_NEARLY_ALL = 0.999

(_FALLING,) = failures_with(Effect.OWN_STEP)
_FALL = Reason(
    "fall",
    gettext_noop("The surveys point to an unexplained fall of {rate} a year, with a probability of {chance}."),
)
_LOSS = Reason("loss", gettext_noop("That counts as a loss of {animals} animals a year, which comes out of the take."))
_PART_OF_LOSS = Reason(
    "part of loss",
    gettext_noop("At that probability {share} of it is counted, which takes {animals} animals a year out of the take."),
)
_AS_LANDED = Reason(
    "loss as landed", gettext_noop("As not all that are killed are landed, that is {animals} fewer landed.")
)
_NEARLY_SURE = Reason("nearly sure", gettext_noop("As the fall is nearly certain, {share} of the rest is kept."))
_NO_FALL = Reason("no fall", gettext_noop("The chance of an unexplained fall is {chance}, which is too low to count."))
_NO_TREND = Reason("no trend", gettext_noop("There are too few surveys to show a fall."))
_OWN_VERDICT = Reason("own trend", gettext_noop("The model's own check of the trend passed, and stands for this step."))


class UnexplainedLoss(TakeStep):
    name = "unexplained_loss"
    title = gettext_noop("Unexplained loss")
    check = Trend.name
    reasons = (_FALLING, _FALL, _LOSS, _PART_OF_LOSS, _AS_LANDED, _NEARLY_SURE, _NO_FALL, _NO_TREND, _OWN_VERDICT)

    def lower(self, question: Question, take: Take) -> Take:
        review = question.review
        is_the_models_own = self.check in review.own_checks
        if is_the_models_own and review.status(self.check) == "pass":
            return take.because(_OWN_VERDICT)
        if review.failed(self.check) and (is_the_models_own or not take.animals):  # there are no figures to work with
            return take.closed().because(_FALLING)
        fall = review.fall
        if fall is None:
            return take.because(_NO_TREND)
        counted = ramp(fall.chance, *_COUNTED_BETWEEN)
        if not counted:
            return take.because(_NO_FALL, chance=fall.chance)

        # This is the fit's N_min even if a step has used a lower one, since a failed check must not lessen the loss.
        loss = review.n_min * fall.yearly * counted
        take = take.because(_FALL, rate=fall.yearly, chance=fall.chance)
        take = take.because(_LOSS if counted == 1 else _PART_OF_LOSS, share=counted, animals=loss)
        cut = question.take_that_kills(loss)
        if cut < _NEARLY_ALL * loss:
            take = take.because(_AS_LANDED, animals=cut)
        take = take.less(cut)
        kept = 1 - ramp(fall.chance, *_CLOSES_BETWEEN)
        if take.animals and kept < 1:
            return take.times(kept).because(_NEARLY_SURE, share=kept)
        return take
