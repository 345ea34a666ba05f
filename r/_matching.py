"""Pairing a run's quantities with a legacy output's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from marmam.core import Array, Dataset, InputError, flatten, suggest
from marmam.core._runs import POSTERIOR, StoredRun
from marmam.r._legacy.reference import LegacyOutput, bracketed
from marmam.r._yearly import legacy_names, yearly_draws

_NAME = re.compile(r"(.*?)(\[[\d,]+\])?( \(.*\))?")


@dataclass(frozen=True)
class Matching:
    """Which of a run's quantities go with which of a legacy output's.

    `pairs` maps each matched legacy name to the run's. `draws` holds all that the run offered.
    """

    draws: dict[str, Array]
    pairs: dict[str, str]


class _Name(NamedTuple):
    """The parts of `N[2,1] (North)`. The last two keep their brackets, and are '' where there are none."""

    root: str
    subscript: str
    suffix: str


def root(name: str) -> str:
    return _parts(name).root


def group_of(name: str) -> str:
    return _parts(name).suffix.removeprefix(" (").removesuffix(")")


def year_of(name: str) -> int:
    return int(_parts(name).subscript.strip("[]"))


def _parts(name: str) -> _Name:
    tidy = re.sub(r"\[[\d, ]+\]", lambda index: index[0].replace(" ", ""), name.replace("\n", " "))
    match = _NAME.fullmatch(tidy)
    assert match
    return _Name(*match.groups(""))


def match_names(
    run: StoredRun,
    reference: LegacyOutput,
    file: str,
    names: Mapping[str, str],
    group: str | None,
    first_year: int | None,
) -> Matching:
    aliases: dict[str, str] = {}
    if reference.by_year:
        draws = _yearly(run, group)
        aliases = legacy_names(run)
        for heading in {root(name) for name in reference.estimates} & {"mean", "median", "estimate"}:
            aliases[heading] = Path(file).stem  # as in a run's own tables
    else:
        draws = flatten(_posterior(run, group))

    def dated(ours: str, theirs: str) -> dict[str, Array]:
        """Return a vector of the run's with the years of a legacy series."""
        elements = [name for name in reference.estimates if root(name) == theirs]
        return _by_position(run, group, ours, elements, first_year)

    their_roots = {root(name) for name in reference.estimates}
    known = {*reference.estimates, *their_roots, *(root(bracketed(name)) for name in reference.estimates)}
    for theirs, ours in names.items():
        if theirs not in known:
            raise InputError(f"--map: {file} has no '{theirs}'. {suggest(theirs, {root(name) for name in known})}")
        if reference.by_year and ours not in map(root, draws):
            draws |= dated(ours, theirs)
        if ours not in draws and ours not in map(root, draws):
            raise InputError(f"--map: the run has no '{ours}'. {suggest(ours, dict.fromkeys(map(root, draws)))}")
    if reference.by_year:
        for series in their_roots - {*names, *aliases, *map(root, draws)}:
            draws |= dated(series, series)
    pairs: dict[str, str] = {}
    taken = set(names.values())
    for theirs in reference.estimates:
        base, index, suffix = _parts(theirs)
        is_dotted = theirs not in draws and theirs not in names and not reference.by_year
        if is_dotted and (bracketed(theirs) in draws or root(bracketed(theirs)) in names):
            base, index, suffix = _parts(bracketed(theirs))
        if theirs in names or base in names:
            ours = names.get(theirs) or names[base] + index + suffix
        else:
            base = base if base + index + suffix in draws else aliases.get(base, base)
            ours = base + index + suffix
            if base in taken or ours in taken:
                continue
        if group is not None and suffix == f" ({group})":
            ours = ours.removesuffix(suffix)
        if ours in draws:
            pairs[theirs] = ours
    return Matching(draws, pairs)


def likely_pairs(matching: Matching, reference: LegacyOutput, ours: list[str], theirs: list[str]) -> dict[str, str]:
    """Guess which unpaired variables are the same, by their shapes, names and sizes. It is only a hint."""

    def by_root(names: list[str]) -> dict[str, list[str]]:
        grouped: dict[str, list[str]] = {}
        for name in names:
            grouped.setdefault(root(name), []).append(name)
        return grouped

    def their_size(name: str) -> float:
        estimate = reference.estimates[name]
        if estimate.draws is not None:
            return float(np.median(estimate.draws))
        return estimate.stats.get("50%", estimate.stats.get("mean", np.nan))

    free = by_root(ours)
    guesses = {}
    for base, names in sorted(by_root(theirs).items(), key=lambda pair: -len(pair[1])):
        size = np.median([their_size(name) for name in names])

        def unlikeness(
            candidate: str, base: str = base, count: int = len(names), size: float = size
        ) -> tuple[bool, bool, float]:
            own = np.median([np.median(matching.draws[name]) for name in free[candidate]])
            gap = abs(own - size) / max(abs(own) + abs(size), 1e-300)
            differs_in_shape = len(free[candidate]) != count
            differs_in_name = candidate.casefold() != base.casefold()
            return differs_in_shape, differs_in_name, np.nan_to_num(gap, nan=1)

        if free:
            guesses[base] = min(free, key=unlikeness)
            del free[guesses[base]]
    return guesses


def _posterior(run: StoredRun, group: str | None) -> Dataset:
    posterior = run.posterior()["posterior"].to_dataset()
    if group is None:
        return posterior
    labels = [str(label) for label in posterior["group"].values] if "group" in posterior.dims else []
    if group not in labels:
        raise InputError(f"The run has no group named '{group}'. {suggest(group, labels)}")
    # A dimension that several groups share end to end says which is whose in `<dimension>_group`.
    own = {dim: posterior[f"{dim}_group"].values == group for dim in posterior.dims if f"{dim}_group" in posterior}
    return posterior.sel(group=[group]).isel(own)


def _yearly(run: StoredRun, group: str | None) -> dict[str, Array]:
    draws = yearly_draws(run)
    labels = list(dict.fromkeys(group_of(name) for name in draws if group_of(name)))
    if group is None or not labels:
        return draws
    if group not in labels:
        raise InputError(f"The run has no group named '{group}'. {suggest(group, labels)}")
    return {root(name) + _parts(name).subscript: chains for name, chains in draws.items() if group_of(name) == group}


def _by_position(
    run: StoredRun, group: str | None, name: str, theirs: list[str], first_year: int | None
) -> dict[str, Array]:
    """Give years to a vector that has none, such as N[1], N[2], ... of a JAGS model."""
    if not theirs or not run.has(POSTERIOR):
        return {}
    variable = _posterior(run, group).get(name)
    if variable is None:
        return {}
    if variable.sizes.get("group") == 1:
        variable = variable.squeeze("group")
    values = variable.values
    if values.ndim != 3:
        return {}
    listed = [year_of(entry) for entry in theirs]
    _, _, length = values.shape
    if first_year is None and max(listed) - min(listed) + 1 != length:
        raise InputError(
            f"{name} has {length} elements, but the years run from {min(listed)} to {max(listed)}. "
            f"Say which year {name}[1] is with --first-year."
        )
    start = min(listed) if first_year is None else first_year
    return {f"{name}[{start + i}]": values[:, :, i] for i in range(length) if not np.isnan(values[:, :, i]).all()}
