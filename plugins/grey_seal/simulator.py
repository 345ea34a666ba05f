"""Stage counts and records of known-age pups from known parameters, at the design of the context's own tables."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from marmam.core import Array, Context, InputError, Simulation, Simulator
from marmam.plugins.grey_seal.durations import read_records
from marmam.plugins.grey_seal.mbd import fixed_durations, unfitted
from marmam.plugins.grey_seal.priors import duration_priors, stage_columns
from marmam.plugins.grey_seal.process import Curves
from marmam.plugins.grey_seal.seasons import Season, split_seasons
from marmam.plugins.grey_seal.settings import BirthsSettings, DurationsSettings, MbdSettings, SeasonContext

_KNOWN_AGE_DAYS = (3.2, 3.7, 11.8, 5.6)  # the study of 1997 to 2010


def _check(values: Mapping[str, float]) -> None:
    if unusable := [name for name, value in values.items() if value <= 0 and name != "shift"]:
        raise InputError(f"The parameter {unusable[0]} must be above 0.")


def _durations(values: Mapping[str, float]) -> Array:
    return np.array([value for name, value in values.items() if name.startswith("duration[")])


def _as_parameters(days: Iterable[float]) -> dict[str, float]:
    return {f"duration[{stage}]": float(value) for stage, value in enumerate(days, start=1)}


def _staged(
    context: SeasonContext, seasons: Sequence[Season], shares: Sequence[Array], truth: dict[str, float]
) -> Simulation:
    rng = context.rng("pups")
    parts = []
    guesses: dict[str, list[dt.date]] = {}
    for season, share in zip(seasons, shares, strict=True):
        pups = rng.multinomial(season.pups.sum(axis=1).astype(int), share / share.sum(axis=1, keepdims=True))
        counts = dict(zip(stage_columns(context.tables["stages"]), pups.T, strict=True))
        parts.append(pd.DataFrame({"colony": season.colony, "date": season.dates, **counts}))
        guesses.setdefault(season.colony, []).append(season.first_birth.date())
    # Colonies that are not fitted keep their rows, since settings may name them.
    others = context.tables["stages"].query("colony not in @guesses")[list(parts[0])]
    return Simulation({"stages": pd.concat([*parts, others])}, truth, {"first_birth": guesses})


def _births_parameters(context: Context[BirthsSettings]) -> dict[str, float]:
    priors = duration_priors(context)
    births = {"shift": 0.0, "birth_shape": 4.0, "birth_rate": 0.25, "sample_weight": 100.0}
    return births | {"shape": float(priors.shape_mean.mean())} | _as_parameters(priors.mean_days)


def _births(context: Context[BirthsSettings], values: Mapping[str, float]) -> Simulation:
    _check(values)
    days = _durations(values)
    rng = context.rng("noise")
    curves = Curves(
        shift=np.array([values["shift"]]),
        birth_shape=np.array([values["birth_shape"]]),
        birth_rate=np.array([values["birth_rate"]]),
        duration=days[None],
        rate=values["shape"] / days[None],
    )
    seasons = split_seasons(context, duration_priors(context).mean_days)
    shares = []
    truth: dict[str, float] = {}
    for season in seasons:
        weight = np.full((1, len(season.pups)), values["sample_weight"])
        concentration = curves.concentration(season.days(season.dates), weight)[0]
        shares.append(rng.gamma(concentration) + 1e-300)
        own = {"shift": values["shift"], "day_50": curves.birth_day(50).item(), **_as_parameters(days)}
        suffix = f" ({season.label})" if len(seasons) > 1 else ""
        truth |= {name + suffix: value for name, value in own.items()}
    born = np.concatenate([curves.born(season.days(season.survey_dates))[0] for season in seasons])
    if born.size == 1:
        truth["born"] = born[0]
    else:
        truth |= {f"born[{survey}]": share for survey, share in enumerate(born, start=1)}
    return _staged(context, seasons, shares, truth)


def _mbd(context: Context[MbdSettings], values: Mapping[str, float]) -> Simulation:
    _check(values)
    shape, rate = fixed_durations(context)
    truth = {}
    shares = []
    seasons = split_seasons(context, shape / rate)
    for season in seasons:
        model = unfitted(context, season.colony)
        curves = replace(model, shape=np.array([values["birth_shape"]]), median=np.array([values["median_days"]]))
        shares.append(curves.shares(season.days(season.dates))[0])
        for date, born in zip(season.survey_dates, curves.born(season.days(season.survey_dates))[0], strict=True):
            truth[f"proportion_born[{season.colony}, season {season.year}, {date:%Y-%m-%d}]"] = born
    return _staged(context, seasons, shares, truth)


def _records_parameters(context: Context[DurationsSettings]) -> dict[str, float]:
    return {"shape": 18.8} | _as_parameters(np.resize(_KNOWN_AGE_DAYS, read_records(context).stage.max() - 1))


def _records(context: Context[DurationsSettings], values: Mapping[str, float]) -> Simulation:
    """Follow each pup on its own days. One that was followed to the last stage is followed until it gets there."""
    _check(values)
    days = _durations(values)
    rng = context.rng("pups")
    parts = []
    for pup, own in read_records(context).groupby("pup"):
        stays = rng.gamma(values["shape"], days / values["shape"])
        age_at_day_zero = context.settings.birth_window * rng.uniform()
        ends = stays.cumsum() - age_at_day_zero
        ages = own.age.to_numpy(dtype=float)
        if own.stage.max() > days.size:
            ages = np.concatenate([ages, np.arange(ages.max() + 1, ends[-1] + 1)])
        stages = np.where(ages > 0, 1 + np.searchsorted(ends, ages), 1)
        parts.append(pd.DataFrame({"pup": pup, "age": ages, "stage": stages}))
    truth = {f"stage_durations[stage {stage}]": mean for stage, mean in enumerate(days, start=1)}
    return Simulation({"records": pd.concat(parts)}, truth)


BIRTHS = Simulator(parameters=_births_parameters, run=_births)
MBD = Simulator(parameters=lambda context: {"birth_shape": 3.0, "median_days": 21.0}, run=_mbd)
RECORDS = Simulator(parameters=_records_parameters, run=_records)
