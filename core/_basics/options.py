"""Typed, named values: their base class, `--set` syntax, and readable validation errors."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from marmam.core._basics.errors import InputError, raise_faults, suggest
from marmam.core._basics.limits import NESTING, check_nesting
from marmam.core._basics.system.paths import path_within

Positive = Annotated[float, Field(gt=0)]
_BACKSLASHES = (
    "Within double quotes, a backslash changes the letter after it. Write a path in single quotes, as "
    r"'data\surveys.csv', or with forward slashes."
)


class Options(BaseModel):
    """Named, typed, described values. Unknown names are refused."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,  # a command uses few of the classes that it imports
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_list(cls, value: object, info: ValidationInfo) -> object:
        """Where a list or a pair is wanted, take one value too, or the text with commas that `--set` gives."""
        annotation = cls.model_fields[info.field_name or ""].annotation
        kinds = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
        kinds = [get_args(kind)[0] if get_origin(kind) is Annotated else kind for kind in kinds]
        if get_origin(annotation) is dict and get_origin(get_args(annotation)[1]) is tuple and isinstance(value, dict):
            return {key: entry.split(",") if isinstance(entry, str) else entry for key, entry in value.items()}
        if {get_origin(kind) for kind in kinds if kind is not NoneType} not in ({list}, {tuple}):
            return value
        if isinstance(value, str):
            return [part.strip() for part in re.findall(r"(?:\[[^]]*\]|[^,])+", value) if part.strip()]
        return [value] if isinstance(value, int | float) else value


def _ends_in_a_comment(text: str) -> bool:
    """Say whether TOML would drop the end of a text, as it does after the # in `"north bay" #2 was missed`."""
    try:
        tomllib.loads(f"value = [{text}]")
    except (tomllib.TOMLDecodeError, RecursionError):
        return "#" in text
    return False


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Return the settings that some `assignments` give. Each is `KEY=VALUE`, as `--set` takes it.

    A value is TOML or bare text. `KEY.NAME` sets one entry of a table.
    """
    values: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f"--set takes KEY=VALUE, not '{assignment}'.")
        value: object
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            value = text
        if isinstance(value, str) and _ends_in_a_comment(text):
            value = text
        key, dot, entry = key.partition(".")
        if dot:
            value = {entry.strip("\"'"): value}
        values = merge(values, {key: value})
    return values


def read_toml(name: str, text: str) -> dict[str, Any]:
    try:
        stored = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"{name} is not valid TOML: {error}."
        line = re.search(r"at line (\d+)", str(error))
        if line and "\\" in text.split("\n")[int(line[1]) - 1]:
            message += f" {_BACKSLASHES}"
        raise InputError(message) from None
    except RecursionError:
        raise InputError(f"{name}: values are nested more than {NESTING} deep.") from None
    check_nesting(name, stored)
    return stored


def path_in_toml(file: Path, written: str) -> Path:
    """Return the path that is `written` in a TOML `file`, and is relative to it."""
    if re.search(r"[\b\t\n\f\r]", written):  # as "data\new.csv" gives
        raise InputError(f"{file}: the path {json.dumps(written, ensure_ascii=False)} is misread. {_BACKSLASHES}")
    return path_within(file.parent, written)


def merge(base: Mapping[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    """Lay `changes` over `base`. Tables merge entry by entry, and an empty table clears one."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping) and value and isinstance(merged.get(key), Mapping):
            merged[key] = {**merged[key], **value}
        else:
            merged[key] = value
    return merged


def _as_typed(value: object) -> str:
    """Return a setting's value as it is typed in TOML, and not as Python prints it. Text stays bare."""

    def nested(entry: object) -> str:
        return json.dumps(entry, ensure_ascii=False) if isinstance(entry, str) else _as_typed(entry)

    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {nested(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(nested, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def resolve[O: Options](schema: type[O], values: Mapping[str, object], origins: Mapping[str, str]) -> O:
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
            given = f"cannot be '{_as_typed(values[name])}'" if name in values else "is needed"
            if isinstance(values.get(name), Mapping) and values[name]:
                given = f"cannot have {_as_typed(values[name])[1:-1]}"
            faults.append(f"{origin}setting '{name}' {given}. {messages[0]}. {field.description or ''}".strip())
    raise_faults(faults)
    raise AssertionError("a validation error has at least one detail")
