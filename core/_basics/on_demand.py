"""Packages that load a module only when one of its names is first used, so that a small command starts quickly."""

import ast
import importlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any


def names_on_demand(package: str) -> Callable[[str], Any]:
    """Return a package's `__getattr__`. Its names are those that its `__init__.py` imports under `if TYPE_CHECKING`."""
    module = sys.modules[package]

    @cache
    def homes() -> dict[str, str]:
        source = ast.parse(Path(module.__file__ or "").read_bytes())
        (declared,) = (statement for statement in source.body if isinstance(statement, ast.If))
        imports = [statement for statement in declared.body if isinstance(statement, ast.ImportFrom)]
        return {alias.name: statement.module or "" for statement in imports for alias in statement.names}

    def find(name: str) -> Any:
        if name not in homes():
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        value = getattr(importlib.import_module(homes()[name]), name)
        setattr(module, name, value)
        return value

    return find
