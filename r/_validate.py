"""`validate`: does a run give the answers that a legacy analysis gave?"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from marmam.core import Finding, InputError, MarmamError, Results, Run, Source, Table, flatten
from marmam.core._basics import check_writable, readable_name, shell_quote
from marmam.core._inputs import is_binary
from marmam.core._runs import POSTERIOR, RunLike, StoredRun, as_run, holds_a_run
from marmam.core._verbs import NewPart, amend, data_that_differ
from marmam.r._agreement import (
    DIFFERENT,
    EQUAL_IN_PART,
    FALSE_ALARM_RATE,
    IDENTICAL,
    UNKNOWN,
    WITHIN,
    Agreement,
    adjusted_p_values,
    measure_agreement,
    statuses,
    unsettled,
)
from marmam.r._indices import is_a_zeroth_element
from marmam.r._legacy.approximations import refuse_unstated_approximation
from marmam.r._legacy.coda_files import coda_index, read_coda
from marmam.r._legacy.draws import read_saved_fit
from marmam.r._legacy.reference import LegacyOutput
from marmam.r._legacy.rounded_draws import allowing_for_rounding
from marmam.r._legacy.stan import read_stan, stan_files
from marmam.r._legacy.tables import read_figures
from marmam.r._matching import Matching, match_names
from marmam.r._overlays import overlays
from marmam.r._reasons import reasons
from marmam.r._repeats import refuse_renamed_repeats
from marmam.r._spelling import parts, root, variables_of
from marmam.r._unpaired import doubt_about_unpaired, listed
from marmam.r._yearly import yearly_draws

_WORST_FIRST = (DIFFERENT, UNKNOWN, WITHIN, EQUAL_IN_PART, IDENTICAL)
_OUTCOMES = {
    WITHIN: ("Matches", "Matches"),
    DIFFERENT: ("Differs", "Differs from"),
    UNKNOWN: ("Cannot tell", "Cannot tell whether the run agrees with"),
}


@dataclass(frozen=True)
class Comparison:
    """The outcome of `validate`.

    Attributes:
        matches: False if a quantity differs, and also if short chains or unpaired names leave that in doubt.
        message: The verdict in sentences, with how much it covers.
        table: A row for each pair of quantities, with its `status`.
        only_in_run: The run's quantities that were not paired.
        only_in_reference: Those of the legacy output.
        warnings: Whatever else bears on the comparison.
    """

    matches: bool
    message: str
    table: pd.DataFrame
    only_in_run: list[str]
    only_in_reference: list[str]
    warnings: list[str]


def validate(
    run: RunLike,
    against: RunLike,
    *,
    names: Mapping[str, str] | None = None,
    group: str | None = None,
    object_name: str | None = None,
    first_year: int | None = None,
    decimal_mark: str | None = None,
) -> Comparison:
    """Compare a run with a legacy output, and add the comparison to the run's report.

    Args:
        run: A run, or its folder.
        against: A saved R fit, CODA or Stan files, a summary, a table of estimates by year, or another run.
        names: The run's name for each legacy name that differs from it, or `-` for one that the run lacks.
        group: One of the run's colonies or regions.
        object_name: One of a workspace's fits, or of a workbook's sheets.
        first_year: The year of a vector's first element, for estimates by year.
        decimal_mark: `point` or `comma`, for a table that leaves it in doubt.

    Returns:
        The comparison. If no name matches, MarmamError is raised.
    """
    run = as_run(run)
    path = against.path if isinstance(against, Run) else Path(against).expanduser()
    reference = _read(path, object_name, decimal_mark)
    refuse_unstated_approximation(str(path), reference)
    return compare(run, reference, path, names, group, first_year)


def compare(
    run: StoredRun,
    reference: LegacyOutput,
    path: Path,
    names: Mapping[str, str] | None = None,
    group: str | None = None,
    first_year: int | None = None,
) -> Comparison:
    file = readable_name(path.resolve().name)
    # Stan's own columns, such as lp__, describe its sampler and not the model.
    reference = replace(reference, estimates={k: v for k, v in reference.estimates.items() if not k.endswith("__")})
    matching = match_names(run, reference, str(path), names or {}, group, first_year)
    refuse_renamed_repeats(str(path), reference, matching)
    only_ours = matching.only_ours
    only_theirs = matching.only_theirs
    hint = doubt_about_unpaired(matching, reference)
    other_data = _pointer_to_compare(run, path)
    if not matching.pairs and matching.from_zero:
        raise MarmamError(f"Nothing in {file} was compared.{hint}")
    if not matching.pairs:
        grouped = any(name.endswith(")") for name in only_ours)
        raise MarmamError(
            f"Nothing was compared, because no name matches. The run has {listed(only_ours + matching.undated)}; "
            f"{file} has {listed(only_theirs)}. "
            f"Pair them with --map THEIRS=OURS{', or choose a --group' if grouped else ''}.{other_data}"
        )

    agreements = {
        theirs: measure_agreement(
            matching.draws[ours], reference.estimates[theirs], reference.saved, shuffled=reference.shuffled
        )
        for theirs, ours in matching.pairs.items()
    }
    stuck = not all(one.identical for one in agreements.values()) and (
        any(any(one.unsound) for one in agreements.values())
        or any(unsettled(matching.draws[name]) for name in only_ours)
    )
    table = _table(matching, agreements, stuck)
    tally = Counter(table.status)
    counts = ", ".join(f"{tally[one]} {one}" for one in _WORST_FIRST if tally[one])
    worst = next((status for status in (DIFFERENT, UNKNOWN) if tally[status]), WITHIN)
    if hint and worst == WITHIN:
        worst = UNKNOWN
    matches = worst == WITHIN
    outcome, opening = _OUTCOMES[worst]
    covered = (
        f" That covers {len(table):,} of the {len(reference.estimates):,} quantities in {file}, and "
        f"{len(matching.draws) - len(only_ours):,} of the run's {len(matching.draws):,}."
    )
    details = f"{reasons(file, agreements, table)}{covered}{hint}{other_data}"
    message = f"{opening} {file} ({reference.kind}): {counts}.{details}"
    warnings = _warnings(reference, file, agreements, table)
    warnings += _respelt(matching)
    warnings += _renumbered(matching)
    warnings += [
        f"Only in {side}, so not compared: {listed(left)}."
        for side, left in (("the run", only_ours), (file, only_theirs))
        if left
    ]

    unmatched = [(name, "this run") for name in only_ours] + [(name, file) for name in only_theirs]
    caption = (
        "A gap is this run's estimate less the legacy one. The p-value is that of the statistic that agrees least, "
        f"and allows for the number of tests. Below {FALSE_ALARM_RATE:g} is different."
    )
    tables = [Table("comparison", f"This run against {file}", table, caption, "comparison")]
    if unmatched:
        frame = pd.DataFrame(unmatched, columns=["quantity", "only_in"])
        tables.append(Table("comparison_unmatched", "Names with no match", frame, "", "comparison"))
    results = Results(_findings(file, outcome, table), tables, overlays(matching, reference, agreements, table))
    settings = {"against": file, "kind": reference.kind, "map": dict(names or {}), "group": group}
    if path.is_file():
        settings["sha256"] = Source.read(path).sha256
    try:
        check_writable(run.path)
        amend(run, {"comparison": NewPart(results, warnings, settings | {"matches": matches, "message": message})})
    except MarmamError as error:
        warnings.append(f"The comparison could not be added to the run's report. {error}")
    return Comparison(matches, message, table, only_ours, only_theirs, warnings)


def _pointer_to_compare(run: StoredRun, path: Path) -> str:
    """Say if the other side is a run of other data, since the two should then not be expected to agree."""
    differing = data_that_differ(run, path) if holds_a_run(path) else []
    if not differing:
        return ""
    return (
        f" The two runs were fitted to different data ({', '.join(differing)}), so they need not agree. To see what "
        f"changed, run: marmam compare {shell_quote(path)} {shell_quote(run.path)}"
    )


def _respelt(matching: Matching) -> list[str]:
    """Give an example of each variable that was paired under another spelling."""
    examples = [f"{names[0]} with {matching.pairs[names[0]]}" for names in variables_of(matching.respelt).values()]
    if not examples:
        return []
    return [f"Names that differ only in punctuation or case were paired, as {', '.join(examples)}."]


def _renumbered(matching: Matching) -> list[str]:
    """Say how each variable whose indices are not the run's was paired."""
    firsts = [names[0] for names in variables_of(matching.renumbered).values()]
    warnings = [f"Elements were paired in order, as {name} with {matching.pairs[name]}." for name in firsts]
    by_index = {root(name) for name, ours in matching.pairs.items() if parts(name).subscript == parts(ours).subscript}
    for name in matching.only_theirs:
        if is_a_zeroth_element(name) and root(name) in by_index and name not in matching.left_out:
            warnings.append(f"{root(name)} was paired index by index, although it has an element {name}.")
            by_index.remove(root(name))
    return warnings


def _read(path: Path, object_name: str | None, decimal_mark: str | None) -> LegacyOutput:
    if holds_a_run(path):
        return _read_run(Run(path))
    if index := coda_index(path):
        return allowing_for_rounding(read_coda(index))
    if files := stan_files(path):
        return allowing_for_rounding(read_stan(files))
    if path.is_dir():
        raise InputError(f"{path} is a folder, but holds no run, no CODA files and no CSV files of Stan's.")
    if decimal_mark not in (None, "point", "comma"):
        raise InputError(f"The decimal mark is 'point' or 'comma', not '{decimal_mark}'.")
    source = Source.read(path)
    return read_saved_fit(source, object_name) if is_binary(source) else read_figures(source, object_name, decimal_mark)


def _read_run(other: Run) -> LegacyOutput:
    notes = (f"{other.path.name}: {other.verdict.message}",) if other.verdict.converged is False else ()
    if not other.has(POSTERIOR):
        return replace(LegacyOutput.of_draws("run", yearly_draws(other)), by_year=True, unless_identical=notes)
    draws = flatten(other.posterior()["posterior"].to_dataset())
    return replace(LegacyOutput.of_draws("run", draws), unless_identical=notes)


def _table(matching: Matching, agreements: Mapping[str, Agreement], stuck: bool) -> pd.DataFrame:
    rows = []
    p_values = adjusted_p_values(list(agreements.values()))
    judged = statuses(list(agreements.values()), p_values, any_unsound=stuck)
    for (name, one), p, status in zip(agreements.items(), p_values, judged, strict=True):
        ours = one.ours[one.centre]
        theirs = one.theirs.get(one.centre, np.nan)
        rows.append(
            {
                "quantity": matching.pairs[name],
                "legacy_name": name,
                "status": status,
                "run": ours,
                "legacy": theirs,
                "gap_percent": 100 * (ours - theirs) / abs(theirs) if theirs else np.nan,
                "gap_in_sd": (ours - theirs) / one.ours["sd"] if one.ours["sd"] else np.nan,
                "mcse_run": one.mcse_ours,
                "mcse_legacy": one.mcse_theirs,
                "differs_in": one.weakest_figure if status == DIFFERENT else "",
                "p_value": {IDENTICAL: 1.0, EQUAL_IN_PART: 1.0, UNKNOWN: np.nan}.get(status, p),
            }
        )
    table = pd.DataFrame(rows)
    table.loc[table.status.isin([IDENTICAL, EQUAL_IN_PART]), ["gap_percent", "gap_in_sd"]] = 0.0
    return table


def _warnings(
    reference: LegacyOutput, file: str, agreements: Mapping[str, Agreement], table: pd.DataFrame
) -> list[str]:
    warnings = list(reference.notes)
    compared = [reference.estimates[name] for name in agreements]
    lacks_an_error = reference.shuffled or any(one.draws is None and one.ess is None for one in compared)
    is_identical = table.status.isin([IDENTICAL, EQUAL_IN_PART]).all()
    if not is_identical:
        warnings += reference.unless_identical
    if not is_identical and table.mcse_run.any() and lacks_an_error:
        warnings.append(f"Where {file} gives no Monte Carlo error, it is taken to be like this run's.")
    passed = {row.legacy_name: row.status for row in table.itertuples() if row.status != DIFFERENT}
    coarse = [name for name, one in agreements.items() if name in passed and one.rounding > one.ours["sd"] > 0]
    if coarse:
        warnings.append(f"{file} has too few digits to tell much about {listed(coarse)}.")
    return warnings


def _findings(file: str, outcome: str, table: pd.DataFrame) -> list[Finding]:
    group = f"Against {file}"
    findings = [Finding("Outcome", outcome, group=group)]
    for status in (IDENTICAL, EQUAL_IN_PART, WITHIN, DIFFERENT, UNKNOWN):
        count = sum(table.status == status)
        if count or status not in (EQUAL_IN_PART, UNKNOWN):
            findings.append(Finding(status[0].upper() + status[1:], f"{count} of {len(table)}", group=group))
    return findings
