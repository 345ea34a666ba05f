"""The hooks that a plugin may implement."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pluggy

from marmam.core._contract.choices import check_choice
from marmam.core._contract.model import Model

hookimpl = pluggy.HookimplMarker("marmam")
_hookspec = pluggy.HookspecMarker("marmam")


@dataclass(frozen=True)
class Check:
    """One line of `marmam doctor`.

    Attributes:
        name: What was tried.
        status: How it went: `ok`, `failed` or `absent`, which is for an optional part that is not installed.
        detail: Its version, or else what to do.
    """

    name: str
    status: Literal["ok", "absent", "failed"]
    detail: str

    def __post_init__(self) -> None:
        check_choice(f"Check.status of '{self.name}'", self.status, ("ok", "absent", "failed"))


@_hookspec
def marmam_models() -> Sequence[Model]:
    """Return the plugin's models. The plugin's bare name selects the first."""
    raise NotImplementedError


@_hookspec
def marmam_checks() -> Sequence[Check]:
    """Try out whatever the plugin needs from the machine, for `marmam doctor`."""
    raise NotImplementedError
