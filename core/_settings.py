"""Typed settings: their base classes, `--set` syntax, and readable validation errors."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from marmam.core._errors import InputError, raise_faults, suggest


class Options(BaseModel):
    """Named, typed, described values. Unknown names are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class Settings(Options):
    """The base of every model's settings. Give each field a default and a description."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="Order of day, month and year in input dates, for files that leave it in doubt."
    )
    decimal_mark: Literal["point", "comma"] | None = Field(
        None, description="Decimal mark in input files, for files that leave it in doubt."
    )


class McmcSettings(Settings):
    """Settings of a model whose draws come from Markov chains, and so get a convergence verdict."""

    max_rhat: float = Field(1.01, gt=1, description="Converged means every R-hat is below this.")
    min_ess: int = Field(400, ge=1, description="Converged means every bulk and tail ESS is at least this.")


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` pairs. A value is TOML or a bare string; `KEY.NAME` sets one entry of a table."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f"--set takes KEY=VALUE, not '{assignment}'.")
        value: Any
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        key, dot, entry = key.partition(".")
        values = merge(values, {key: {entry.strip("\"'"): value} if dot else value})
    return values


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `changes` over `base`. Tables merge entry by entry, and an empty table clears one."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = {**merged[key], **value} if both_tables and value else value
    return merged


def resolve[O: Options](schema: type[O], values: Mapping[str, Any], origins: Mapping[str, str]) -> O:
    """Check `values` against `schema`. `origins` names the file that a value came from, if any."""
    # Setting one entry of a table must not drop the others' defaults.
    tables = {
        name: f.default for name, f in schema.model_fields.items() if name in values and isinstance(f.default, dict)
    }
    try:
        return schema.model_validate(merge(tables, values))
    except ValidationError as error:
        reasons: dict[str, list[str]] = {}
        for detail in error.errors():
            name = str(detail["loc"][0]) if detail["loc"] else ""
            reasons.setdefault(name, []).append(detail["msg"].removeprefix("Value error, "))
    faults = []
    for name, messages in reasons.items():
        origin = f"{origins[name]}: " if name in origins else ""
        field = schema.model_fields.get(name)
        if not name:
            faults.append(messages[0])
        elif field is None:
            faults.append(f"{origin}unknown setting '{name}'. {suggest(name, schema.model_fields)}")
        else:
            given = f"cannot be '{values[name]}'" if name in values else "is needed"
            faults.append(f"{origin}setting '{name}' {given}. {messages[0]}. {field.description or ''}".strip())
    raise_faults(faults)
    raise AssertionError("a validation error has at least one detail")
