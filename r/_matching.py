"""Pairing a run's quantities with a legacy output's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from marmam.core import Array, Dataset, InputError, Run, flatten, suggest
from marmam.core._runs import POSTERIOR
from marmam.r._legacy.reference import Reference, bracketed
from marmam.r._yearly import legacy_names, yearly_draws

_NAME = re.compile(r"(.*?)(\[[\d,]+\])?( \(.*\))?")


@dataclass(frozen=True)
class Matching:
    """`pairs` maps each matched legacy name to the run's. `draws` holds all that the run offered."""

    draws: dict[str, Array]
    pairs: dict[str, str]


def root(name: str) -> str:
    return _parts(name)[0]


def group_of(name: str) -> str:
    return _parts(name)[2][2:-1]


def year_of(name: str) -> int:
    return int(_parts(name)[1][1:-1])


def _parts(name: str) -> tuple[str, str, str]:
    match = _NAME.fullmatch(re.sub(r"\[[\d, ]+\]", lambda m: m[0].replace(" ", ""), name.replace("\n", " ")))
    assert match
    return match[1], match[2] or "", match[3] or ""


def match(
    run: Run, reference: Reference, file: str, names: Mapping[str, str], group: str | None, first_year: int | None
) -> Matching:
    aliases: dict[str, str] = {}
    if reference.by_year:
        draws = _yearly(run, group)
        aliases = legacy_names(run)
        for heading in {root(name) for name in reference.estimates} & {"mean", "median", "estimate"}:
            aliases[heading] = Path(file).stem  # as in a run's own tables
    else:
        draws = flatten(_posterior(run, group))
    for theirs, ours in names.items():
        known = {*reference.estimates, *map(root, reference.estimates), *map(root, map(bracketed, reference.estimates))}
        if theirs not in known:
            raise InputError(f"--map: {file} has no '{theirs}'. {suggest(theirs, {root(name) for name in known})}")
        if reference.by_year and ours not in map(root, draws):
            draws |= _by_position(run, group, ours, [n for n in reference.estimates if root(n) == theirs], first_year)
        if ours not in draws and ours not in map(root, draws):
            raise InputError(f"--map: the run has no '{ours}'. {suggest(ours, dict.fromkeys(map(root, draws)))}")
    if reference.by_year:
        for series in {root(name) for name in reference.estimates} - {*names, *aliases, *map(root, draws)}:
            draws |= _by_position(run, group, series, [n for n in reference.estimates if root(n) == series], first_year)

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


def likely_pairs(matching: Matching, reference: Reference, ours: list[str], theirs: list[str]) -> dict[str, str]:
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
        ) -> tuple[Any, ...]:
            own = np.median([np.median(matching.draws[name]) for name in free[candidate]])
            gap = abs(own - size) / max(abs(own) + abs(size), 1e-300)
            return len(free[candidate]) != count, candidate.casefold() != base.casefold(), np.nan_to_num(gap, nan=1)

        if free:
            guesses[base] = min(free, key=unlikeness)
            del free[guesses[base]]
    return guesses


def _posterior(run: Run, group: str | None) -> Dataset:
    posterior = run.posterior()["posterior"].to_dataset()
    if group is None:
        return posterior
    labels = [str(label) for label in posterior["group"].values] if "group" in posterior.dims else []
    if group not in labels:
        raise InputError(f"The run has no group named '{group}'. {suggest(group, labels)}")
    # A dimension that several groups share end to end says which is whose in `<dimension>_group`.
    own = {dim: posterior[f"{dim}_group"].values == group for dim in posterior.dims if f"{dim}_group" in posterior}
    return posterior.sel(group=[group]).isel(own)


def _yearly(run: Run, group: str | None) -> dict[str, Array]:
    draws = yearly_draws(run)
    labels = list(dict.fromkeys(group_of(name) for name in draws if group_of(name)))
    if group is None or not labels:
        return draws
    if group not in labels:
        raise InputError(f"The run has no group named '{group}'. {suggest(group, labels)}")
    return {"".join(_parts(name)[:2]): chains for name, chains in draws.items() if group_of(name) == group}


def _by_position(run: Run, group: str | None, name: str, theirs: list[str], first_year: int | None) -> dict[str, Array]:
    """Give years to a vector that has none, such as N[1], N[2], ... of a JAGS model."""
    if not theirs or not run.has(POSTERIOR) or name not in (posterior := _posterior(run, group)):
        return {}
    values = posterior[name].squeeze([dim for dim in ["group"] if posterior[name].sizes.get(dim) == 1]).values
    if values.ndim != 3:
        return {}
    listed = [year_of(entry) for entry in theirs]
    if first_year is None and max(listed) - min(listed) + 1 != values.shape[2]:
        raise InputError(
            f"{name} has {values.shape[2]} elements, but the years run from {min(listed)} to {max(listed)}. "
            f"Say which year {name}[1] is with --first-year."
        )
    start = min(listed) if first_year is None else first_year
    return {
        f"{name}[{start + i}]": values[:, :, i] for i in range(values.shape[2]) if not np.isnan(values[:, :, i]).all()
    }
