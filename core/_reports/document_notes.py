"""What the advice document and the research document both tell a reader about how far to trust them."""

from collections.abc import Iterable, Iterator, Sequence

from marmam.core._advice import failures, of_the_fit, untested_sentence
from marmam.core._basics import CAVEAT_KINDS, Caveat, stamped_kinds
from marmam.core._contract import McmcSettings
from marmam.core._reports.blocks import Block
from marmam.core._reports.check_sentences import what_happened
from marmam.core._reports.language import Language
from marmam.core._runs import RunRecord, StoredRun

# Settings of how files are read and chains are run, which do not bear on the answer once it has converged.
_OF_THE_CHAINS = ("chains", "iter", "burnin", "thin", "extend", "max_iter", "adapt", "monitor", "modules")
_OF_THE_METHOD = {*McmcSettings.model_fields, *_OF_THE_CHAINS}
NEVER_SHOWN = _OF_THE_METHOD - {"default_cv", "min_surveys", "max_rhat", "min_ess"}


def notices(run: StoredRun, language: Language) -> list[Block]:
    """Return what a reader must know before any result."""
    texts = [_caveat(one, language) for one in run.caveats]
    if run.manifest.advice.projection_dropped:
        texts.append(language.say("The earlier projection is left out, since today's rules cannot repeat it."))
    return [Block("notice", text) for text in dict.fromkeys(texts)]


def _caveat(caveat: Caveat, language: Language) -> str:
    kind = CAVEAT_KINDS.get(caveat.kind)
    if kind is None:
        return language.stored.text(caveat)
    own = language.stored.name(caveat)
    if own == caveat and not language.is_english:  # its own text has no translation
        return language.say(kind.meaning)
    return own


def stamp_in(language: Language, caveats: Iterable[str], *, is_doubted: bool = False) -> str:
    """Return the words that keep a document's figure honest once it is pasted elsewhere."""
    stamps = [language.say(CAVEAT_KINDS[kind].stamp) for kind in stamped_kinds(caveats)]
    if is_doubted:
        stamps.append(language.say("Unreliable: a check failed"))
    return "; ".join(stamps)


def uncertainty(run: StoredRun, language: Language) -> Iterator[str]:
    say = language.say
    judged = of_the_fit(run.checks)
    doubts = []
    for one in judged:
        if one.status == "caution":
            doubts += what_happened(one, language)
        if sentence := untested_sentence(one):
            doubts.append(say(sentence))
    if judged and not failures(judged):
        if any(map(untested_sentence, judged)):
            yield say("Not every check could be made, but none failed.")
        else:
            yield say("No check of the fit failed.")
    yield from dict.fromkeys(doubts)
    yield say("The intervals hold only if the model is right. They leave out any change that it does not describe.")


def settings_that_matter(record: RunRecord, key_settings: Sequence[str]) -> dict[str, object]:
    """Return the fit's `key_settings`, and any that the user chose, but not those of files and chains."""
    shown = {*key_settings, *record.chosen} - NEVER_SHOWN
    return {name: value for name, value in record.settings.items() if name in shown and value is not None}


def translation_notes(language: Language) -> Iterator[Block]:
    """Say who translated a document, and whether any of it is left in English. All the rest must be written first."""
    say = language.say
    if not language.is_english:
        yield Block(
            "paragraph", say("A language model translated this text from English. No translator has checked it.")
        )
    if language.untranslated:
        yield Block("paragraph", say("Some texts of this model have no translation, and are left in English."))
