"""The settings that say what a model's data mean, as its class of settings declares them.

`change_with_the_data` lists those that say which data are read and what years they are of. `describe_the_data` lists
those that say what the numbers count. An entry of a table of settings is written with a dot.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from marmam.core._contract import Settings


@dataclass(frozen=True)
class DataSettings:
    """A run's values of those settings, by name. One that is unset has None."""

    dating: Mapping[str, Any] = field(default_factory=dict)
    describing: Mapping[str, Any] = field(default_factory=dict)


def data_settings(settings: Settings) -> DataSettings:
    values = settings.model_dump(mode="json")

    def declared(declaration: str) -> dict[str, Any]:
        names = [name for base in type(settings).__mro__ for name in vars(base).get(declaration, ())]
        return {name: _value(values, name) for name in names}

    return DataSettings(declared("change_with_the_data"), declared("describe_the_data"))


def _value(settings: Mapping[str, Any], name: str) -> Any:
    table, dot, entry = name.partition(".")
    return (settings.get(table) or {}).get(entry) if dot else settings.get(name)


def names_that_differ(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]


def changes_of_unit(old: DataSettings, new: DataSettings) -> list[float]:
    """Return the factors by which the old data might be put in the new run's units."""
    factors = []
    for name in names_that_differ(old.describing, new.describing):
        before, after = (one.describing.get(name) or 1 for one in (old, new))
        if isinstance(before, int | float) and isinstance(after, int | float) and before != after:
            factors.append(before / after)
    return factors


def with_values_of(settings: Mapping[str, Any], other: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Return `settings` with some `names` as the `other` has them, which may be not at all."""
    taken = dict(settings)
    for name in names:
        table, dot, entry = name.partition(".")
        if dot:
            taken[table] = with_values_of(taken.get(table, {}), other.get(table, {}), [entry])
        elif name in other:
            taken[name] = other[name]
        else:
            taken.pop(name, None)
    return taken
