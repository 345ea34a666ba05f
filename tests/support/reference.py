"""The signatures and the fields in docs/api.md, which come from the code. Run this file to rewrite them."""

import dataclasses
import importlib
import inspect
import re

from support import ROOT
from support.surface import PACKAGES

PAGE = ROOT / "docs" / "api.md"
SIGNATURES = "<!-- signatures -->"
FIELDS = "<!-- fields -->"


def _public():
    for package in PACKAGES:
        module = importlib.import_module(f"marmam.{package}")
        for name in sorted(module.__all__, key=str.casefold):
            yield package, name, getattr(module, name)


def public_callables():
    """Yield the package, name and value of each public function and each dataclass that a plugin fills in."""
    for package, name, value in _public():
        if inspect.isfunction(value) or (dataclasses.is_dataclass(value) and inspect.isclass(value)):
            yield package, name, value


def classes_with_fields():
    """Yield the name, the value and the public fields of each public dataclass, named tuple and class of settings."""
    for _, name, value in _public():
        if not inspect.isclass(value):
            continue
        if dataclasses.is_dataclass(value):
            fields = [field.name for field in dataclasses.fields(value)]
        else:
            fields = [*getattr(value, "_fields", ()), *getattr(value, "model_fields", ())]
        if fields := [field for field in fields if field != "host" and not field.startswith("_")]:
            yield name, value, fields


def descriptions(value):
    """Return what a class's docstring says of each field, which is what `help` shows."""
    _, _, attributes = inspect.getdoc(value).partition("Attributes:")
    entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", attributes, re.M)
    return {name: " ".join(text.split()) for name, text in entries}


def public_arguments(value):
    arguments = inspect.signature(value).parameters.values()
    return [argument for argument in arguments if argument.name != "host" and not argument.name.startswith("_")]


def _signature(value):
    shown = []
    for argument in public_arguments(value):
        plain = argument.replace(annotation=argument.empty)
        is_simple = isinstance(argument.default, str | int | float | tuple | None)
        if argument.default is not argument.empty and not is_simple:
            plain = plain.replace(default=...)
        shown.append(plain)
    return str(inspect.Signature(shown)).replace("Ellipsis", "...")


def _signatures():
    lines = ["```python"]
    current = None
    for package, name, value in public_callables():
        if package != current:
            lines.append(f"# marmam.{package}")
            current = package
        lines.append(name + _signature(value))
    return [*lines, "```"]


def _fields():
    classes = {value: name for name, value, _ in classes_with_fields()}
    lines = []
    for name, value, fields in classes_with_fields():
        summary = " ".join(inspect.getdoc(value).partition("\n\n")[0].split())
        described = descriptions(value)
        base = next((base for base in value.__mro__[1:] if base in classes), None)
        if base is not None:
            summary += f" It has the fields of [`{classes[base]}`](#{classes[base].lower()}) too."
            fields = [field for field in fields if described[field] != descriptions(base).get(field)]
        rows = [f"| `{field}` | {described[field].replace('|', '\\|')} |" for field in fields]
        lines += ["", f"### `{name}`", "", summary, "", "| Field | Is |", "| --- | --- |", *rows]
    return [*lines, ""]


def _between(page, mark, lines):
    return re.sub(f"{mark}.*{mark}", lambda _: "\n".join([mark, *lines, mark]), page, flags=re.S)


def up_to_date(page):
    return _between(_between(page, SIGNATURES, _signatures()), FIELDS, _fields())


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text("utf-8")), "utf-8")
