"""What programs may rely on: public names and their arguments, commands and flags, and every model's settings.

Run this file to add today's surface to the stored list. Nothing is ever taken out of that.
"""

import dataclasses
import importlib
import inspect
from pathlib import Path

import typer

from marmam import cli, core
from marmam.core._runs import StoredRun

STORED = Path(__file__).parents[1] / "fixtures" / "public-surface.txt"
THE_HOSTS_OWN = ("core.Run.manifest",)
PACKAGES = ("core", "jags", "r", "plugins.kit", "plugins.r2jags")


def _arguments(label, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if not argument.name.startswith("_") and (label, argument.name) != ("core.Context", "host"):
            yield f"{label}({argument.name})"
            if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                yield f"{label}({argument.name}) in place {place}"
            if argument.default is not argument.empty:
                yield f"{label}({argument.name}) is optional"


def _python():
    for package in PACKAGES:
        module = importlib.import_module(f"marmam.{package}")
        for name in module.__all__:
            yield (label := f"{package}.{name}")
            thing = getattr(module, name)
            if inspect.isfunction(thing) or (inspect.isclass(thing) and dataclasses.is_dataclass(thing)):
                yield from _arguments(label, thing)
            if inspect.isclass(thing):
                yield from (f"{label}.{field}" for field in getattr(thing, "model_fields", ()))
                members = vars(StoredRun) | vars(thing) if thing is core.Run else vars(thing)
                for member, value in members.items():
                    if (
                        not member.startswith(("_", "model_"))
                        and f"{label}.{member}" not in THE_HOSTS_OWN
                        and (inspect.isfunction(value) or type(value) is property)
                    ):
                        yield f"{label}.{member}"
                        yield from _arguments(f"{label}.{member}", value) if inspect.isfunction(value) else ()


def _commands():
    group = typer.main.get_command(cli.app)
    for name, command in {"": group, **group.commands}.items():
        arguments = [param for param in command.params if not param.opts[0].startswith("-")]
        yield from (f"marmam {name} argument {place}" for place in range(len(arguments)))
        yield from (f"marmam {name} {flag}" for param in command.params for flag in param.opts if flag.startswith("-"))


def _models():
    for plugin in (plugin for plugin in core.plugins() if plugin.package.startswith("marmam ")):
        yield f"{plugin.name} means {plugin.models[0].name}"
        for model in plugin.models:
            label = f"{plugin.name}:{model.name}"
            yield from (f"{label} example {example.name}" for example in model.examples)
            yield from (f"{label} batch {path.stem}" for path in model.batches)
            yield from (f"{label} gives {table}" for table in model.tables)
            for verb, part in (("fit", model), ("project", model.projection)):
                yield from (f"{label} {verb} --set {name}" for name in (part.settings.model_fields if part else ()))
                for item in part.inputs if part else ():
                    columns = ", ".join(column.name for column in getattr(item, "columns", ()))
                    yield from (f"{label} {verb} --data {item.name}: {column}" for column in columns.split(", "))


def surface():
    return {" ".join(line.split()) for line in (*_python(), *_commands(), *_models())}


if __name__ == "__main__":
    earlier = STORED.read_text().splitlines() if STORED.exists() else []
    STORED.write_text("".join(f"{line}\n" for line in sorted({*earlier, *surface()})))
