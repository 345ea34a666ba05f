"""`validate`: does a run give the answers that a legacy analysis gave?"""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from marmam.core import Finding, InputError, MarmamError, Results, Run, Source, Table, flatten, format_number
from marmam.core._basics import MANIFEST, check_writable, readable_name
from marmam.core._inputs import is_binary
from marmam.core._runs import POSTERIOR, RunLike, as_run
from marmam.core._verbs import NewPart, amend
from marmam.r._agreement import (
    DIFFERENT,
    FALSE_ALARM_RATE,
    IDENTICAL,
    UNKNOWN,
    WITHIN,
    Agreement,
    adjusted_p_values,
    statuses,
    unsettled,
    weigh,
)
from marmam.r._legacy.draws import coda_index, read_coda, read_saved_fit
from marmam.r._legacy.reference import Reference
from marmam.r._legacy.stan import read_stan, stan_files
from marmam.r._legacy.tables import read_figures
from marmam.r._matching import Matching, likely_pairs, match, root
from marmam.r._overlays import overlays
from marmam.r._yearly import yearly_draws

_GAPS_STATED = 4
_OUTCOMES = {
    WITHIN: ("Matches", "Matches"),
    DIFFERENT: ("Differs", "Differs from"),
    UNKNOWN: ("Cannot tell", "Cannot tell whether the run agrees with"),
}


@dataclass(frozen=True)
class Comparison:
    """The outcome of `validate`. `table` has a row for each matched quantity, with its `status`.

    `matches` is false both where a quantity differs and where one cannot tell: the chains are too short, or most of
    the older result's quantities could not be paired.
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
    """Compare a run with a legacy output or another run, and add the comparison to the run's report.

    `names` maps legacy names to the run's. `group` picks one of the run's colonies or regions, and
    `object_name` one of a workspace's fits or a workbook's sheets. `first_year` dates a vector's first
    element, for estimates by year. Raises MarmamError if no name matches.
    """
    run = as_run(run)
    path = against.path if isinstance(against, Run) else Path(against).expanduser()
    return compare(run, _read(path, object_name, decimal_mark), path, names, group, first_year)


def compare(
    run: Run,
    reference: Reference,
    path: Path,
    names: Mapping[str, str] | None = None,
    group: str | None = None,
    first_year: int | None = None,
) -> Comparison:
    file = readable_name(path.resolve().name)
    # Stan's own columns, such as lp__, describe its sampler and not the model.
    reference = replace(reference, estimates={k: v for k, v in reference.estimates.items() if not k.endswith("__")})
    matching = match(run, reference, str(path), names or {}, group, first_year)
    only_ours = [name for name in matching.draws if name not in set(matching.pairs.values())]
    only_theirs = [name for name in reference.estimates if name not in matching.pairs]
    if not matching.pairs:
        grouped = any(name.endswith(")") for name in only_ours)
        raise MarmamError(
            f"Nothing was compared, because no name matches. The run has {_roots(only_ours)}; {file} has "
            f"{_roots(only_theirs)}. Pair them with --map THEIRS=OURS{', or choose a --group' if grouped else ''}."
        )

    agreements = {
        theirs: weigh(matching.draws[ours], reference.estimates[theirs], reference.saved, shuffled=reference.shuffled)
        for theirs, ours in matching.pairs.items()
    }
    stuck = not all(one.identical for one in agreements.values()) and (
        any(any(one.unsound) for one in agreements.values())
        or any(unsettled(matching.draws[name]) for name in only_ours)
    )
    table = _table(matching, agreements, stuck)
    counts = ", ".join(
        f"{n} {status}" for status in (DIFFERENT, UNKNOWN, WITHIN, IDENTICAL) if (n := sum(table.status == status))
    )
    worst = next((status for status in (DIFFERENT, UNKNOWN) if (table.status == status).any()), WITHIN)
    hint = _too_few_paired(matching, reference, only_ours, only_theirs)
    if hint and worst == WITHIN:
        worst = UNKNOWN
    matches = worst == WITHIN
    outcome, opening = _OUTCOMES[worst]
    covered = (
        f" That covers {len(table):,} of the {len(reference.estimates):,} quantities in {file}, and "
        f"{len(matching.draws) - len(only_ours):,} of the run's {len(matching.draws):,}."
    )
    details = f"{_gaps(table)}{_too_short(file, agreements, table)}{covered}{hint}"
    message = f"{opening} {file} ({reference.kind}): {counts}.{details}"
    warnings = _warnings(reference, file, agreements, table)
    warnings += [
        f"Only in {side}, so not compared: {_roots(left)}."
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
    settings |= {"sha256": Source.read(path).sha256} if path.is_file() else {}
    try:
        check_writable(run.path)
        amend(run, {"comparison": NewPart(results, warnings, settings | {"matches": matches, "message": message})})
    except MarmamError as error:
        warnings.append(f"The comparison could not be added to the run's report. {error}")
    return Comparison(matches, message, table, only_ours, only_theirs, warnings)


def _too_few_paired(matching: Matching, reference: Reference, only_ours: list[str], only_theirs: list[str]) -> str:
    """Say what to try if most of the older result went unpaired, while the run has quantities that might be those."""
    theirs = [name for name in only_theirs if name != "deviance"]
    ours = [name for name in only_ours if name != "deviance"]
    if not ours or len(theirs) <= len(set(matching.pairs) - {"deviance"}):
        return ""
    guesses = list(likely_pairs(matching, reference, ours, theirs).items())[:_GAPS_STATED]
    flags = " ".join(f"--map {shlex.quote(f'{old}={new}')}" for old, new in guesses)
    return (
        " Most of its quantities were not paired, so the rest may differ. If they are the run's under other names, "
        f"pair them, as with: {flags}"
    )


def _read(path: Path, object_name: str | None, decimal_mark: str | None) -> Reference:
    if (path / MANIFEST).is_file():
        other = Run(path)
        notes = [f"{path.name}: {other.verdict.message}"] * (other.verdict.converged is False)
        if not other.has(POSTERIOR):
            return replace(Reference.of_draws("run", yearly_draws(other), notes), by_year=True)
        return Reference.of_draws("run", flatten(other.posterior()["posterior"].to_dataset()), notes)
    if index := coda_index(path):
        return read_coda(index)
    if files := stan_files(path):
        return read_stan(files)
    if path.is_dir():
        raise InputError(f"{path} is a folder, but holds no run, no CODA files and no CSV files of Stan's.")
    if decimal_mark not in (None, "point", "comma"):
        raise InputError(f"The decimal mark is 'point' or 'comma', not '{decimal_mark}'.")
    source = Source.read(path)
    return read_saved_fit(source, object_name) if is_binary(source) else read_figures(source, object_name, decimal_mark)


def _roots(names: Iterable[str]) -> str:
    grouped: dict[str, list[str]] = {}
    for name in names:
        grouped.setdefault(root(name), []).append(name)
    return (
        ", ".join(", ".join(all_) if len(all_) < 3 else f"{base} ({len(all_)})" for base, all_ in grouped.items())
        or "nothing"
    )


def _table(matching: Matching, agreements: Mapping[str, Agreement], stuck: bool) -> pd.DataFrame:
    rows = []
    p_values = adjusted_p_values(list(agreements.values()))
    judged = statuses(list(agreements.values()), p_values, any_unsound=stuck)
    for (name, one), p, status in zip(agreements.items(), p_values, judged, strict=True):
        ours = one.ours[one.centre]
        theirs = one.theirs[one.centre]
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
                "differs_in": min(one.p_values, key=one.p_values.__getitem__) if status == DIFFERENT else "",
                "p_value": {IDENTICAL: 1.0, UNKNOWN: np.nan}.get(status, p),
            }
        )
    table = pd.DataFrame(rows)
    table.loc[table.status == IDENTICAL, ["gap_percent", "gap_in_sd"]] = 0.0
    return table


def _warnings(reference: Reference, file: str, agreements: Mapping[str, Agreement], table: pd.DataFrame) -> list[str]:
    warnings = list(reference.notes)
    if (table.status == IDENTICAL).all():
        warnings = []
    elif table.mcse_run.any() and any(
        reference.shuffled or (e.draws is None and e.ess is None)
        for e in map(reference.estimates.__getitem__, agreements)
    ):
        warnings.append(f"Where {file} gives no Monte Carlo error, it is taken to be like this run's.")
    passed = {row.legacy_name: row.status for row in table.itertuples() if row.status != DIFFERENT}
    coarse = [name for name, one in agreements.items() if name in passed and one.rounding > one.ours["sd"] > 0]
    if coarse:
        warnings.append(f"{file} has too few digits to tell much about {_roots(coarse)}.")
    return warnings


def _findings(file: str, outcome: str, table: pd.DataFrame) -> list[Finding]:
    group = f"Against {file}"
    findings = [Finding("Outcome", outcome, group=group)]
    for status in (IDENTICAL, WITHIN, DIFFERENT, *[UNKNOWN] * bool((table.status == UNKNOWN).any())):
        findings.append(
            Finding(status[0].upper() + status[1:], f"{sum(table.status == status)} of {len(table)}", group=group)
        )
    return findings


def _gaps(table: pd.DataFrame) -> str:
    """State the size of the gap in each variable that differs, and then the largest of those in doubt."""
    sentences = []
    for series, rows in table.dropna(subset="gap_percent").groupby(table.quantity.map(root), sort=False):
        if rows.status.isin([DIFFERENT, UNKNOWN]).any():
            worst = rows.loc[rows.gap_percent.abs().idxmax()]
            largest = f"{'+' * int(worst.gap_percent > 0)}{format_number(worst.gap_percent, 2)}%"
            typical = f"{format_number(rows.gap_percent.abs().mean(), 2)}%"
            spread = f" {series} is {typical} off on average, and at most {largest}, in {worst.quantity}."
            single = (
                f" {worst.quantity} is {largest} off ({format_number(worst.run)} against "
                f"{format_number(worst.legacy)})."
            )
            rank = 0.0 if (rows.status == DIFFERENT).any() else 1 / (1 + rows.gap_in_sd.fillna(0).abs().max())
            sentences.append((rank, spread if len(rows) > 1 else single))
    return "".join(text for _, text in sorted(sentences, key=lambda pair: pair[0])[:_GAPS_STATED])


def _too_short(file: str, agreements: Mapping[str, Agreement], table: pd.DataFrame) -> str:
    """Say which side needs longer chains."""
    doubted = [agreements[name] for name in table.legacy_name[table.status == UNKNOWN]]
    sides = [any(one.unsound[side] for one in doubted) for side in (0, 1)]
    if doubted and not any(sides):
        errors = np.array([[one.mcse_ours, one.mcse_theirs] for one in doubted])
        sides = (errors >= 0.7 * errors.max(axis=1, keepdims=True)).any(axis=0).tolist()
    advice = {
        (True, True): f" Both the run and the fit in {file} need longer chains.",
        (True, False): " The run needs longer chains.",
        (False, True): f" The fit in {file} needs longer chains.",
    }
    return advice.get((sides[0], sides[1]), "")
