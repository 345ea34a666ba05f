"""What both the advice document and the research document hold."""

from marmam.core._reports import advice_document as a
from marmam.core._reports.advice_document import *  # noqa
from marmam.core._reports.blocks import Block


def notices(run, language):
    blocks = [Block("notice", text) for text in dict.fromkeys(a._caveat(one, language) for one in run.caveats)]
    return blocks


def translation_notes(language):
    blocks = []
    say = language.say
    if not language.is_english:
        blocks.append(
            Block("paragraph", say("A language model translated this text from English. No translator has checked it."))
        )
    if language.untranslated:
        blocks.append(Block("paragraph", say("Some texts of this model have no translation, and are left in English.")))
    return blocks


uncertainty = a._uncertainty


def settings_that_matter(record, key_settings):
    shown = {*key_settings, *record.chosen} - a._NEVER_SHOWN
    return {name: value for name, value in record.settings.items() if name in shown and value is not None}


def estimates_table(run, language):
    estimates = [*a.leading(run), *(one for one in a.findings_of(run, "advice") if one.key != "zone")]
    return (
        list(a._as_tables([a._findings(run, estimates, language.say("The main estimates."), language)]))
        if estimates
        else []
    )


def projection_table(run, language):
    projected = [one for one in a.findings_of(run, "projection") if one.key not in ("quota", "realised_take")]
    return (
        list(a._as_tables([a._findings(run, projected, language.say("The projection."), language)]))
        if projected
        else []
    )


def risk_tables(run, language):
    return list(a._as_tables([a._risk(run, stock, language) for stock in run.manifest.advice.stocks if stock.rule]))


def ledger_tables(run, language):
    return list(a._as_tables(a._ledgers(run, language)))
