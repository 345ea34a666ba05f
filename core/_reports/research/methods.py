"""The section on the methods: the model, its settings, how it was fitted and how it was projected."""

from collections.abc import Iterator

from marmam.core._contract import CountSettings
from marmam.core._reports.advice_sentences import interval_name
from marmam.core._reports.blocks import Block
from marmam.core._reports.document_notes import settings_that_matter
from marmam.core._reports.language import Language
from marmam.core._reports.research.for_authors import for_authors
from marmam.core._reports.research.material import Material
from marmam.core._reports.research.repeating import shown_value
from marmam.core._reports.rule_sentences import years_sentence
from marmam.core._runs import StoredRun


def methods_section(material: Material, language: Language) -> Iterator[Block]:
    say = language.say
    yield Block("subheading", say("The model"))
    yield from _model(material.run, language)
    yield from _multiplier(material, language)
    yield from _settings(material, language)
    yield for_authors(say("Say why this model suits the stock, and where its assumptions come from."), language)
    yield Block("subheading", say("Fitting"))
    yield from _fitting(material, language)
    if projecting := list(_projecting(material.run, language)):
        yield Block("subheading", say("Projections and the advised take"))
        yield from projecting


def _model(run: StoredRun, language: Language) -> Iterator[Block]:
    record = run.manifest
    if record.method:
        yield Block("paragraph", language.stored.text(record.method))
    if record.equations:
        yield Block("paragraph", language.say("These are the model's main equations."))
    for line in record.equations:
        yield Block("equation", language.stored.text(line))
    if not record.equations:
        yield for_authors(language.say("Give the model's equations, and define their symbols."), language)


def _multiplier(material: Material, language: Language) -> Iterator[Block]:
    """Give the factor from the animals counted to the stock, which a reader of the data could not otherwise see."""
    given = material.run.manifest.settings.get("multiplier")
    if not given or material.model is None or not issubclass(material.model.settings, CountSettings):
        return
    counts = CountSettings(multiplier=given)
    if counts.multiplier_median == 1 and not counts.multiplier_cv:
        return
    sentence = language.say(
        "The stock is taken to hold {factor} animals for each one that is counted, with a CV of {cv}. Abundance "
        "includes that factor, and so do the surveys wherever the results show them on the stock's scale. The appendix "
        "gives them without it.",
        factor=language.number(counts.multiplier_median),
        cv=language.number(counts.multiplier_cv),
    )
    yield Block("paragraph", sentence)


def _settings(material: Material, language: Language) -> Iterator[Block]:
    say = language.say
    record = material.run.manifest
    declared = material.model.settings if material.model else None
    settings = settings_that_matter(record, declared.shown_in_advice if declared else ())
    rows = [[say("Setting"), say("Value"), say("Source"), say("Meaning")]]
    for name, value in settings.items():
        field = declared.model_fields.get(name) if declared else None
        meaning = language.stored.sentences(field.description or "") if field else ""
        is_chosen = name in record.chosen and name not in record.resolved
        rows.append([name, shown_value(value), say("chosen") if is_chosen else say("default"), meaning])
    if settings:
        yield Block("paragraph", say("Some of the model's settings bear most on its results."), cites=True)
        caption = say("The main settings of the model, and any that the analyst changed, as they are typed.")
        yield Block("table", caption, rows)


def _fitting(material: Material, language: Language) -> Iterator[Block]:
    say = language.say
    record = material.run.manifest
    said = [say("The analysis was run with marmam {version}.", version=record.versions["marmam"])]
    interval = interval_name(material.run, language)
    if material.summary is not None and record.statistic == "mean":
        said.append(say("The main estimates are means, each with its {interval}.", interval=interval))
    elif material.summary is not None:
        said.append(say("The main estimates are medians, each with its {interval}.", interval=interval))
    yield Block("paragraph", " ".join(said))
    if record.details:
        rows = [[say("Item"), say("Value")]]
        for name, value in record.details.items():
            rows.append([language.stored.label(name), language.stored.label(str(value))])
        yield Block("paragraph", say("The run keeps a record of how it was fitted."), cites=True)
        yield Block("table", say("How the fit ran."), rows)


def _projecting(run: StoredRun, language: Language) -> Iterator[Block]:
    say = language.say
    stocks = run.manifest.advice.stocks
    said = []
    for stock in stocks:
        if stock.rule is None:
            said.append(
                say("No harvest rule was run, so the advised take starts from potential biological removal (PBR).")
            )
            continue
        projected = say(
            "The stock was projected to {year} under a range of yearly quotas, which were all tested on the same "
            "simulated futures.",
            year=stock.rule.last_year,
        )
        said.append(f"{projected} {years_sentence(stock, language)}")
    if any(take.quota and take.quota.floor for stock in stocks for take in stock.takes):
        said.append(
            say(
                "The rule is only a default. So the advice may start above the rule's quota, from the quota that meets "
                "the rule in those futures in which it can be met at all."
            )
        )
    if any(take.steps for stock in stocks for take in stock.takes):
        said.append(
            say(
                "The advised take is reached in steps, which allow for the checks of the fit, the stock's zone and the "
                "age of its surveys. A step can lower the take, and never raises it."
            )
        )
    yield from (Block("paragraph", text) for text in dict.fromkeys(said))
