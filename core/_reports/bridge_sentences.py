"""The steps of a bridge in words, in any language."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from marmam.core._basics import gettext_noop
from marmam.core._reports.advice_sentences import Sentence
from marmam.core._reports.language import Language
from marmam.core._runs import (
    BridgeStep,
    Change,
    ChangeKind,
    ComparedRun,
    ComparedTake,
    ComparisonRecord,
    take_is_within_error,
)

_FEWEST_SHOWN_WHOLE = 100
_REVISED = gettext_noop("Revised data")
_SOFTWARE = gettext_noop("Today's software")
_YEAR = gettext_noop("Year of the advice")
_RULE = gettext_noop("Harvest rule")
_OWN_RUN = gettext_noop("The new run's own software")
_WAIVERS = gettext_noop("The review panel's waivers")
_ASSUMPTIONS = gettext_noop("Model and assumptions")
# Each kind's title, and then what a manager reads in its place.
_TITLES: dict[ChangeKind, tuple[str, str]] = {
    "software": (_SOFTWARE, _SOFTWARE),
    "revised rows": (gettext_noop("Revised rows"), _REVISED),
    "new rows": (gettext_noop("New rows of {name}"), gettext_noop("New data")),
    "data file": (gettext_noop("The rest of the data"), gettext_noop("Other data")),
    "data setting": (gettext_noop("Setting {name}"), gettext_noop("How the data are read")),
    "file": (gettext_noop("File {name}"), _ASSUMPTIONS),
    "model": (gettext_noop("Model {name}, with its own data and settings"), _ASSUMPTIONS),
    "setting": (gettext_noop("Setting {name}"), _ASSUMPTIONS),
    "waivers": (_WAIVERS, _WAIVERS),
    "projection": (gettext_noop("The projection's {name}"), _ASSUMPTIONS),
    "advice year": (_YEAR, _YEAR),
    "rule": (_RULE, _RULE),
    "own run": (_OWN_RUN, _OWN_RUN),
}


def step_title(changes: Sequence[Change], language: Language) -> str:
    """Name a step by all that it changes. The start of a bridge changes nothing."""
    return " + ".join(_title(one, language) for one in changes) or language.say("Earlier assessment")


def _title(change: Change, language: Language) -> str:
    title, _ = _TITLES[change.kind]
    return language.say(title, name=change.name)


def in_brief(steps: Sequence[BridgeStep], language: Language) -> list[tuple[str, BridgeStep]]:
    """Return the steps under titles that hold no code name. Neighbours that then have one title become one step."""

    def plain_title(step: BridgeStep) -> str:
        return " + ".join(dict.fromkeys(language.say(_TITLES[one.kind][1]) for one in step.changes))

    joined = []
    for title, neighbours in itertools.groupby(steps, plain_title):
        alike = list(neighbours)
        joined.append((title, replace(alike[-1], changes=[one for step in alike for one in step.changes])))
    return joined


def bridge_sentences(record: ComparisonRecord, language: Language, *, in_full: bool) -> list[Sentence]:
    bridge = record.bridge
    if bridge is None:
        return []
    say = language.say
    titled = [(step_title(step.changes, language), step) for step in bridge.steps]
    said = []
    if not titled:
        said.append(Sentence(say("No step of the bridge changes the answers.")))
    shown = titled if in_full else in_brief(bridge.steps, language)
    said += map(Sentence, _moves(record.runs[0], shown, language))
    if any(step.run.converged is False for step in bridge.steps if step.folder):
        text = say("A fit along the way did not converge, so the steps on either side of it are unreliable.")
        said.append(Sentence(text, warning=True))
    if not in_full:
        return said
    for title, step in titled:
        if step.why_joined:
            said.append(Sentence(say("These could not be fitted one at a time, and are joined: {step}.", step=title)))
        elif len(step.changes) > 1:
            text = say(
                "These are joined, because the data would be misread with only some of them: {step}.", step=title
            )
            said.append(Sentence(text))
    if bridge.without_effect:
        titles = "; ".join(_title(one, language) for one in bridge.without_effect)
        said.append(Sentence(say("These changed nothing, and are left out: {steps}.", steps=titles)))
    return said


def _moves(old: ComparedRun, titled: Sequence[tuple[str, BridgeStep]], language: Language) -> Iterator[str]:
    """Yield what the steps do to each kind of hunt. Several stocks are left to the table and the figures."""
    say = language.say
    if not titled or len(titled[-1][1].run.stocks) != 1:
        return
    (last,) = titled[-1][1].run.stocks
    stocks = [run.stock(last.region) for run in (old, *(step.run for _, step in titled))]
    by_hunt = {}
    for hunt in last.takes:
        takes = [ComparedTake() if stock is None else stock.take_for(hunt.hunt) for stock in stocks]
        if any(take.take is not None for take in takes):
            by_hunt[hunt.name] = "; ".join(
                say("{label}: {text}", label=title, text=_effect(*pair, language))
                for (title, _), pair in zip(titled, itertools.pairwise(takes), strict=True)
            )
    if len(set(by_hunt.values())) == 1:
        yield say("The take moves as follows, one change at a time. {effects}.", effects=by_hunt.popitem()[1])
        return
    for name, effects in by_hunt.items():
        yield say(
            "For the hunt with {hunt}, the take moves as follows, one change at a time. {effects}.",
            hunt=language.stored.text(name),
            effects=effects,
        )


def shown_beside(animals: float, takes: Sequence[float | None], language: Language) -> str:
    """Show some animals no more finely than the largest of the `takes` that they are set beside."""
    are_whole = max(take or 0 for take in takes) >= _FEWEST_SHOWN_WHOLE
    return language.animals(round(animals) if are_whole else animals)


def _effect(before: ComparedTake, after: ComparedTake, language: Language) -> str:
    say = language.say
    if after.take is None:
        return say("no advice")
    if before.take is None:
        return say("a take of {animals}", animals=language.animals(after.take))
    if not before.is_like(after):
        return say("a take of {animals}, counted in another way", animals=language.animals(after.take))
    change = after.take - before.take
    if not change:
        return say("no change")
    size = shown_beside(abs(change), [before.take, after.take], language)
    shown = say("less than one animal") if size == "0" else f"{'+' if change > 0 else '-'}{size}"
    if take_is_within_error(before, after):
        return say("{change}, within Monte Carlo error", change=shown)
    return shown
