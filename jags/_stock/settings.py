"""The settings that make a JAGS model a stock."""

import datetime as dt
import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from marmam.core import InputError, PbrRateByTaxon, Positive, RecoveryFactor, Settings
from marmam.core._basics import Options, merge, resolve

type Continuation = float | Literal["last", "recent", "model"] | Annotated[str, Field(pattern=r"^\d{4}-\d{4}$")]

_BY_NAME = ("removals", "surveys", "future")
_BETWEEN_COMMAS = re.compile(r"(?:\[[^]]*\]|[^,])+")  # those within brackets part nothing


class StockNodes(Options):
    """The entries of the setting `stock`."""

    abundance: str = Field(description="A node indexed by year, or an expression in t, such as sum(N[, t]).")
    first_year: int | None = Field(None, ge=1500, le=2300, description="The calendar year of t = 1.")
    removals: dict[str, Positive | None] = Field(
        {},
        description="The node or datum that a take replaces in future years, or a part of one such as C[1, t]. Several "
        "share a take as their recent catches did, or by shares such as {pup_catch = 0.95, older_catch = 0.05}.",
    )
    removal_rate: str | None = Field(None, description="The yearly node or datum of a harvest that is a rate.")
    hunted: str | None = Field(None, description="The animals that removal_rate is a share of, as an expression in t.")
    older_removals: str | None = Field(
        None, description="Which of the removals is of older animals, for a projection with a setting adult_shares."
    )
    other_removals: list[str] = Field(
        [], description="Other animals that people kill, such as bycatch: yearly data, or expressions in t."
    )
    surveys: dict[str, str] = Field(
        {},
        description="The observed nodes to check the fit by. One that is not indexed by year names the datum that "
        'gives its years, as {estimate = "survey_year"}.',
    )
    carrying_capacity: str | None = Field(None, description="A node or an expression for K.")
    reference: Literal["k", "n_max"] | None = Field(
        None, description="What the stock's own assessments take its levels from: k, or n_max for its largest size."
    )
    births: str | None = Field(None, description="A node indexed by year, or an expression in t, for the young born.")
    unit: Positive = Field(1, description="The animals in one of the model's units, such as 1000.")
    years: str | None = Field(None, description="The last year of the data, or an expression that counts the years.")
    future: dict[str, Continuation] = Field(
        {}, description="How a yearly datum or node goes on: a number, last, recent, model, or years such as 2000-2016."
    )
    _advice_year: int | None = PrivateAttr(None)

    @field_validator("removals", "surveys", mode="before")
    @classmethod
    def _take_bare_names(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, str):
            value = _names_in(value)
        if not isinstance(value, list | tuple) or not all(isinstance(name, str) for name in value):
            return value
        if info.field_name == "removals":
            return dict.fromkeys(value)  # no shares are given
        return dict.fromkeys(value, "")  # no datum gives its years

    @field_validator("removal_rate", "hunted", "carrying_capacity", "births", "years", mode="before")
    @classmethod
    def _take_blank_for_none(cls, value: object) -> object:
        return None if value == "" else value

    @field_validator("removals")
    @classmethod
    def _add_up(cls, shares: dict[str, float | None]) -> dict[str, float | None]:
        given = [share for share in shares.values() if share is not None]
        if given and (len(given) < len(shares) or not math.isclose(sum(given), 1, abs_tol=1e-3)):
            raise ValueError("Give each its share of the take, so that they add up to 1")
        return shares

    @model_validator(mode="after")
    def _suit_the_removals(self) -> Self:
        if self.older_removals and (self.older_removals not in self.removals or len(self.removals) < 2):
            raise ValueError("older_removals must be one of several removals.")
        if (self.removal_rate is None) != (self.hunted is None):
            raise ValueError("A harvest that is a rate needs both stock.removal_rate and stock.hunted, as h and N[t].")
        if self.removal_rate and self.removals:
            raise ValueError("Give stock.removals or stock.removal_rate, but not both. An empty value clears one.")
        for name in self.other_removals:
            if name in self.removals or self.future.get(name) == "model":
                raise ValueError(f"{name} is among other_removals, so neither the take nor the model sets its future.")
        return self

    def for_advice_in(self, year: int | None) -> Self:
        """Return these nodes, knowing the setting `advice_year`. No catch of a later year can be on record."""
        self._advice_year = year
        return self

    def year_of_advice(self, last_observed: int) -> int:
        """Return the year that the advice is for. One that the observations have overtaken is out of date."""
        if self._advice_year is not None and self._advice_year >= last_observed:
            return self._advice_year
        return max(dt.date.today().year, last_observed)


def _names_in(text: str) -> list[str]:
    return [name.strip() for name in _BETWEEN_COMMAS.findall(text) if name.strip()]


def _nested(entries: Mapping[str, Any]) -> dict[str, Any]:
    """Take `future.ice`, as `--set` gives it, for the entry ice of the table future."""
    nested: dict[str, Any] = {}
    single_entries = []
    for key, value in entries.items():
        table, dot, name = key.partition(".")
        if dot and table in _BY_NAME:
            single_entries.append((table, _dotted({name: value})))
        elif key in _BY_NAME and isinstance(value, Mapping):
            nested[key] = _dotted(value)
        else:
            nested[key] = value
    for table, entry in single_entries:
        earlier = nested.get(table)
        if table == "surveys" and isinstance(earlier, str):
            earlier = _names_in(earlier)
        if table == "surveys" and isinstance(earlier, list | tuple):
            earlier = dict.fromkeys(earlier, "")
        if not isinstance(earlier, Mapping):
            earlier = {}
        nested[table] = dict(earlier) | entry
    return nested


def _dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """Flatten tables within a table into names with dots.

    A JAGS name may hold dots, which TOML takes for tables within tables.
    """
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{rest}": entry for rest, entry in _dotted(value).items()}
        else:
            flat[name] = value
    return flat


class StockSettings(Settings):
    """The settings of a model that `stock_model` declares. Combine them with `JagsSettings` or `RjagsSettings`."""

    stock: dict[str, Any] = Field(
        {},
        description="The nodes that make the model a stock: abundance and first_year, and optionally removals, "
        "removal_rate, hunted, other_removals, surveys, carrying_capacity, reference, births, unit, years and future. "
        "Set one as stock.abundance=N.",
    )
    taxon: Literal["pinniped", "cetacean"] | None = Field(
        None, description="Sets the growth rate that PBR uses. Default: pinniped, with a warning."
    )
    pbr_r_max: PbrRateByTaxon = None
    recovery_factor: RecoveryFactor = 0.5
    surveys_before: int | None = Field(
        None, description="Leave out the surveys of this year and all later ones, as a hindcast does."
    )

    shown_in_advice = ("taxon", "pbr_r_max", "recovery_factor")
    change_with_the_data: ClassVar[Sequence[str]] = ("stock.first_year", "stock.years")
    describe_the_data = tuple(
        f"stock.{name}"
        for name in StockNodes.model_fields
        if name not in ("first_year", "years", "future", "reference")
    )

    @field_validator("surveys_before", mode="before")
    @classmethod
    def _take_blank_for_none(cls, value: object) -> object:
        return None if value == "" else value

    @field_validator("stock")
    @classmethod
    def _check_the_entries(cls, entries: dict[str, Any]) -> dict[str, Any]:
        nested = _nested(entries)
        if nested:
            _nodes(nested)
        return nested


def _nodes(entries: Mapping[str, Any]) -> StockNodes:
    try:
        return resolve(StockNodes, entries, {})
    except InputError as error:
        raise InputError(str(error).replace("setting '", "setting 'stock.")) from None


def nodes_of(settings: StockSettings, from_the_data: Mapping[str, Any]) -> StockNodes | None:
    """Return the nodes that make the model a stock, or None if the setting `stock` is empty.

    `from_the_data` are entries that a plugin has worked out. The user's own come first.
    """
    if not settings.stock:
        return None
    return _nodes(merge(from_the_data, settings.stock)).for_advice_in(settings.advice_year)
