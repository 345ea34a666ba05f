"""`import --like`: giving this year's fit the stock, the settings and the projection of an earlier run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marmam.core import InputError, Run, fit, project, shell_quote, summary, year_spans
from marmam.core._inputs import overriding_table, years_moved
from marmam.core._runs import as_flags, as_typed, assemble
from marmam.core._verbs import about_to_repeat
from marmam.r._importing.earlier_run import EarlierRun, plain_code
from marmam.r._validate import validate

_R_DRAWS = "r-draws.rds"


@dataclass(frozen=True)
class _Match:
    """A fit that has the earlier run's stock, with its data's tables if they still start in that run's first year."""

    run: Run
    tables: Mapping[str, pd.DataFrame]
    years_moved: int


def carry_over(
    earlier: EarlierRun, runs: Sequence[Run], *, cores: int, progress: bool, say: Callable[[str], None]
) -> list[Run]:
    """Name the stock in the one of an import's `runs` that follows on from the `earlier`, and return them all."""
    match = _only_match(earlier, runs)
    path = match.run.path
    settings = _with_first_year(earlier, earlier.first_year + match.years_moved)
    was_compared = "comparison" in match.run.manifest.parts
    say(_account(earlier, match, settings))
    with about_to_repeat(["comparison"] if match.run.has(_R_DRAWS) else []):
        run = fit(match.run, settings=settings, out=path, force=True, cores=cores, progress=progress)
    if was_compared and "comparison" not in run.manifest.parts and run.has(_R_DRAWS):
        validate(run, run.file(_R_DRAWS))
    if earlier.projection is not None:
        try:
            project(path, settings=earlier.projection, cores=cores, progress=progress)
        except InputError as error:
            say(summary(Run(path)))
            error.add_note(
                f"The fit is saved with its stock. Once that is mended, project it with:\n"
                f"  {_command('project', match.run, earlier.projection)}"
            )
            raise
    say(summary(Run(path)))
    return [Run(one.path) for one in runs]


def _with_first_year(earlier: EarlierRun, first_year: int | str) -> dict[str, Any]:
    return {**earlier.settings, "stock": {**earlier.settings["stock"], "first_year": first_year}}


def _only_match(earlier: EarlierRun, runs: Sequence[Run]) -> _Match:
    """Return the fit that has the earlier run's nodes and data. Of several, only those with its model count."""
    matches = []
    faults = []
    year_is_known = True
    for run in runs:
        try:
            tables = _tables_with(run, _with_first_year(earlier, earlier.first_year))
        except InputError as error:
            faults.append(f"{run.path}: {error}")
            continue
        moved = years_moved(earlier.tables, tables)
        if moved is None:
            year_is_known = False
            faults.append(
                f"{run.path}: its data do not line up with those of {earlier.path}, so marmam cannot tell whether they "
                f"still start in {earlier.first_year}, or are of the same stock and in the same unit."
            )
        else:
            matches.append(_Match(run, tables, moved))
    matches = [match for match in matches if plain_code(match.run) == earlier.code] or matches
    if len(matches) == 1:
        return matches[0]
    first_year: int | str = earlier.first_year if year_is_known else "YEAR"
    example = runs[-1]
    if matches:
        faults = [f"{' and '.join(str(match.run.path) for match in matches)} could each follow on from it. Choose one."]
        example = matches[-1].run
        first_year = earlier.first_year + matches[-1].years_moved
    lines = [f"The import is saved, but nothing was carried over from {earlier.path}.", *faults]
    lines.append("Change what needs it in these commands, which do the same without running the script again:")
    refit = _command("fit", example, _with_first_year(earlier, first_year))
    lines.append(f"  {refit} --out {shell_quote(example.path)} --force")
    if earlier.projection is not None:
        lines.append(f"  {_command('project', example, earlier.projection)}")
    lines += [f"They leave out {one}." for one in earlier.left_behind]
    raise InputError("\n".join(lines))


def _tables_with(run: Run, settings: Mapping[str, Any]) -> Mapping[str, pd.DataFrame]:
    """Return a run's data as the tables that it would write under these settings, which are checked on the way."""
    assessment = assemble(run, settings=settings)
    yearly = overriding_table(assessment.inputs)
    assert yearly is not None  # every imported run takes one
    return yearly.filled_in(assessment.open(cores=1, progress=False))


def _account(earlier: EarlierRun, match: _Match, settings: Mapping[str, Any]) -> str:
    """Say what is carried over, what is not, and how the data differ."""
    lines = [f"Carried over from {earlier.path} to {match.run.path}:"]
    lines += [f"  {name} = {text}" for name, text in as_typed(_with_stock_spelt_out(settings)).items()]
    if earlier.projection is not None:
        chosen = ", ".join(f"{name} = {text}" for name, text in as_typed(earlier.projection).items())
        lines.append(f"  the projection, with {chosen or 'the usual settings'}")
    if earlier.left_behind:
        lines += ["Not carried over:", *(f"  {one}" for one in earlier.left_behind)]
    if match.years_moved:
        lines.append(
            f"Warning: stock.first_year was {earlier.first_year}, and is now {earlier.first_year + match.years_moved}, "
            "which puts the values that the two runs share in the same years."
        )
    if earlier.code not in ("", plain_code(match.run)):
        lines.append(f"Warning: the model differs from that of {earlier.path}. Check that its nodes mean the same.")
    return "\n".join([*lines, *_changes_in_the_data(earlier, match)])


def _changes_in_the_data(earlier: EarlierRun, match: _Match) -> list[str]:
    added = []
    lost = []
    changed = []
    for name, table in match.tables.items():
        if name not in earlier.tables:
            continue
        now = set(table.year + match.years_moved)
        then = set(earlier.tables[name].year)
        changed += _changed_values(earlier.tables[name], table.assign(year=table.year + match.years_moved))
        if now - then:
            added.append(f"{year_spans(now - then)} in {name}")
        if then - now:
            lost.append(f"{year_spans(then - now)} in {name}")
    lines = [f"New rows of data: {'; '.join(added)}."]
    if not added:
        lines = [f"Warning: the data have no year that {earlier.path} lacks. Have the script's files been updated?"]
    if lost:
        lines.append(f"Warning: the script's data lack rows that {earlier.path} had: {'; '.join(lost)}.")
    if changed:
        lines.append(
            f"Warning: values differ from those of {earlier.path}: {'; '.join(changed)}. If a unit has changed, so "
            "must any number in stock.future."
        )
    return lines


def _changed_values(then: pd.DataFrame, now: pd.DataFrame) -> list[str]:
    """Return each column that differs in the years that two tables share, with those years."""
    then = then.drop_duplicates("year", keep=False).set_index("year")
    now = now.drop_duplicates("year", keep=False).set_index("year")
    years = then.index.intersection(now.index)
    changes = []
    for heading in then.columns.intersection(now.columns):
        before = then.loc[years, heading].astype(float)
        after = now.loc[years, heading].astype(float)
        differs = before.notna() & ~np.isclose(before, after, rtol=1e-3)
        if differs.any():
            changes.append(f"{heading} in {year_spans(years[differs])}")
    return changes


def _with_stock_spelt_out(settings: Mapping[str, Any]) -> dict[str, Any]:
    spelt_out: dict[str, Any] = {}
    for name, value in settings.items():
        if name == "stock":
            spelt_out |= {f"stock.{key}": entry for key, entry in value.items()}
        else:
            spelt_out[name] = value
    return spelt_out


def _command(verb: str, run: Run, settings: Mapping[str, Any]) -> str:
    return f"marmam {verb} {shell_quote(run.path)} {as_flags(_with_stock_spelt_out(settings))}".rstrip()
