"""A fit's priors beside its posteriors: those that its model declares, or else those that it drew."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from marmam.core._basics import MarmamError
from marmam.core._contract import Array, Context, DataTree, Model, Parameter, Settings
from marmam.core._inference import flatten

_NOT_NAMED = "The model does not name its priors, so these come from its draws of them."


def parameters_of(model: Model, context: Context[Settings], fitted: DataTree) -> list[Parameter]:
    """Return the parameters that have priors, each with its posterior draws if the fit kept them."""
    if "posterior" not in fitted.children:
        return []
    declared = model.priors(context, fitted) if model.priors else _from_prior_draws(fitted)
    if not isinstance(declared, Sequence) or not all(isinstance(one, Parameter) for one in declared):
        raise MarmamError("Model.priors must return a list, with nothing in it but Parameter objects.")
    if not declared:
        return []
    posterior = flatten(fitted["posterior"].to_dataset())
    return [replace(one, posterior=_posterior_of(one, posterior)) for one in declared]


def _from_prior_draws(fitted: DataTree) -> list[Parameter]:
    """Return a parameter for each single number in ArviZ's group `prior`. Its arrays may be states, so are left out."""
    if "prior" not in fitted.children:
        return []
    found = []
    for name, draws in fitted["prior"].data_vars.items():
        if set(draws.dims) == {"chain", "draw"}:
            found.append(Parameter(str(name), "", prior_draws=np.asarray(draws, dtype=float), note=_NOT_NAMED))
    return found


def _posterior_of(parameter: Parameter, posterior: Mapping[str, Array]) -> Array | None:
    if parameter.posterior is not None:
        return np.asarray(parameter.posterior, dtype=float)
    in_its_group = f"{parameter.name} ({parameter.group})"
    return posterior.get(in_its_group, posterior.get(parameter.name))
