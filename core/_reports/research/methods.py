"""The section on the methods: the model, its settings, how it was fitted and how it was projected."""

from collections.abc import Iterator

from marmam.core._reports.advice_sentences import interval_name
from marmam.core._reports.blocks import Block
from marmam.core._reports.document_notes import settings_that_matter
from marmam.core._reports.language import Language
from marmam.core._reports.research.for_authors import for_authors
from marmam.core._reports.research.material import Material
from marmam.core._reports.research.repeating import shown_value
from marmam.core._runs import StoredRun


def methods_section(material: Material, language: Language) -> Iterator[Block]:
    say = language.say
    yield Block("subheading", say("The model"))
    yield from _model(material.run, language)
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
    rules = [stock.rule for stock in stocks if stock.rule]
    said = []
    for rule in rules:
        projected = say(
            "The stock was projected from {first} to {last} under a range of yearly quotas, which were all tested on "
            "the same simulated futures.",
            first=rule.first_year,
            last=rule.last_year,
        )
        said.append(projected)
    if stocks and not rules:
        said.append(say("No harvest rule was run, so the advised take starts from potential biological removal (PBR)."))
    if any(take.steps for stock in stocks for take in stock.takes):
        said.append(
            say(
                "The advised take is reached in steps, which allow for the checks of the fit, the stock's zone and the "
                "age of its surveys. A step can lower the take, and never raises it."
            )
        )
    yield from (Block("paragraph", text) for text in dict.fromkeys(said))
