"""Imports run downward only, and the built-in plugins have no privileges."""

import ast
import re

import pytest

from support import ROOT

LAYERS = {"core": 0, "jags": 1, "r": 1, "plugins": 2, "cli.py": 3}
SOURCES = [path.relative_to(ROOT) for name in LAYERS for path in [ROOT / name, *(ROOT / name).rglob("*")]]
MODULES = [path for path in SOURCES if path.suffix == ".py"]


def imports_of(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1:] for name in names if name.startswith("marmam."))


def test_imports_run_downward():
    edges = {(path.parts[0], target[0]) for path in MODULES for target in imports_of(path)}
    assert ("plugins", "core") in edges
    assert not [(a, b) for a, b in edges if a != b and LAYERS.get(b, 3) >= LAYERS[a]]


@pytest.mark.parametrize("path", [path for path in MODULES if path.parts[0] == "plugins"], ids=str)
def test_a_plugin_uses_only_itself_and_the_public_api(path):
    for target in imports_of(path):
        if target[0] == "plugins":
            assert target[1] == path.parts[1]
        else:
            assert not any(part.startswith("_") for part in target)


def test_the_host_names_no_species():
    species = re.compile(r"(grey|harp|harbour)[ _-]seal|beluga", re.I)
    host = [path for path in SOURCES if path.parts[0] != "plugins" and path.suffix in (".py", ".R", ".j2")]
    assert len(host) > 20
    assert not [path for path in host if species.search((ROOT / path).read_text())]
