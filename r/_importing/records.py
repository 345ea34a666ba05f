"""From the recorder's notes to fits: choosing among a model's calls, and joining workers' chains."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from marmam.core import Source
from marmam.r._binary import read_binary
from marmam.r._importing.fit import MODULES, Draws, RFit, model_data, number
from marmam.r._jags_data import chain_values, dump_values
from marmam.r._values import RValue

type Record = Mapping[str, RValue]

_MOST_CHAINS = 64


@dataclass(frozen=True)
class _Stretch:
    """Draws from one call, or from several that follow on."""

    draws: Draws
    monitor: tuple[str, ...]
    record: Record


def read_records(folder: Path) -> list[RFit]:
    """Return a fit for each model that was sampled, in the order in which they were compiled."""
    models = dict(_read(folder, "model"))
    calls: dict[tuple[str, int], list[Record]] = {}
    for _, call in _read(folder, "draws"):
        calls.setdefault((_text(call["model"]), number(call["process"])), []).append(call)
    groups: dict[Any, list[tuple[int, RFit]]] = {}
    for name, model in models.items():
        for own in (own for (sampled, _), own in calls.items() if sampled == name):
            fit = _fit(model, own)
            shape = (fit.monitor, fit.draws.kept, fit.draws.thin)
            key = (_kind(model), shape) if number(model["worker"]) else len(groups)
            groups.setdefault(key, []).append((number(model["task"]), fit))
    sampled = {name for name, _ in calls}
    unfinished = [_kind(model) for name, model in models.items() if name not in sampled and number(model["worker"])]
    fits = []
    for shared, members in groups.items():
        parts = [fit for _, fit in sorted(members, key=lambda member: member[0])]
        lost = unfinished.count(shared[0]) if isinstance(shared, tuple) else 0
        fits += [_joined(parts, lost)] if sum(len(part.inits) for part in parts) <= _MOST_CHAINS else parts
    return fits


def recorder_faults(folder: Path) -> list[str]:
    return list(dict.fromkeys(_text(fault["text"]) for _, fault in _read(folder, "fault")))


def _read(folder: Path, kind: str) -> list[tuple[str, Record]]:
    found = [
        (path.stem.removeprefix(f"{kind}-"), read_binary(Source(path.name, path.read_bytes()))[0].members)
        for path in folder.glob(f"{kind}-*.rds")
    ]
    return sorted(found, key=lambda pair: float(pair[1]["time"].array()[0]))


def _text(value: RValue) -> str:
    return "\n".join(value.strings())


def _kind(model: Record) -> tuple[str, ...]:
    """What workers' models must share to be chains of one fit."""
    data = dump_values(model_data(_text(model["code"]), model["data"], model["all_data"]), "data")
    shared = (_text(model[name]) for name in ("parallel_call", "code", "modules", "samplers_off"))
    return (*shared, hashlib.sha256(data.content).hexdigest())


def _stretches(calls: Iterable[Record]) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    for call in calls:
        values = {
            name: draws.T
            for names, block in zip(call["names"].elements, call["values"].elements, strict=True)
            for name, draws in zip(names.strings(), block.array(), strict=True)
            if not np.isnan(draws).all()
        }
        if not values:
            continue
        draws, monitor = Draws(values, number(call["start"]), number(call["thin"])), tuple(call["monitor"].strings())
        # R2jags' and jagsUI's updates replace a fit's draws, where others' add to them.
        if stretches and _text(call["front_end"]).split()[0] in ("rjags", "runjags"):
            last = stretches[-1].draws
            if (last.iterations[-1], last.thin, last.values.keys()) == (draws.start, draws.thin, values.keys()):
                longer = {name: np.hstack([last.values[name], values[name]]) for name in values}
                draws = replace(stretches.pop().draws, values=longer)
        stretches.append(_Stretch(draws, monitor, call))
    return stretches


def _fit(model: Record, calls: Sequence[Record]) -> RFit:
    stretches = _stretches(calls)
    # A call whose nodes are all drawn again later was a pilot. Of the others, the longest is the fit.
    final = [
        one
        for i, one in enumerate(stretches)
        if not any(one.draws.values.keys() <= later.draws.values.keys() for later in stretches[i + 1 :])
    ]
    chosen = max(reversed(final), key=lambda one: one.draws.kept)
    others = [one.draws for one in stretches if one is not chosen]
    notes, obstacles = [], []
    if others:
        notes.append(
            f"The script sampled this model in {len(calls)} calls. The run holds iterations {chosen.draws.start + 1:,} "
            f"to {chosen.draws.iterations[-1]:,}, and R's other draws are beside it, in r-draws-2.rds and on."
        )
    if number(model["recompiled"]):
        notes.append("The script recompiled an earlier model, so these chains go on from where that one's ended.")
    if not number(model["at_start"]):
        obstacles.append("R recompiled the model and adapted it in one step, so its chains' start could not be seen.")
    if number(chosen.record["penalised"]):
        obstacles.append("dic.samples was called first, and it can draw from the chains' generators.")
    modules = model["modules"].strings()
    if lacking := [module for module in modules if module not in ("basemod", "bugs", *MODULES)]:
        obstacles.append(f"The script loaded JAGS modules that marmam does not have: {', '.join(lacking)}.")
    inits = [chain_values(chain, "The initial values", notes.append) for chain in model["inits"].elements]
    adapted, code = number(chosen.record["adapted"]), _text(model["code"]) + "\n"
    return RFit(
        code=code,
        data=model_data(code, model["data"], model["all_data"]),
        inits=inits,
        adapt=[adapted] * len(inits),
        burnin=[chosen.draws.start - adapted] * len(inits),
        monitor=tuple(dict.fromkeys(name for one in final for name in one.monitor)),
        modules=modules,
        samplers_off=model["samplers_off"].strings(),
        draws=chosen.draws,
        made_by=f"{_text(model['front_end'])}, in R {_text(model['r'])} with JAGS {_text(model['jags'])}",
        jags=_text(model["jags"]),
        notes=notes,
        obstacles=obstacles,
        other_draws=others,
    )


def _joined(parts: Sequence[RFit], lost: int) -> RFit:
    first = parts[0]
    values = {name: np.vstack([part.draws.values[name] for part in parts]) for name in first.draws.values}
    notes = [note for part in parts for note in part.notes]
    if lost:
        notes.append(
            f"{lost} more of the script's workers began this fit, but did not finish. Their chains are missing."
        )
    if len(np.unique(np.hstack(list(values.values())), axis=0)) < sum(len(part.inits) for part in parts):
        notes.append("Some of R's chains are copies of each other, so R-hat and the effective size flatter this fit.")
    return replace(
        first,
        inits=[chain for part in parts for chain in part.inits],
        adapt=[count for part in parts for count in part.adapt],
        burnin=[count for part in parts for count in part.burnin],
        draws=replace(first.draws, values=values),
        notes=list(dict.fromkeys(notes)),
        obstacles=list(dict.fromkeys(obstacle for part in parts for obstacle in part.obstacles)),
        other_draws=[draws for part in parts for draws in part.other_draws],
    )
