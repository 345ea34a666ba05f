"""The base classes of a model's settings."""

import inspect
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field, PlainValidator

from marmam.core._basics import InputError
from marmam.core._contract.watching import note_reading
from marmam.core._inputs import ReaderSettings

_NO_REASON = {"yes", "no", "true", "false", "on", "off", "none", "oui", "non"}
_LONGEST_REASON = 1000


def _as_reasons(given: object) -> dict[str, str]:
    """Return the reason for each waiver, on one line."""
    if not isinstance(given, dict):
        raise ValueError("Name the check, and give the reason")
    reasons = {}
    for name, reason in given.items():
        if not isinstance(reason, str) or not re.search(r"[^\W\d]{2}", reason) or reason.casefold() in _NO_REASON:
            raise ValueError(f"The waiver of {name} needs a reason, in words")
        if len(reason) > _LONGEST_REASON:
            raise ValueError(f"The reason for waiving {name} is over {_LONGEST_REASON:,} characters long")
        reasons[str(name)] = " ".join(reason.split())
    return reasons


class Settings(ReaderSettings):
    """The base of every model's settings. Give each field a default and a description."""

    title: str | None = Field(None, max_length=200, description="The stock's name, for the report and the advice.")
    advice_year: int | None = Field(
        None, ge=1500, le=2300, description="The first year that the advice is for. Default: this year."
    )
    min_surveys: int = Field(
        3, ge=0, description="A stock with fewer surveys than this in its last 15 years is data poor, and not healthy."
    )
    waive: Annotated[dict[str, str], PlainValidator(_as_reasons)] = Field(
        {},
        description="The checks, or the steps of the advised take, that a review panel has set aside, each with its "
        'reason: --set "waive.trend=REASON".',
    )
    waived_for: dict[str, int] = Field(
        {}, description="The last year of the data for which each waiver was given. marmam fills this in."
    )

    # The settings that say what counts as converged. A fit that loosens one of them gets a caution.
    convergence_ceilings: ClassVar[Sequence[str]] = ()
    convergence_floors: ClassVar[Sequence[str]] = ()
    # The settings that the advice document lists even when they are at their defaults.
    shown_in_advice: ClassVar[Sequence[str]] = ()
    # The settings that `fit` has no use for, so that a change to one keeps a run's draws. A subclass's add to these.
    only_shape_advice: ClassVar[Sequence[str]] = ("title", "advice_year", "min_surveys", "waive", "waived_for")
    # The settings that say which data are read, or what years they are of. A bridge changes them with the data.
    change_with_the_data: ClassVar[Sequence[str]] = ()
    # The settings that say what the data count. A bridge changes them with data that have been put in other terms.
    describe_the_data: ClassVar[Sequence[str]] = ()

    if not TYPE_CHECKING:  # or a type checker would take any misspelt setting for a real one

        def __getattribute__(self, name):
            note_reading(name)
            return super().__getattribute__(name)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        _describe_fields(cls)


def _describe_fields(schema: type[Settings]) -> None:
    """Add each setting's description to its class's docstring, so that `help` shows it."""
    lines = [inspect.cleandoc(schema.__doc__ or "A model's settings."), "", "Attributes:"]
    lines += [f"    {name}: {field.description or ''}" for name, field in schema.model_fields.items()]
    schema.__doc__ = "\n".join(lines)


_describe_fields(Settings)


class McmcSettings(Settings):
    """Settings of a model whose draws come from Markov chains, and so get a convergence verdict."""

    max_rhat: float = Field(1.01, gt=1, description="Converged means every R-hat is below this.")
    min_ess: int = Field(400, ge=1, description="Converged means every bulk and tail ESS is at least this.")
    max_draws_gb: float = Field(2, gt=0, description="Refuse a fit whose draws would take more memory than this.")

    convergence_ceilings: ClassVar[Sequence[str]] = ("max_rhat",)
    convergence_floors: ClassVar[Sequence[str]] = ("min_ess",)


def check_size_of_draws(settings: McmcSettings, values: float) -> None:
    """Raise InputError if this many numbers would pass `max_draws_gb`."""
    gigabytes = 8 * values / 10**9
    if gigabytes > settings.max_draws_gb:
        raise InputError(
            f"The draws would take {gigabytes:,.3g} GB, and max_draws_gb is {settings.max_draws_gb:g}. Ask for fewer, "
            "thin more, or raise that setting: a fit needs several times its draws' size in memory."
        )
