"""A fit that R made, in the one form that scripts and saved objects are read into."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from marmam.core import Array
from marmam.core._basics import ALWAYS_LOADED_JAGS_MODULES
from marmam.r._values import RValue


@dataclass(frozen=True)
class Draws:
    """R's (chain, draw) arrays by name, drawn after `start` iterations."""

    values: Mapping[str, Array]
    start: int
    thin: int

    @property
    def kept(self) -> int:
        return int(next(iter(self.values.values())).shape[1])

    @property
    def iterations(self) -> range:
        return range(self.start + self.thin, self.start + self.thin * (self.kept + 1), self.thin)

    @property
    def chains(self) -> int:
        return len(next(iter(self.values.values())))

    def followed_by(self, later: "Draws") -> "Draws":
        return replace(self, values={name: np.hstack([own, later.values[name]]) for name, own in self.values.items()})

    def is_within(self, other: "Draws", first: int = 0) -> bool:
        """Say whether these are the other's draws from its `first` on, in every node that both have."""
        shared = self.values.keys() & other.values.keys()
        if not shared or self.chains != other.chains or first + self.kept > other.kept:
            return False
        theirs = {name: other.values[name][:, first : first + self.kept] for name in shared}
        return all(np.allclose(self.values[name], theirs[name], rtol=1e-8, atol=0, equal_nan=True) for name in shared)

    def equals(self, other: "Draws") -> bool:
        return self.kept == other.kept and self.is_within(other)

    def arrays(self) -> dict[str, Array]:
        """Put the elements of each array together, with NaN for those that were not monitored."""
        elements: dict[str, dict[tuple[int, ...], Array]] = {}
        for name, values in self.values.items():
            variable, _, subscript = name.partition("[")
            elements.setdefault(variable, {})[tuple(int(i) - 1 for i in re.findall(r"\d+", subscript))] = values
        arrays = {}
        for variable, parts in elements.items():
            shape = [max(axis) + 1 for axis in zip(*parts, strict=True)]
            arrays[variable] = np.full((self.chains, self.kept, *shape), np.nan)
            for index, values in parts.items():
                place: tuple[slice | int, ...] = (slice(None), slice(None), *index)
                arrays[variable][place] = values
        return arrays


@dataclass(frozen=True)
class RFit:
    """A fit that R made: its model, data, initial values, schedule and draws.

    `adapt` and `burnin` count each chain's iterations. `obstacles` are reasons why a replay may draw otherwise.

    `other_draws` came from calls that the run does not stand for. `other_schedules` are the adaptation and burn-in that
    a saved fit may have had instead, since it does not record them.

    `front_end` is the R package that was used. `r` and `jags` are versions, which only a recorded script gives.
    """

    code: str
    data: Mapping[str, Array]
    inits: Sequence[Mapping[str, object]]
    adapt: Sequence[int]
    burnin: Sequence[int]
    monitor: Sequence[str]
    modules: Sequence[str]
    draws: Draws
    front_end: str
    samplers_off: Sequence[str] = ()
    notes: Sequence[str] = ()
    obstacles: Sequence[str] = ()
    r: str = ""
    jags: str = ""
    other_draws: Sequence[Draws] = field(default_factory=list)
    pauses: Sequence[tuple[int, int]] = ()
    other_schedules: Sequence[tuple[int, int]] = ()

    @property
    def made_by(self) -> str:
        """The software that made it, in a phrase."""
        if not self.r:
            return self.front_end
        return f"{self.front_end}, in R {self.r} with JAGS {self.jags}"

    @property
    def settings(self) -> dict[str, object]:
        """The settings of `r2jags:imported` that repeat it."""
        burnin = min(self.burnin)
        return {
            "monitor": list(self.monitor),
            "chains": len(self.inits),
            "adapt": _one_if_alike(self.adapt),
            "burnin": burnin,
            "extra_burnin": _one_if_alike([own - burnin for own in self.burnin]),
            "iter": burnin + self.draws.kept * self.draws.thin,
            "thin": self.draws.thin,
            "pauses": list(self.pauses),
            "modules": [module for module in self.modules if module not in ALWAYS_LOADED_JAGS_MODULES],
            "samplers_off": list(self.samplers_off),
        }


def _one_if_alike(counts: Sequence[int]) -> list[int]:
    return list(counts[:1] if len(set(counts)) == 1 else counts)


def model_data(code: str, given: RValue, compiled: RValue) -> dict[str, Array]:
    """Return the data that a model was given, with any that its data block drew at random."""
    without_comments = re.sub(r"#.*|/\*(?s:.*?)\*/", "", code)
    block, *_ = re.split(r"\bmodel\s*\{", without_comments)
    drawn = re.findall(r"([A-Za-z][\w.]*)\s*(?:\[[^~\n;{}]*\])?\s*~", block)
    members = given.members | {name: value for name, value in compiled.members.items() if name in drawn}
    return {name: value.array().astype(float) for name, value in members.items() if value.is_numeric}


def number(value: RValue) -> int:
    return int(value.array().flat[0])
