"""From the recorder's notes to fits: choosing among a model's calls, and joining workers' chains."""

import hashlib
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from marmam.core import Source
from marmam.core._basics import STANDARD_JAGS_MODULES
from marmam.r._binary import read_binary
from marmam.r._importing.fit import Draws, RFit, model_data, number
from marmam.r._jags_data import chain_values, dump_values
from marmam.r._values import RValue

type Record = Mapping[str, RValue]

_MOST_CHAINS = 64
_NAMING_DRAWS = 2


@dataclass(frozen=True)
class _Stretch:
    """Draws from one call, or from several that follow on."""

    draws: Draws
    monitor: tuple[str, ...]
    record: Record
    end: int  # the last iteration run
    pauses: tuple[tuple[int, int], ...] = ()

    @property
    def last_kept(self) -> int:
        return self.draws.iterations[-1] + sum(length for _, length in self.pauses)


@dataclass(frozen=True)
class Stage:
    """The chains that one call of a front end ran, or one model of rjags.

    `models` names the compiled models that ran them, and `continues` those that a front end recompiled to do so.
    `adds` says whether that front end adds these draws to the earlier ones, or puts them in their place.
    """

    fit: RFit
    models: frozenset[str]
    continues: frozenset[str]
    adds: bool


def read_stages(folder: Path) -> list[Stage]:
    """Return what was sampled, in the order in which the models were compiled."""
    models = dict(_read(folder, "model"))
    calls: dict[tuple[str, int], list[Record]] = {}
    for _, call in _read(folder, "draws"):
        calls.setdefault((_text(call["model"]), number(call["process"])), []).append(call)
    sampled = {name for name, _ in calls}

    groups: dict[Hashable, list[_Part]] = {}
    group_of: dict[str, Hashable] = {}
    for name, model in models.items():
        for (sampled_model, _), own in calls.items():
            if sampled_model != name:
                continue
            part = _Part(name, _last_sampled(model, models, sampled), model, own, _fit(model, own))
            key = _group_key(part, groups, group_of)
            groups.setdefault(key, []).append(part)
            group_of[name] = key

    unfinished = [_kind(model) for name, model in models.items() if name not in sampled and number(model["worker"])]
    stages = []
    for parts in groups.values():
        first = parts[0]
        lost = 0
        if number(first.model["worker"]):
            parts.sort(key=lambda part: number(part.model["task"]))
            lost = unfinished.count(_kind(first.model))
        if sum(len(part.fit.inits) for part in parts) > _MOST_CHAINS:
            stages += [_stage([part], 0) for part in parts]
        else:
            stages.append(_stage(parts, lost))
    return stages


@dataclass(frozen=True)
class _Part:
    """What one process drew from one compiled model. `earlier` names the model that it was recompiled from."""

    name: str
    earlier: str
    model: Record
    calls: Sequence[Record]
    fit: RFit

    @property
    def front_end(self) -> str:
        return _front_end(self.calls[-1])


def _front_end(call: Record) -> str:
    return _text(call["front_end"]).split()[0]


def _last_sampled(model: Record, models: Mapping[str, Record], sampled: Collection[str]) -> str:
    """Follow a model back through its recompilations, to the last that was sampled."""
    name = _text(model["continues"])
    while name in models and name not in sampled:
        name = _text(models[name]["continues"])
    return name if name in sampled else ""


def _group_key(part: _Part, groups: Mapping[Hashable, Sequence[_Part]], group_of: Mapping[str, Hashable]) -> Hashable:
    """Return what the chains of one fit have in common."""
    shape = (part.fit.monitor, part.fit.draws.kept, part.fit.draws.thin)
    if number(part.model["worker"]):
        return _kind(part.model), shape
    if part.earlier and part.front_end != "rjags":
        # A parallel fit is updated one chain after another, each as a model of its own.
        key = (group_of[part.earlier], shape)
        if all(other.earlier != part.earlier for other in groups.get(key, ())):
            return key
    return part.name, number(part.calls[0]["process"])


def _stage(parts: Sequence[_Part], lost: int) -> Stage:
    first = parts[0]
    return Stage(
        _joined([part.fit for part in parts], lost),
        frozenset(part.name for part in parts),
        frozenset(part.earlier for part in parts if part.earlier and part.front_end != "rjags"),
        bool(number(first.calls[0]["adds"])),
    )


def read_objects(folder: Path) -> dict[str, Draws]:
    """Return the draws of each fit of R2jags, jagsUI or runjags that the script left in its workspace."""
    found = {}
    for _, left in _read(folder, "object"):
        draws = left["values"].array()
        values = {name: draws[:, :, i].T for i, name in enumerate(left["nodes"].strings())}
        found[_text(left["name"])] = Draws(values, 0, 1)
    return found


def read_refusal(folder: Path) -> tuple[str, RFit] | None:
    """Return R's message and the model, the last time that JAGS refused one."""
    refusals = _read(folder, "refusal")
    if not refusals:
        return None
    _, refused = refusals[-1]
    code = _text(refused["code"]) + "\n"
    chains = [chain for chain in refused["inits"].elements if chain.elements]
    inits = [chain_values(chain, "The initial values", lambda _: None) for chain in chains] or [{}]
    fit = RFit(
        code=code,
        data=model_data(code, refused["data"], RValue(None)),
        inits=inits,
        adapt=[0],
        burnin=[0],
        monitor=["deviance"],
        modules=refused["modules"].strings(),
        draws=Draws({"deviance": np.zeros((len(inits), 2))}, 0, 1),
        front_end="",
    )
    return _text(refused["text"]), fit


def recorder_faults(folder: Path) -> list[str]:
    return list(dict.fromkeys(_text(fault["text"]) for _, fault in _read(folder, "fault")))


def _read(folder: Path, kind: str) -> list[tuple[str, Record]]:
    """Return the recorder's notes of one kind, each with its name, in the order in which they were written."""
    found = {}
    for path in folder.glob(f"{kind}-*.rds"):
        note, _ = read_binary(Source(path.name, path.read_bytes()))
        found[path.stem.removeprefix(f"{kind}-")] = note.members
    names = sorted(found, key=lambda name: float(found[name]["time"].array()[0]))
    return [(name, found[name]) for name in names]


def _text(value: RValue) -> str:
    return "\n".join(value.strings())


def _kind(model: Record) -> tuple[str, ...]:
    """Return what workers' models must share to be chains of one fit."""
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
        draws = Draws(values, number(call["start"]), number(call["thin"]))
        monitor = tuple(call["monitor"].strings())
        stretch = _Stretch(draws, monitor, call, number(call["end"]))
        last = stretches[-1] if stretches else None
        if last and _only_asks_for_names(call, last):
            stretches[-1] = replace(last, end=stretch.end)
            continue
        is_alike = last and (last.draws.thin, last.draws.values.keys()) == (draws.thin, values.keys())
        if last and is_alike and number(call["adds"]):
            # Plain rjags adds nothing itself, so its calls are taken together only if one follows straight on.
            paused = draws.start - last.last_kept
            if not paused or _front_end(call) == "runjags":
                pauses = (*last.pauses, (last.draws.kept, paused)) if paused else last.pauses
                stretch = replace(stretch, draws=stretches.pop().draws.followed_by(draws), pauses=pauses)
        stretches.append(stretch)
    return stretches


def _only_asks_for_names(call: Record, last: _Stretch) -> bool:
    """Say whether a call is the two draws that runjags takes after sampling, to learn the nodes' names.

    They are no part of its fit.
    """
    asked = (number(call["start"]), number(call["end"]), number(call["thin"]))
    return _front_end(call) == "runjags" and asked == (number(last.record["end"]), last.end + _NAMING_DRAWS, 1)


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
    notes = []
    obstacles = []
    if others:
        notes.append(
            f"The script sampled this model more than once. The run holds iterations {chosen.draws.start + 1:,} "
            f"to {chosen.draws.iterations[-1]:,}, and R's other draws are beside it, in r-draws-2.rds and on."
        )
    if number(model["recompiled"]):
        notes.append("The script recompiled an earlier model, so these chains go on from where that one's ended.")
    if not number(model["at_start"]):
        obstacles.append("R recompiled the model and adapted it in one step, so its chains' start could not be seen.")
    if number(chosen.record["penalised"]):
        obstacles.append("dic.samples was called first, and it can draw from the chains' generators.")
    modules = model["modules"].strings()
    if extra := [module for module in modules if module not in STANDARD_JAGS_MODULES]:
        obstacles.append(
            f"The script loaded modules that do not come with JAGS: {', '.join(extra)}. marmam can load those only "
            "through rjags, and from JAGS' own folder of modules."
        )
    inits = [chain_values(chain, "The initial values", notes.append) for chain in model["inits"].elements]
    adapted = number(chosen.record["adapted"])
    code = _text(model["code"]) + "\n"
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
        pauses=chosen.pauses,
        front_end=_text(model["front_end"]),
        r=_text(model["r"]),
        jags=_text(model["jags"]),
        notes=notes,
        obstacles=obstacles,
        other_draws=others,
    )


def _joined(parts: Sequence[RFit], lost: int) -> RFit:
    first = parts[0]
    notes = [note for part in parts for note in part.notes]
    if lost:
        notes.append(
            f"{lost} more of the script's workers began this fit, but did not finish. Their chains are missing."
        )
    return replace(
        first,
        inits=[chain for part in parts for chain in part.inits],
        adapt=[count for part in parts for count in part.adapt],
        burnin=[count for part in parts for count in part.burnin],
        draws=_as_chains([part.draws for part in parts]),
        notes=list(dict.fromkeys(notes)),
        obstacles=list(dict.fromkeys(obstacle for part in parts for obstacle in part.obstacles)),
        other_draws=_side_by_side([part.other_draws for part in parts]),
    )


def _side_by_side(each: Sequence[Sequence[Draws]]) -> list[Draws]:
    """Join the chains' other calls too, if every chain made the same ones."""
    shapes = [[(draws.kept, list(draws.values)) for draws in own] for own in each]
    if any(shape != shapes[0] for shape in shapes):
        return [draws for own in each for draws in own]
    return [_as_chains(same) for same in zip(*each, strict=True)]


def _as_chains(parts: Sequence[Draws]) -> Draws:
    return replace(
        parts[0], values={name: np.vstack([part.values[name] for part in parts]) for name in parts[0].values}
    )
