"""The whole research document, from its title to its last appendix."""

import datetime as dt
import string
from collections.abc import Iterator

from marmam.core._contract import Table
from marmam.core._inference import worst_first
from marmam.core._reports.advice_sentences import advice_sentences
from marmam.core._reports.blocks import Block, numbered
from marmam.core._reports.document_notes import notices, translation_notes, uncertainty
from marmam.core._reports.language import Language
from marmam.core._reports.research.data import data_appendix, data_section, files_appendix
from marmam.core._reports.research.exhibits import MOST_ROWS, Exhibits
from marmam.core._reports.research.for_authors import for_authors
from marmam.core._reports.research.material import Material
from marmam.core._reports.research.methods import methods_section
from marmam.core._reports.research.repeating import repeating_appendix
from marmam.core._reports.research.results import failed_checks, introduced, paragraphs, results_section
from marmam.core._runs import StoredRun, notices_of_run

_WORST_SHOWN = 15


def research_blocks(material: Material, language: Language) -> list[Block]:
    """Return the draft of a research document, piece by piece."""
    say = language.say
    run = material.run
    exhibits = Exhibits(material, language)
    body = [
        Block("contents", say("Table of contents"), starts_a_page=True),
        Block("heading", say("Abstract"), starts_a_page=True),
        *_abstract(run, language),
        Block("heading", say("Introduction")),
        for_authors(say("Describe the stock, its history, and the question that managers have asked."), language),
        Block("heading", say("Data")),
        *data_section(material, exhibits, language),
        Block("heading", say("Methods")),
        *methods_section(material, language),
        Block("heading", say("Results")),
        *results_section(material, exhibits, language),
        Block("heading", say("Sources of uncertainty")),
        *(Block("bullet", text, bold=True) for text in failed_checks(run, language)),
        *(Block("bullet", text) for text in uncertainty(run, language)),
        for_authors(say("Add the uncertainties that the model and its checks cannot see."), language),
        Block("heading", say("Discussion")),
        for_authors(say("Say what the results mean, and how they compare with other work."), language),
        Block("heading", say("Acknowledgements")),
        for_authors(say("Thank those who collected the data and those who reviewed the work."), language),
        Block("heading", say("References cited")),
        *_references(run, language),
        *_appendices(material, exhibits, language),
    ]
    # The title page comes last, since it says whether anything had to be left in English.
    return numbered([*_title_page(material, language), *body])


def _title_page(material: Material, language: Language) -> Iterator[Block]:
    say = language.say
    run = material.run
    model = language.stored.text(run.manifest.title)
    fitted_on = say("Fitted on {date}.", date=language.date(dt.datetime.fromisoformat(run.manifest.created)))
    draft = say("Draft of a research document.")
    if run.title == run.manifest.title:
        yield Block("title", model)
        yield Block("subtitle", f"{draft} {fitted_on}")
    else:
        yield Block("title", language.stored.name(run.title))
        yield Block("subtitle", f"{draft} {model}. {fitted_on}")
    yield for_authors(say("Give the authors, their addresses, and the document's series and number."), language)
    yield from notices(run, language)
    if run.verdict.converged is False:
        yield Block("notice", say("The fit did not converge, so another run could give other figures."))
    if material.edited:
        edited = say(
            "Some of the run's tables have been edited, so their numbers may not be the run's own: {files}.",
            files=", ".join(material.edited),
        )
        yield Block("notice", edited)
    how_it_was_made = say(
        "marmam wrote this draft from the results of the run. The highlighted lines in square brackets mark what only "
        "the authors can write."
    )
    yield Block("paragraph", how_it_was_made)
    yield from translation_notes(language)


def _abstract(run: StoredRun, language: Language) -> Iterator[Block]:
    yield for_authors(language.say("Open with the purpose of the work, and end with its key words."), language)
    yield from paragraphs([one for one in advice_sentences(run, language) if not one.detail])


def _references(run: StoredRun, language: Language) -> Iterator[Block]:
    if citation := run.manifest.citation:
        yield Block(
            "paragraph", language.say("Source of the method: {citation}", citation=language.stored.name(citation))
        )
    yield for_authors(language.say("Add the sources of the data, and the other works that you cite."), language)


def _appendices(material: Material, exhibits: Exhibits, language: Language) -> Iterator[Block]:
    say = language.say
    diagnostics = _diagnostics(material, exhibits, language)  # first, since it may put a long table by
    appendices = {
        say("The data"): list(data_appendix(material, language)),
        say("The model's own files"): list(files_appendix(material, language)),
        say("Longer tables of results"): list(_longer_tables(exhibits, language)),
        say("Diagnostics"): diagnostics,
        say("Warnings of the analysis"): _warnings(material.run, language),
        say("Repeating the analysis"): list(repeating_appendix(material, language)),
    }
    with_content = {title: blocks for title, blocks in appendices.items() if blocks}
    for letter, (title, blocks) in zip(string.ascii_uppercase, with_content.items(), strict=False):
        heading = say("Appendix {letter}. {title}", letter=letter, title=title)
        yield Block("heading", heading, starts_a_page=letter == "A")
        yield from blocks


def _longer_tables(exhibits: Exhibits, language: Language) -> Iterator[Block]:
    too_long = []
    for table in exhibits.for_the_appendix:
        if len(table.frame) > MOST_ROWS:
            too_long.append(table)
        else:
            yield exhibits.table(table)
    for table in too_long:
        where = language.say(
            "{title}: this table has {count} rows, which are too many to print. It is in the run's folder.",
            title=language.stored.text(table.title),
            count=language.number(len(table.frame)),
        )
        yield Block("paragraph", where)


def _diagnostics(material: Material, exhibits: Exhibits, language: Language) -> list[Block]:
    shown = [*exhibits.tables("diagnostics"), *exhibits.figures("diagnostics")]
    if material.diagnostics is not None and not material.diagnostics.empty:
        worst = worst_first(material.diagnostics).head(_WORST_SHOWN)
        caption = "Rank-normalised R-hat and effective sample sizes of the quantities that mixed least well."
        shown.insert(0, exhibits.table(Table("diagnostics", "Convergence diagnostics", worst, caption, "diagnostics")))
    return introduced(language.say("These show how well the fitting went."), shown)


def _warnings(run: StoredRun, language: Language) -> list[Block]:
    warnings = [*notices_of_run(run.manifest), *run.manifest.warnings]
    if not warnings:
        return []
    request = for_authors(language.say("Answer each of these in the text, or mend its cause and fit again."), language)
    return [request, *(Block("bullet", language.stored.sentences(warning)) for warning in warnings)]
