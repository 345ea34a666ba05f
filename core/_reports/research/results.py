"""The section on the results. Its sentences are those of the advice, and otherwise only point to what is shown."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from marmam.core._advice import failures, of_the_fit
from marmam.core._contract import Table, Verdict
from marmam.core._reports.advice_figure import stock_figure
from marmam.core._reports.advice_sentences import Sentence, Topic, advice_sentences
from marmam.core._reports.advice_tables import estimates_table, ledger_tables, projection_table, risk_tables
from marmam.core._reports.blocks import Block
from marmam.core._reports.check_sentences import what_happened
from marmam.core._reports.language import Language
from marmam.core._reports.research.data import LIST_OF_DATA
from marmam.core._reports.research.exhibits import Exhibits
from marmam.core._reports.research.material import Material
from marmam.core._runs import StoredRun

_CHECKS = ("checks", "marmam_checks")
_OF_THE_STANDING = "status"
_OF_THE_POSTERIORS = "posteriors"
_GIVEN_WITH_THE_RISKS = ("risk", "tac")


def results_section(material: Material, exhibits: Exhibits, language: Language) -> Iterator[Block]:
    say = language.say
    subsections = {
        say("Convergence and checks"): _checks(material, exhibits, language),
        say("Priors and posteriors"): _priors(exhibits, language),
        say("Fit to the data"): _fit(exhibits, language),
        say("Estimates"): _estimates(material, exhibits, language),
        say("The stock's zone"): _zone(material, exhibits, language),
        say("Projections"): _projections(material, exhibits, language),
        say("Harvest rules, tested"): _evaluation(exhibits, language),
        say("The advised take"): _advice(material, exhibits, language),
        say("What changed since the last assessment"): material.changes,
        say("Sensitivity"): material.sensitivity,
        say("Comparison with an earlier program's output"): _comparison(material, exhibits, language),
    }
    for heading, blocks in subsections.items():
        if blocks:
            yield Block("subheading", heading)
            yield from blocks


def introduced(sentence: str, shown: Sequence[Block]) -> list[Block]:
    """Return some tables and figures after a `sentence` that cites them, or nothing if there are none."""
    if not shown:
        return []
    return [Block("paragraph", sentence, cites=True), *shown]


def _checks(material: Material, exhibits: Exhibits, language: Language) -> list[Block]:
    say = language.say
    run = material.run
    blocks = []
    if convergence := _convergence(run.verdict, language):
        blocks.append(Block("paragraph", convergence, bold=run.verdict.converged is False))
    blocks += [Block("paragraph", text, bold=True) for text in failed_checks(run, language)]
    tables = []
    for table in filter(_is_of_checks, material.tables):
        if not run.manifest.advice.stocks:  # most checks are of a stock, so they do not apply
            table = replace(table, frame=table.frame[table.frame.status != "untested"])
        tables.append(exhibits.table(table))
    return blocks + introduced(say("The fit was put through marmam's checks."), tables)


def failed_checks(run: StoredRun, language: Language) -> list[str]:
    """Return what happened in each check of the fit that failed."""
    return [" ".join(what_happened(failure, language)) for failure in failures(of_the_fit(run.checks))]


def _is_of_checks(table: Table) -> bool:
    return table.name in _CHECKS and table.section == "checks" and "status" in table.frame


def _convergence(verdict: Verdict, language: Language) -> str:
    say = language.say
    if verdict.converged is None:
        return ""
    said = [say("The fit converged.") if verdict.converged else say("The fit did not converge.")]
    if verdict.rhat is not None:
        said.append(say("The largest R-hat was {rhat}.", rhat=language.stored.tick(f"{verdict.rhat:.3f}")))
    if verdict.ess_bulk is not None and verdict.ess_tail is not None:
        sizes = say(
            "The smallest effective sample size was {bulk} in the bulk of a posterior, and {tail} in its tails.",
            bulk=language.number(int(verdict.ess_bulk)),
            tail=language.number(int(verdict.ess_tail)),
        )
        said.append(sizes)
    return " ".join(said)


def _priors(exhibits: Exhibits, language: Language) -> list[Block]:
    shown = [
        *exhibits.tables("priors"),
        *exhibits.figures("priors"),
        *exhibits.figures_named("fit", _OF_THE_POSTERIORS),
    ]
    return introduced(language.say("The priors are set beside the posteriors."), shown)


def _fit(exhibits: Exhibits, language: Language) -> list[Block]:
    shown = [
        *exhibits.figures("fit", but=[_OF_THE_POSTERIORS]),
        *exhibits.figures("checks", but=[_OF_THE_STANDING]),
        *exhibits.tables("fit", but=[LIST_OF_DATA]),
        *exhibits.tables("checks", but=_CHECKS),
    ]
    return introduced(language.say("The data are set beside the fitted model."), shown)


def _estimates(material: Material, exhibits: Exhibits, language: Language) -> list[Block]:
    tables = [*estimates_table(material.run, language), *exhibits.tables("answers"), *exhibits.tables("advice")]
    has_answers = any(table.section == "answers" for table in material.tables)
    if not has_answers and material.summary is not None:
        summary = material.summary.dropna(axis="columns", how="all").reset_index(names="quantity")
        exhibits.for_the_appendix.append(Table("summary", "Summary in R2jags' layout", summary))
    shown = [*tables, *exhibits.figures("advice"), *exhibits.figures("answers")]
    said = _said_of("abundance", material, language)
    return said + introduced(language.say("These are the estimates of the fitted model."), shown)


def _zone(material: Material, exhibits: Exhibits, language: Language) -> list[Block]:
    figures = exhibits.figures_named("checks", _OF_THE_STANDING)
    said = _said_of("zone", material, language)
    return said + introduced(language.say("The stock's past is set beside its zones."), figures)


def _projections(material: Material, exhibits: Exhibits, language: Language) -> list[Block]:
    run = material.run
    risks = risk_tables(run, language)
    others = exhibits.tables("projection", but=_GIVEN_WITH_THE_RISKS if risks else ())
    tables = [*risks, *projection_table(run, language), *others]
    shown = [*tables, *exhibits.figures("projection")]
    sentence = language.say("These are the results of the projections.")
    if risks:
        sentence = language.say(
            "These are the results of the harvest rule alone, before the steps that lead to the advised take."
        )
    return _said_of("rule", material, language) + introduced(sentence, shown)


def _evaluation(exhibits: Exhibits, language: Language) -> list[Block]:
    shown = [*exhibits.tables("evaluation"), *exhibits.figures("evaluation")]
    return introduced(language.say("Harvest rules were tested with the fitted stock as the truth."), shown)


def _advice(material: Material, exhibits: Exhibits, language: Language) -> list[Block]:
    run = material.run
    stocks = run.manifest.advice.stocks
    blocks = _said_of("take", material, language)
    blocks += introduced(language.say("Each step that bore on the take is listed."), ledger_tables(run, language))
    if len(stocks) == 1 and {"advised_projection", "stock_history"} <= set(run.table_names):
        figure = exhibits.in_its_language(stock_figure(run, stocks[0], language), language.say("The advised take"))
        blocks += introduced(language.say("The stock was also projected under the advised take."), [figure])
    return blocks


def _said_of(topic: Topic, material: Material, language: Language) -> list[Block]:
    """Return what the advice says on a topic, in paragraphs."""
    if not material.run.manifest.advice.stocks:
        return []
    return paragraphs([one for one in advice_sentences(material.run, language) if one.topic == topic])


def paragraphs(sentences: Sequence[Sentence]) -> list[Block]:
    """Join sentences into paragraphs. Warnings have their own, in bold."""
    blocks = []
    for is_a_warning, alike in groupby(sentences, key=lambda sentence: sentence.warning):
        blocks.append(Block("paragraph", " ".join(one.text for one in alike), bold=is_a_warning))
    return blocks


def _comparison(material: Material, exhibits: Exhibits, language: Language) -> list[Block]:
    part = material.run.manifest.parts.get("comparison")
    if part is None:
        return []
    verdict = Block("paragraph", language.stored.sentences(str(part.settings.get("message", ""))))
    if not part.settings.get("matches"):
        verdict = replace(verdict, bold=True)
    shown = [*exhibits.tables("comparison"), *exhibits.figures("comparison")]
    return [verdict, *introduced(language.say("The two sets of results are set side by side."), shown)]
