"""Counts on the context's own photographs, from a patch of ice with a known number of pups."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from marmam.core import Context, InputError, Simulation, Simulator
from marmam.plugins.pup_survey.inputs import read_photographs, share_present
from marmam.plugins.pup_survey.process import positions, stratified
from marmam.plugins.pup_survey.results import spacings
from marmam.plugins.pup_survey.settings import TransectSettings

_SHARE_AGREED = 0.3


def _parameters(context: Context[TransectSettings]) -> dict[str, float]:
    """Return the default true values.

    `transect_cv` is the patchiness, and `detection` the chance that a reader finds a pup.
    """
    return {"pups": 50_000, "transect_cv": 0.4, "detection": 0.95}


def _simulate(context: Context[TransectSettings], values: Mapping[str, float]) -> Simulation:
    if min(values.values()) <= 0 or values["detection"] > 1:
        raise InputError("Every parameter must be above 0, and detection at most 1.")
    photos = read_photographs(context)
    rng = context.rng("simulation")
    places = positions(photos)
    expected = photos.area * np.exp(-0.5 * ((places / np.maximum(places.std(axis=0), 1)) ** 2).sum(axis=1))
    share, _ = share_present(context)
    on_ice = values["pups"] * share
    unscaled_pups, _ = stratified(photos.assign(count=expected), spacings(context, photos))
    expected *= on_ice / unscaled_pups
    line = photos.groupby(["stratum", "transect"]).ngroup()
    shape = values["transect_cv"] ** -2
    there = rng.poisson(expected * rng.gamma(shape, 1 / shape, line.max() + 1)[line])
    read = rng.binomial(there, values["detection"])
    is_chosen = rng.uniform(size=len(photos)) < _SHARE_AGREED
    agreed = pd.Series(there, photos.index, "Int64").where((read > 0) & is_chosen)
    table = photos.drop(columns=["area", "count"]).assign(reading1=read, agreed=agreed)
    return Simulation({"photographs": table}, {"intervals[total]": values["pups"]})


SIMULATOR = Simulator(parameters=_parameters, run=_simulate)
