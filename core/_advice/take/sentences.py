"""The sentences that explain an advised take, by the keys that a run's record holds."""

from collections.abc import Callable
from dataclasses import dataclass

from marmam.core._advice.reason import Reason, StoredKeys, sentences_by_key
from marmam.core._advice.take import STEPS, single_estimate, start
from marmam.core._advice.take.step import NEXT_TO_NONE
from marmam.core._basics import format_animals, format_chance, gettext_noop
from marmam.core._runs import IGNORED_FAILURE, AdvisedTake, LedgerLine

# A run that was stored in format 3 may hold these, which no step gives.
_STORED_EARLIER = (
    Reason(
        IGNORED_FAILURE,
        gettext_noop(
            "The earlier marmam that stored this analysis ignored a failed check, so the take that it advised is "
            "withdrawn. The analysis must be run again."
        ),
    ),
    Reason("pbr is lower", gettext_noop("The lower of PBR and the rule's quota therefore applies, and that is PBR.")),
    Reason(
        "rule is lower",
        gettext_noop("The lower of PBR and the rule's quota therefore applies, and that is the rule's."),
    ),
    Reason("from survey", gettext_noop("This PBR comes from the last survey of the whole stock alone.")),
    Reason("no survey", gettext_noop("There is no survey of the whole stock within 8 years to use in its place.")),
    Reason(
        "rule applies", gettext_noop("The stock is healthy and well surveyed, so the harvest rule's quota applies.")
    ),
)
_BECAUSE = sentences_by_key(
    [
        NEXT_TO_NONE,
        *start.REASONS,
        *single_estimate.REASONS,
        *(reason for step in STEPS for reason in step.reasons),
        *_STORED_EARLIER,
    ]
)
STEP_TITLES = StoredKeys({start.NAME: start.TITLE, **{step.name: step.title for step in STEPS}})


def _percent(share: float, digits: int = 0) -> str:
    return f"{share:.{digits}%}"


@dataclass(frozen=True)
class Wording:
    """How sentences and their numbers are put in some language. The default is English."""

    say: Callable[..., str] = str.format
    animals: Callable[[float], str] = format_animals
    chance: Callable[[float], str] = format_chance
    percent: Callable[[float, int], str] = _percent
    number: Callable[[float], str] = "{:g}".format

    def show(self, name: str, value: float) -> str:
        """Show the `value` of one of the placeholders that a step's sentence may hold."""
        if name == "animals":
            return self.animals(value)
        if name == "chance":
            return self.chance(value)
        if name == "years":
            return self.number(round(value, 1))
        is_nearly_none_or_all = not 0.01 <= value <= 0.99
        return self.percent(value, 1 if name == "rate" or is_nearly_none_or_all else 0)


ENGLISH = Wording()


def explain_step(line: LedgerLine, wording: Wording = ENGLISH) -> str:
    sentences = []
    for cause in line.causes:
        shown = {name: wording.show(name, value) for name, value in cause.values.items()}
        sentences.append(wording.say(_BECAUSE[cause.key], **shown))
    return " ".join(sentences)


def explain_take(take: AdvisedTake, wording: Wording = ENGLISH) -> str:
    """Give the reasons of every step that mattered."""
    if not take.steps:
        return " ".join(wording.say(_BECAUSE[reason]) for reason in take.reasons)
    return " ".join(explain_step(line, wording) for line in take.steps if line.matters)
