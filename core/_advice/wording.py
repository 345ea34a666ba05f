"""The sentences that explain a standing and an advised take, by the keys that a run's record holds."""

from collections.abc import Callable

from marmam.core._basics import gettext_noop, round_count
from marmam.core._runs import AdvisedTake, StandingRecord

REFERENCE_NAMES = {"k": "carrying capacity", "n_max": "the largest abundance"}

_LEVELS_ARE = {
    "k": gettext_noop("The precautionary level and the limit are 70% and 30% of carrying capacity, which is {size}."),
    "n_max": gettext_noop(
        "The precautionary level and the limit are 70% and 30% of the largest abundance, which is {size}."
    ),
}
_REFERENCE_BECAUSE = {
    "setting": gettext_noop("The analyst chose that reference."),
    "own levels": gettext_noop("The precautionary level and the limit are this stock's own."),
    "convention": gettext_noop("This stock's assessments use that reference."),
    "prior": gettext_noop("The analyst gave a prior for carrying capacity."),
    "unhunted start": gettext_noop("The stock is taken to have been at its carrying capacity before it was hunted."),
    "data": gettext_noop("The data inform carrying capacity."),
    "doubtful k": gettext_noop("That is used because the data do not inform carrying capacity."),
    "no k": gettext_noop("That is used because the model has no carrying capacity."),
}
UNKNOWN_BECAUSE = {
    "growing": gettext_noop(
        "The stock is near its largest abundance and still growing, so the data say only that its carrying capacity is "
        "higher. An independent estimate of carrying capacity, or surveys that level off, would settle it."
    ),
    "data poor": gettext_noop("The stock has too few recent surveys to be called healthy. More would settle it."),
    "trend": gettext_noop(
        "A stock that is falling for no recorded reason cannot be called healthy. Finding the cause would settle it."
    ),
    "whole_stock": gettext_noop(
        "The surveys may not count the whole stock. An estimate of the whole stock would settle it."
    ),
    "reference": gettext_noop(
        "The largest abundance cannot be trusted. An early survey, or a full record of catches, would settle it."
    ),
    "no capacity": gettext_noop(
        "This model assumes no carrying capacity, so it cannot show that the stock is healthy. An estimate of carrying "
        "capacity would settle it."
    ),
    "below k": gettext_noop(
        "The stock is near its largest abundance, but may be far below its carrying capacity. An independent estimate "
        "of carrying capacity would settle it."
    ),
    "low survey": gettext_noop(
        "The last survey found fewer animals than the precautionary level, and the model does not follow it. Another "
        "survey would settle it."
    ),
}
TAKE_BECAUSE = {
    "whole_stock": gettext_noop("The surveys may not count the whole stock."),
    "scale": gettext_noop("The removals and the surveys cannot be in the same units."),
    "trend": gettext_noop("The stock is falling by more than its recorded removals explain."),
    "critical": gettext_noop("The stock is in the critical zone."),
    "convergence": gettext_noop("The fit did not converge, so the model is set aside."),
    "fit": gettext_noop("The model does not fit the surveys, so it is set aside."),
    "reference": gettext_noop("The model's largest abundance cannot be trusted, so the model is set aside."),
    "own check": gettext_noop("One of the model's own checks failed, so it is set aside."),
    "from survey": gettext_noop("This PBR comes from the last survey of the whole stock alone."),
    "no survey": gettext_noop("There is no survey of the whole stock within 8 years to use in its place."),
    "no rule": gettext_noop("No harvest rule has been run."),
    "no pbr": gettext_noop("This model gives no PBR to fall back on."),
    "unknown": gettext_noop("The stock's zone is unknown."),
    "cautious": gettext_noop("The stock is in the cautious zone."),
    "growth is prior": gettext_noop("The data say little about the growth rate, so a quota rests on an assumed one."),
    "recency": gettext_noop("The last survey is more than five years old."),
    "no surveys": gettext_noop("The model names no surveys."),
    "last_survey": gettext_noop("The last survey is well below the model's estimate."),
    "quota": gettext_noop("There would be too few animals to fill the harvest rule's quota."),
    "risky rule": gettext_noop("The rule's quota may not keep the stock above its precautionary level."),
    "pbr is lower": gettext_noop("The lower of PBR and the rule's quota therefore applies, and that is PBR."),
    "rule is lower": gettext_noop("The lower of PBR and the rule's quota therefore applies, and that is the rule's."),
    "rule allows none": gettext_noop("The harvest rule allows no take."),
    "rule applies": gettext_noop("The stock is healthy and well surveyed, so the harvest rule's quota applies."),
}


def explain_standing(
    standing: StandingRecord,
    say: Callable[..., str] = str.format,
    count: Callable[[float], str] = round_count,
) -> str:
    """Say why the zone is unknown, or else what its levels are. `say` and `count` may put it in another language."""
    if standing.doubts:
        return " ".join(say(UNKNOWN_BECAUSE[doubt]) for doubt in standing.doubts)
    because = say(_REFERENCE_BECAUSE[standing.source])
    if standing.source == "own levels":
        return because
    levels = say(_LEVELS_ARE[standing.reference], size=count(standing.reference_abundance))
    return f"{levels} {because}"


def explain_take(take: AdvisedTake, say: Callable[..., str] = str.format) -> str:
    return " ".join(say(TAKE_BECAUSE[reason]) for reason in take.reasons)
