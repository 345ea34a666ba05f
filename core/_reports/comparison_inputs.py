"""What differs in what went into two runs, in whole sentences and in any language."""

from collections.abc import Iterator, Sequence

from marmam.core._reports.language import Language
from marmam.core._runs import ComparedRun, DifferenceCounts

_MOST_LISTED = 3


def inputs_that_differ(
    old: ComparedRun, new: ComparedRun, counts: DifferenceCounts, language: Language, *, in_full: bool
) -> str:
    """Return a paragraph. If it is `in_full`, it names any tables, settings and checks that are few."""
    say = language.say
    if old.model != new.model and counts.other_data:  # rows of one name may then hold quite different things
        return say("The model is a different one, with data and settings of its own.")
    said = [
        *_new_rows(counts, language, in_full=in_full),
        *_revised_rows(counts, language, in_full=in_full),
        *_other_data(counts, language),
    ]
    if old.model != new.model:
        said.append(say("The model is a different one."))
    if counts.files:
        said.append(say("The model's file, or another file that it reads, has changed."))
    said += _settings(counts.settings, language, in_full=in_full)
    said += _checks(counts.checks, language, in_full=in_full)
    if counts.waivers:
        said.append(say("The review panel's waivers differ."))
    if counts.software:
        said.append(say("The software has changed."))
    return " ".join(said) or say("The data, the model and its settings are the same.")


def _new_rows(counts: DifferenceCounts, language: Language, *, in_full: bool) -> Iterator[str]:
    say = language.say
    if not counts.added:
        return
    years = [str(year) for year in counts.new_years]
    rows = say("one new row") if counts.added == 1 else say("{count} new rows", count=language.number(counts.added))
    rows = _in_tables(rows, counts.new_in, language, in_full=in_full)
    if len(years) > _MOST_LISTED:
        yield say("The data have {rows}, from {first} to {last}.", rows=rows, first=years[0], last=years[-1])
    elif years:
        yield say("The data have {rows}, for {years}.", rows=rows, years=language.listed(years))
    else:
        yield say("The data have {rows}.", rows=rows)


def _revised_rows(counts: DifferenceCounts, language: Language, *, in_full: bool) -> Iterator[str]:
    if counts.changed:
        rows = _in_tables(_earlier_rows(counts.changed, language), counts.revised_in, language, in_full=in_full)
        yield language.say("The new assessment revises {rows}.", rows=rows)
    if counts.dropped:
        yield language.say("The new assessment leaves out {rows}.", rows=_earlier_rows(counts.dropped, language))


def _earlier_rows(count: int, language: Language) -> str:
    if count == 1:
        return language.say("one earlier row")
    return language.say("{count} earlier rows", count=language.number(count))


def _in_tables(rows: str, tables: Sequence[str], language: Language, *, in_full: bool) -> str:
    if not in_full or len(tables) > _MOST_LISTED:
        return rows
    if len(tables) == 1:
        return language.say("{rows} in the table {name}", rows=rows, name=tables[0])
    return language.say("{rows} in the tables {names}", rows=rows, names=language.listed(tables))


def _other_data(counts: DifferenceCounts, language: Language) -> Iterator[str]:
    if counts.other_data == 1:
        yield language.say("A table, a column or a single value of the data differs.")
    elif counts.other_data:
        count = language.number(counts.other_data)
        yield language.say("The data differ in {count} tables, columns or single values.", count=count)


def _settings(names: Sequence[str], language: Language, *, in_full: bool) -> Iterator[str]:
    say = language.say
    if len(names) == 1:
        yield say("The setting {name} differs.", name=names[0]) if in_full else say("One setting differs.")
    elif names and in_full and len(names) <= _MOST_LISTED:
        yield say("The settings {names} differ.", names=language.listed(names))
    elif names:
        yield say("The assessments differ in {count} settings.", count=len(names))


def _checks(names: Sequence[str], language: Language, *, in_full: bool) -> Iterator[str]:
    say = language.say
    if len(names) == 1 and in_full:
        yield say("The check {name} has another outcome.", name=names[0])
    elif len(names) == 1:
        yield say("One check has another outcome.")
    elif names and in_full and len(names) <= _MOST_LISTED:
        yield say("The checks {names} have other outcomes.", names=language.listed(names))
    elif names:
        yield say("The outcomes of {count} checks differ.", count=len(names))
