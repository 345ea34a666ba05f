"""The model, data and schedule that a saved R2jags, jagsUI or runjags object carries."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from marmam.core import Array, InputError, Source, shell_quote, suggest
from marmam.r._binary import read_binary
from marmam.r._importing.fit import Draws, RFit, model_data, number
from marmam.r._jags_data import chain_values, read_data, read_inits
from marmam.r._legacy.draws import HOLDERS, draws_of
from marmam.r._values import RValue

_NOTHING = RValue(None)
_LIKELY_ADAPTATION = (100, 1000, 500, 200, 2000, 5000, 10_000, 0, 50, 250, 300, 400, 1500, 2500, 3000)
_ADVICE = "To compare a run with it, use: marmam validate RUN --against {}"


class _Model(NamedTuple):
    code: str
    data: Mapping[str, Array]
    inits: Sequence[Mapping[str, object]]


def read_saved(source: Source, name: str | None) -> RFit:
    """Find the fit in an `.rds` file or a workspace. `name` chooses among several."""
    value, workspace = read_binary(source)
    if not workspace and _holder(value):
        fits = {"": value}
    else:
        fits = {key: member for key, member in value.members.items() if _holder(member)}
    if name is not None and name not in fits:
        raise InputError(f"{source.name} has no fit named '{name}'. {suggest(name, filter(None, fits))}")
    if not fits:
        raise InputError(
            f"{source.name} holds no fit of R2jags, jagsUI or runjags, so it has no model to import. "
            + _ADVICE.format(shell_quote(source.name))
        )
    if name is None and len(fits) > 1:
        raise InputError(f"{source.name} holds several fits: {', '.join(fits)}. Choose one with --object.")
    fit = fits[next(iter(fits)) if name is None else name]
    try:
        return _fit(fit.members, _holder(fit), source)
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(
            f"{source.name} holds a fit without its model, data or settings. {_ADVICE.format(shell_quote(source.name))}"
        ) from None


def _holder(value: RValue) -> str:
    return next((holder for holder in HOLDERS if value.members.get(holder, _NOTHING).elements), "")


def _fit(fit: Mapping[str, RValue], holder: str, source: Source) -> RFit:
    values = draws_of(fit[holder], source)
    chains = len(next(iter(values.values()), ()))
    notes = list[str]()
    if holder == "BUGSoutput":
        (first_adapt, burnin), *other_schedules = _r2jags_schedules(fit)
        adapt = [first_adapt]
        thin = number(fit[holder].members["n.thin"])
    else:
        other_schedules = []
        first, _, thin = map(int, fit[holder].elements[0].attributes["mcpar"].array())
        adapt, burnin = _jagsui_schedule(fit, first - thin) if holder == "samples" else _runjags_schedule(fit)
    if holder == "mcmc":
        code, data, inits = _runjags_model(fit, source, notes.append)
        listed = fit.get("modules", _NOTHING)
        modules = [text for part in listed.elements or [listed] for text in part.strings()[:1] if text]
    else:
        code, data, inits = _compiled_model(fit["model"], notes.append)
        modules = ["dic", "glm"]
    if len(inits) != chains:
        raise ValueError("a chain's initial values are missing")
    return RFit(
        code=code,
        data=data,
        inits=inits,
        adapt=np.resize(adapt, chains).tolist(),
        burnin=[burnin] * chains,
        monitor=list(dict.fromkeys(name.partition("[")[0] for name in values)),
        modules=modules,
        draws=Draws(values, adapt[0] + burnin, thin),
        front_end=HOLDERS[holder],
        notes=notes,
        other_schedules=other_schedules,
    )


def _compiled_model(model: RValue, warn: Callable[[str], None]) -> _Model:
    """Return what a saved rjags model was compiled from. A parallel fit has a model for each chain."""
    parts = [model] if "ptr" in model.members else model.elements
    scopes = [part.members["ptr"].attributes["scope"].members for part in parts]
    code = "\n".join(scopes[0]["model.code"].strings()) + "\n"
    inits = []
    for scope in scopes:
        chains = scope.get("init.values", _NOTHING).elements
        if not chains:  # it was given no initial values
            chains = [_NOTHING] * len(scope["model.state"].elements)
        inits += [chain_values(chain, "The initial values", warn) if chain.elements else {} for chain in chains]
    data = model_data(code, scopes[0].get("data", _NOTHING), scopes[0]["model.data"])
    return _Model(code, data, inits)


def _runjags_model(fit: Mapping[str, RValue], source: Source, warn: Callable[[str], None]) -> _Model:
    """Return the model of a runjags fit.

    runjags keeps its data as text, and its chains' last values in place of their first.
    """

    def dump(text: str) -> Source:
        return Source(source.name, text.encode(), ".R")

    given = "\n".join(fit["data"].strings()).strip()
    ends = [text for part in fit["end.state"].elements or [fit["end.state"]] for text in part.strings()]
    inits = []
    for text in ends:
        values = read_inits(dump(text), warn, "*", generators=True) if text.strip() else {}
        if isinstance(values, list):
            raise ValueError("a chain's last values are those of several")
        inits.append(values)
    warn("runjags saves only its chains' last values, so a refit starts from those, and its draws are new.")
    code = "\n".join(fit["model"].strings()) + "\n"
    data = read_data(dump(given), warn, "*") if given else {}
    return _Model(code, data, inits)


def _r2jags_schedules(fit: Mapping[str, RValue]) -> list[tuple[int, int]]:
    """Return the adaptation and burn-in that the fit may have had, the likeliest first.

    Neither R2jags' version nor its n.adapt is saved. From 0.8-9 a fit has pV, but only if it has a DIC.
    """
    output = fit["BUGSoutput"].members
    length = number(output["n.iter"])
    burnin = number(output["n.burnin"])
    updated = number(fit["n.iter"]) - length
    discarded = burnin + updated
    before_0_8_9 = (discarded if discarded else 100, 0)  # when the burn-in was all adaptation
    if "pV" not in output and "pD" in output:
        return [before_0_8_9]
    after_adapting = discarded if updated else max(burnin, length // 2)
    usual, *others = [(adapt, after_adapting) for adapt in _LIKELY_ADAPTATION]
    return [usual, *others] if "pV" in output else [usual, before_0_8_9, *others]


def _jagsui_schedule(fit: Mapping[str, RValue], start: int) -> tuple[list[int], int]:
    info = fit["mcmc.info"].members
    adapt = np.nan_to_num(info["n.adapt"].array()).astype(int)
    burnin = number(info["n.burnin"])
    # When jagsUI chooses the length of adaptation, it ends it with one iteration that it does not count.
    if start - burnin - adapt[0] == 1:
        adapt = adapt + 1
    return adapt.tolist(), burnin


def _runjags_schedule(fit: Mapping[str, RValue]) -> tuple[list[int], int]:
    """Return the adaptation and the burn-in of a runjags fit.

    runjags counts its adaptation, by default 1,000 iterations, in its burn-in.
    """
    before = number(fit["burnin"])
    adapt = min(1000, before)
    return [adapt], before - adapt
