"""The signatures in docs/api.md, which come from the code. Run this file to rewrite them."""

import dataclasses
import importlib
import inspect
import re

from support import ROOT
from support.surface import PACKAGES

PAGE = ROOT / "docs" / "api.md"
MARK = "<!-- signatures -->"


def public_callables():
    """Yield the package, name and value of each public function and each dataclass that a plugin fills in."""
    for package in PACKAGES:
        module = importlib.import_module(f"marmam.{package}")
        for name in sorted(module.__all__, key=str.casefold):
            value = getattr(module, name)
            if inspect.isfunction(value) or (dataclasses.is_dataclass(value) and inspect.isclass(value)):
                yield package, name, value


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


def with_current_signatures(page):
    lines = ["```python"]
    current = None
    for package, name, value in public_callables():
        if package != current:
            lines.append(f"# marmam.{package}")
            current = package
        lines.append(name + _signature(value))
    lines.append("```")
    block = "\n".join([MARK, *lines, MARK])
    return re.sub(f"{MARK}.*{MARK}", lambda _: block, page, flags=re.S)


if __name__ == "__main__":
    PAGE.write_text(with_current_signatures(PAGE.read_text()))
