"""What the advice document says, in the order that it says it, whatever its file's format."""

import datetime as dt
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from marmam.core._contract import Finding, McmcSettings
from marmam.core._drawing import render
from marmam.core._reports.language import ENGLISH, Language, later
from marmam.core._reports.panel import four_panels
from marmam.core._reports.sentences import (
    advice_sentences,
    check_words,
    facts_of,
    findings_of,
    leading,
    level_words,
    translated,
)
from marmam.core._runs import Run, doubt

_MOST_ROWS, _LONGEST_SETTING = 30, 70
# The labels that a caveat may start with: the stamp for a figure, and what is said where the text has no translation.
_LABELS = {
    "simulated": (later("Simulated data"), later("Some data are simulated. These results describe no real stock.")),
    "approximated": (
        later("Approximated data"),
        later("Some data are approximated, because the originals are not available."),
    ),
    "superseded": (later("Superseded"), later("This assessment has been superseded, and is not current advice.")),
    "stand-in": (
        later("Stand-in"),
        later("Some priors are borrowed from a published result, so this fit confirms nothing."),
    ),
    "not converged": (later("Not converged"), later("An input comes from a fit that did not converge.")),
    "missing": ("", later("Some of the kinds of data that this model uses are missing.")),
    "assumed": ("", later("An assumption stands in for data that are missing.")),
}
_UNCERTAINTIES = {
    "convergence": later("The fit did not converge, so another run could give other figures."),
    "data": later("Some inputs are labelled as simulated, approximated or superseded."),
    "fit": later("The model does not follow the observations, so its intervals may be too narrow."),
    "information": later(
        "The data do not settle every parameter that the advice rests on, so it leans on assumptions."
    ),
    "reference": later(
        "The largest abundance is in a year far from any survey, so levels based on it rest on the model."
    ),
    "scale": later("The removals and the surveys do not seem to be in the same units."),
    "recency": later("The estimates run more than five years past the last survey."),
    "quota": later("The quota cannot always be filled, or its removals exceed potential biological removal."),
}
_ALWAYS_SHOWN = ("taxon", "formulation", "r_max", "pbr_r_max", "recovery_factor", "struck_and_lost", "correction")
_NEVER_SHOWN = {*McmcSettings.model_fields, "chains", "iter", "burnin", "thin", "extend", "max_iter"} - {"default_cv"}


@dataclass(frozen=True)
class Block:
    """A table's `text` is its caption, and its first row its headings. So is a figure's `text` its caption."""

    kind: Literal["title", "subtitle", "heading", "paragraph", "notice", "bullet", "table", "figure"]
    text: str
    rows: Sequence[Sequence[str]] = ()
    image: bytes = b""


def disclaimer(language: Language) -> str:
    return language.say("Made with marmam. This is not the official advice of any agency.")


def advice_blocks(run: Run, language: Language) -> list[Block]:
    say, record = language.say, run.record
    model, day = language.stored(record["title"]), language.date(dt.datetime.fromisoformat(record["created"]))
    named = run.title != record["title"]
    blocks = [
        Block("title", language.stored(run.title, needed=False) if named else model),
        Block("subtitle", f"{model}. " * named + say("Fitted on {date}.", date=day)),
        *(Block("notice", text) for text in dict.fromkeys(_caveat(one, language) for one in record["caveats"])),
        Block("heading", say("Advice")),
        *(Block("bullet", sentence) for sentence in advice_sentences(run, language)),
        *_figure(run, language),
    ]
    tables = [_risk(run, language), _findings(leading(run), say("The main estimates."), language)]
    if not tables[0]:
        tables.append(_findings(findings_of(run, "projection"), say("The projection."), language))
    blocks += [Block("heading", say("Risks and estimates") if tables[0] else say("Estimates"))] * any(tables)
    for number, (caption, rows) in enumerate(filter(None, tables), start=1):
        blocks.append(Block("table", say("Table {number}. {caption}", number=number, caption=caption), rows))
    blocks += [
        Block("heading", say("Sources of uncertainty")),
        *(Block("bullet", t) for t in _uncertainty(run, language)),
    ]
    blocks += [Block("heading", say("Method")), *(Block("paragraph", text) for text in _method(run, language) if text)]
    if language.code != ENGLISH:
        blocks.append(
            Block("paragraph", say("A language model translated this text from English. No translator has checked it."))
        )
    if language.untranslated:
        blocks.append(Block("paragraph", say("Some texts of this model have no translation, and are left in English.")))
    return blocks


def _label(caveat: str) -> tuple[str, str]:
    return next((words for label, words in _LABELS.items() if caveat.casefold().startswith(label)), ("", ""))


def _caveat(caveat: str, language: Language) -> str:
    own, usual = language.stored(caveat, needed=not _label(caveat)[1]), _label(caveat)[1]
    return language.say(usual) if usual and own == caveat and language.code != ENGLISH else own


def _figure(run: Run, language: Language) -> Iterator[Block]:
    if "stock_history" in run.table_names and "abundance" in facts_of(run, "fit"):
        stamps = [_label(caveat)[0] for caveat in run.record["caveats"]]
        stamps += [later("Failed its checks")] * bool(doubt(run.checks, ()))
        figure = four_panels(run, language)
        image, caption = (
            render(figure, "; ".join(map(language.say, filter(None, dict.fromkeys(stamps))))),
            figure.caption,
        )
    elif language.code == ENGLISH and (own := [f for f in run._listed("figures") if f["section"] == "answers"]):
        image, caption = run.file(own[0]["file"]).read_bytes(), f"{own[0]['title']}. {own[0]['caption']}"
    else:  # a model's own figure has its English drawn in
        return
    yield Block("figure", language.say("Figure {number}. {caption}", number=1, caption=caption), image=image)


type Listing = tuple[str, list[list[str]]] | None


def _risk(run: Run, language: Language) -> Listing:
    if not (quotas := facts_of(run, "projection").get("quotas")):
        return None
    say, risk, year = language.say, run.table("risk"), facts_of(run, "projection")["last_year"]
    most = _MOST_ROWS // len(quotas)
    chances = {
        name: say("Chance of staying above {level}", level=level_words(name.removeprefix("p_above_"), language))
        for name in risk
        if name.startswith("p_above_") and name != "p_above_n50"
    }
    chances = {"p_meets_rule": say("Chance of meeting the objective")} | chances
    chances = {
        name: text
        for name, text in (chances | {"p_unfilled": say("Chance of a year with too few animals")}).items()
        if name in risk
    }
    hunts = [say("Hunt")] * any(one.get("name") for one in quotas)
    rows = [[*hunts, say("Quota"), *chances.values(), say("Abundance in {year}", year=year)]]
    for hunt in quotas:
        own = risk[(risk[list(hunt["hunt"])] == list(hunt["hunt"].values())).all(axis=1)]
        own = own[(own.reset_index().index % -(-len(own) // most) == 0) | (own.quota == hunt["quota"])]
        for row in own.to_dict("records"):
            quota = language.number(round(row["quota"], 1))
            quota = say("{quota} on average", quota=quota) if row.get("plan") == "schedule" else quota
            named = [language.stored(hunt.get("name", ""))] * len(hunts)
            rows.append(
                [*named, quota, *(language.percent(row[name]) for name in chances), language.count(row["median"])]
            )
    caption = say(
        "The risks of other yearly quotas, to {year}. All are tested on the same simulated futures.", year=year
    )
    return f"{caption} {say('Do not rely on this.')}" if doubt(run.checks, ["reference"]) else caption, rows


def _findings(findings: Sequence[Finding], caption: str, language: Language) -> Listing:
    if not (shown := [translated(one, language) for one in findings[:_MOST_ROWS]]):
        return None
    say = language.say
    rows = [["", "", say("Estimate"), say("95% interval")]]
    rows += [[one.group, one.label, one.value + " *" * bool(one.doubt), one.interval] for one in shown]
    notes = [*dict.fromkeys(one.note for one in shown if one.note)]
    notes += [say("A star marks a figure that rests on a failed check.")] * any(one.doubt for one in shown)
    notes += [say("The report has the rest.")] * (len(findings) > _MOST_ROWS)
    used = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return " ".join([caption, *notes]), [list(row) for row in zip(*used, strict=True)]


def _uncertainty(run: Run, language: Language) -> Iterator[str]:
    say = language.say
    for one in sorted(run.checks, key=lambda one: one.status != "fail"):
        if one.status in ("fail", "caution") and one.check != "status":
            form = (
                later("Failed check of {check}. {meaning}")
                if one.status == "fail"
                else later("Caution on {check}. {meaning}")
            )
            meaning = (
                say(_UNCERTAINTIES[one.check]) if one.check in _UNCERTAINTIES else say("The report has the details.")
            )
            yield say(form, check=check_words(one.check, language), meaning=meaning)
    if untested := [
        check_words(c.check, language)
        for c in run.checks
        if c.status == "untested" and c.check in ("fit", "information")
    ]:
        yield say("This model has no check of {checks}.", checks=language.listed(untested))
    yield say("The intervals hold only if the model is right. They leave out any change that it does not describe.")
    if run.warnings:
        yield say(
            "The report lists the warnings of this run ({count}), which its analyst should read.",
            count=len(run.warnings),
        )


def _method(run: Run, language: Language) -> Iterator[str]:
    say, record = language.say, run.record
    yield language.stored(record["method"])
    chosen = [name for name in record.get("chosen", ()) if name not in _NEVER_SHOWN]
    settings: dict[str, Any] = {
        k: v for k, v in record["settings"].items() if k in (*_ALWAYS_SHOWN, *chosen) and v is not None
    }
    projected = (part := record["parts"].get("projection", {})).get("settings", {})
    settings |= {
        name: projected[name]
        for name in dict.fromkeys(["rule", *part.get("chosen", ())])
        if projected.get(name) and name not in _NEVER_SHOWN
    }
    if settings:
        listed = "; ".join(f"{name} = {_short(value)}" for name, value in settings.items())
        yield say("The settings that matter, as they are typed: {settings}.", settings=listed)
    yield record["citation"] and say("Source of the method: {citation}", citation=record["citation"])
    yield say(
        "To repeat the fit with marmam {version}, run this in the run's folder: {command}",
        version=record["versions"]["marmam"],
        command="marmam fit assessment.toml",
    )
    if projected:
        yield say("The report lists the settings with which to project it again.")


def _short(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_SETTING else "..."
