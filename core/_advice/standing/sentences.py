"""The sentences that explain a standing, by the keys that a run's record holds."""

from collections.abc import Callable

from marmam.core._advice.checks import CHECKS
from marmam.core._advice.reason import Reason, sentences_by_key
from marmam.core._basics import gettext_noop, round_count
from marmam.core._runs import ReferenceKind, ReferenceSource, StandingRecord

REFERENCE_NAMES: dict[ReferenceKind, str] = {"k": "carrying capacity", "n_max": "the largest abundance"}

_LEVELS_ARE: dict[ReferenceKind, str] = {
    "k": gettext_noop("The precautionary level and the limit are 70% and 30% of carrying capacity, which is {size}."),
    "n_max": gettext_noop(
        "The precautionary level and the limit are 70% and 30% of the largest abundance, which is {size}."
    ),
}
_REFERENCE_BECAUSE: dict[ReferenceSource, str] = {
    "setting": gettext_noop("The analyst chose that reference."),
    "own levels": gettext_noop("The precautionary level and the limit are those that this stock's assessments define."),
    "convention": gettext_noop("This stock's assessments use that reference."),
    "prior": gettext_noop("The analyst gave a prior for carrying capacity."),
    "unhunted start": gettext_noop("The stock is taken to have been at its carrying capacity before it was hunted."),
    "data": gettext_noop("The data inform carrying capacity."),
    "doubtful k": gettext_noop("That is used because the data do not inform carrying capacity."),
    "no k": gettext_noop("That is used because the fit gives no estimate of carrying capacity."),
}
_NOT_THE_HIGHEST_ESTIMATE = gettext_noop(
    "That largest abundance allows for doubt about which year it fell in, up to the last survey. So it differs from "
    "the highest yearly estimate, which is {size} in {year}."
)
_AT_ITS_LARGEST = gettext_noop(
    "The stock has never been estimated higher than in {year}, so its zone follows from that choice of reference, and "
    "does not show how near it is to carrying capacity."
)

# The reasons for which a zone is unknown, besides a failed check.
STILL_GROWING = Reason(
    "growing",
    gettext_noop(
        "The stock is near its largest abundance and still growing, so the data say only that its carrying capacity is "
        "higher. An independent estimate of carrying capacity, or surveys that level off, would settle it."
    ),
)
DATA_POOR = Reason(
    "data poor", gettext_noop("The stock has too few recent surveys to be called healthy. More would settle it.")
)
NO_CAPACITY = Reason(
    "no capacity",
    gettext_noop(
        "This model assumes no carrying capacity, so it cannot show that the stock is healthy. An estimate of carrying "
        "capacity would settle it."
    ),
)
BELOW_K = Reason(
    "below k",
    gettext_noop(
        "The stock is near its largest abundance, but may be far below its carrying capacity. An independent estimate "
        "of carrying capacity would settle it."
    ),
)
LOW_SURVEY = Reason(
    "low survey",
    gettext_noop(
        "The last survey found fewer animals than the precautionary level, and the model does not follow it. Another "
        "survey would settle it."
    ),
)
DOUBTS_FROM_CHECKS = {
    check.name: Reason(check.name, check.doubt_about_health) for check in CHECKS if check.doubt_about_health
}
_UNKNOWN_BECAUSE = sentences_by_key(
    [STILL_GROWING, DATA_POOR, NO_CAPACITY, BELOW_K, LOW_SURVEY, *DOUBTS_FROM_CHECKS.values()]
)


def explain_standing(
    standing: StandingRecord,
    say: Callable[..., str] = str.format,
    count: Callable[[float], str] = round_count,
) -> str:
    """Say why the zone is unknown, or else what its levels are. `say` and `count` may put it in another language."""
    if standing.doubts:
        return " ".join(say(_UNKNOWN_BECAUSE[doubt]) for doubt in standing.doubts)
    because = say(_REFERENCE_BECAUSE[standing.source])
    if standing.source == "own levels":
        return because
    levels = say(_LEVELS_ARE[standing.reference], size=count(standing.reference_abundance))
    said = [levels, because]
    if standing.at_its_largest:
        said.append(say(_AT_ITS_LARGEST, year=standing.year))
    elif standing.highest_estimate and count(standing.highest_estimate) != count(standing.reference_abundance):
        said.append(say(_NOT_THE_HIGHEST_ESTIMATE, size=count(standing.highest_estimate), year=standing.highest_year))
    return " ".join(said)
