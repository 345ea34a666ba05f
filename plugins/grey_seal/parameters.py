"""The parameters of `grey-seal:births`: their priors as both JAGS files state them, and their elements' names."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marmam.core import Array, Context, Dataset, DataTree, Parameter, Prior, format_date, pooled
from marmam.plugins.grey_seal.priors import DurationPriors, duration_priors
from marmam.plugins.grey_seal.settings import BirthsSettings

_BEFORE_LACTATION = "The stages' priors are shown before the lactation term constrains their sum."
_ONE_PUP = "The length of lactation counts as one observation, of a gamma whose mean is the sum of the nursing stages."


@dataclass(frozen=True)
class _RatioOfGammas:
    """The prior of a stage's mean duration, which is its shape over its rate."""

    notation: str
    shape: Prior
    rate: Prior

    def quantile(self, share: Array) -> Array:
        shape_order, shape_rate = self.shape.numbers
        rate_order, rate_rate = self.rate.numbers
        # At a rate of 1 each gamma's part of their sum is beta. Both are worked out, as one may be too near to 1.
        of_shape = Prior("beta", (shape_order, rate_order)).quantile(share)
        of_rate = Prior("beta", (rate_order, shape_order)).quantile(1 - share)
        return np.asarray(rate_rate / shape_rate * of_shape / np.maximum(of_rate, 1e-200))


def parameters_with_priors(context: Context[BirthsSettings], fitted: DataTree) -> list[Parameter]:
    settings = context.settings
    priors = duration_priors(context)
    posterior = fitted["posterior"].to_dataset()
    of_every_season = [
        Parameter("shift", Prior("normal", (0, settings.first_birth_sd))),
        Parameter("birth_shape", Prior("uniform", (1, 30))),
        Parameter("birth_rate", Prior("uniform", (0.001, 7))),
        *_of_stages(priors),
        Parameter("w", Prior("gamma", (1, 0.001), lower=0.001)),
    ]
    found = []
    for season in map(str, posterior["group"].values):
        found += [replace(one, group=season) for one in of_every_season]
        if priors.lactation:
            durations = pooled(posterior["duration"].sel(group=season))
            nursing = durations[:, : settings.lactation_stages].sum(axis=1)
            found.append(replace(_lactation(settings), posterior=nursing, group=season))
    return found


def _gamma(mean: float, variance: float) -> Prior:
    return Prior("gamma", (mean**2 / variance, mean / variance))


def _of_stages(priors: DurationPriors) -> list[Parameter]:
    note = _BEFORE_LACTATION if priors.lactation else ""
    shapes = list(map(_gamma, priors.shape_mean, priors.shape_var))
    rates = list(map(_gamma, priors.rate_mean, priors.rate_var))
    is_shared = len(shapes) == 1
    stated = {}
    durations = []
    for stage, rate in enumerate(rates, start=1):
        shape_name = "shape" if is_shared else f"shape[{stage}]"
        shape = shapes[0] if is_shared else shapes[stage - 1]
        stated |= {shape_name: shape, f"rate[{stage}]": rate}
        ratio = _RatioOfGammas(f"{shape_name} / rate[{stage}]", shape, rate)
        durations.append(Parameter(f"duration[{stage}]", ratio, note=note))
    return [*(Parameter(name, prior) for name, prior in stated.items()), *durations]


def _lactation(settings: BirthsSettings) -> Parameter:
    if settings.lactation_term == "normal":
        return Parameter("nursing_mean", Prior("normal", (settings.lactation_days, settings.lactation_sd)))
    term = f"{settings.lactation_days:g} ~ Gamma(mean = x, var = sum(duration / rate))"
    return Parameter("nursing_mean", term, note=_ONE_PUP)


def element_labels(posterior: Dataset) -> dict[str, str]:
    """Name each sample's weight and each survey's share born by its date, and by its season if there are several."""
    labels = {}
    if "stage" in posterior["shape"].dims:
        labels["shape"] = "gamma shape of stage"
    for name, axis, words in (("w", "observation", "weight of sample"), ("born", "survey", "share born by survey")):
        if f"{axis}_date" not in posterior.coords:
            continue
        seen: Counter[str] = Counter()
        places = zip(posterior[f"{axis}_group"].values, pd.to_datetime(posterior[f"{axis}_date"].values), strict=True)
        for number, (season, date) in enumerate(places, start=1):
            label = f"{words}, {format_date(date)}"
            if posterior.sizes["group"] > 1:
                label += f" ({season})"
            seen[label] += 1
            if seen[label] > 1:
                label += f", no. {seen[label]}"
            labels[f"{name}[{number}]"] = label
    return labels
