"""Finding plugins through the `marmam` entry point group."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points

import pluggy

from marmam.core import _hooks
from marmam.core._errors import InputError, MarmamError, suggest
from marmam.core._hooks import Check
from marmam.core._model import Model


@dataclass(frozen=True)
class Plugin:
    """An installed plugin. `error` says why it could not be loaded, and is empty if it could."""

    name: str
    package: str
    models: Sequence[Model] = ()
    error: str = ""


def plugins() -> list[Plugin]:
    """Return the installed plugins that offer models, and those that failed to load."""
    loaded = (_load(entry) for entry in _entries())
    return [plugin for plugin in loaded if plugin.models or plugin.error]


def plugin_names() -> list[str]:
    return [entry.name for entry in _entries()]


def find_model(target: str) -> tuple[str, Model, Plugin]:
    """Return the full name, the model and the plugin that `plugin` or `plugin:model` stands for."""
    plugin_name, _, model_name = target.partition(":")
    matches = [_load(entry) for entry in _entries() if entry.name == plugin_name]
    if len(matches) > 1:
        packages = " and ".join(match.package for match in matches)
        raise MarmamError(f"{packages} each provide a plugin named '{plugin_name}'. Uninstall one.")
    if matches and matches[0].error:
        raise MarmamError(f"The plugin '{plugin_name}' failed to load: {matches[0].error}")
    if not matches or not matches[0].models:
        names = [plugin.name for plugin in plugins()]
        raise InputError(f"There is no plugin named '{plugin_name}'. {suggest(plugin_name, names)}")
    plugin = matches[0]
    for model in plugin.models:
        if model_name in ("", model.name):
            return f"{plugin.name}:{model.name}", model, plugin
    hint = suggest(model_name, [model.name for model in plugin.models])
    raise InputError(f"The plugin '{plugin.name}' has no model named '{model_name}'. {hint}")


def plugin_checks() -> list[Check]:
    """Load every plugin and run its own checks."""
    checks: list[Check] = []
    for entry in _entries():
        plugin = _load(entry)
        label = f"plugin {entry.name}"
        if plugin.error:
            checks.append(Check(label, "failed", plugin.error))
            continue
        if plugin.models:
            checks.append(Check(label, "ok", plugin.package))
        try:
            checks.extend(check for found in _hook(entry).marmam_checks() for check in found)
        except Exception as error:
            checks.append(Check(label, "failed", f"its checks raised {type(error).__name__}: {error}"))
    return checks


def _entries() -> list[EntryPoint]:
    return sorted(entry_points(group="marmam"), key=lambda entry: entry.name)


def _hook(entry: EntryPoint) -> pluggy.HookRelay:
    # One manager a plugin: pluggy abandons a whole hook call when any one implementation raises.
    manager = pluggy.PluginManager("marmam")
    manager.add_hookspecs(_hooks)
    manager.register(entry.load(), entry.name)
    manager.check_pending()
    return manager.hook


def _load(entry: EntryPoint) -> Plugin:
    package = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value
    try:
        models = [model for found in _hook(entry).marmam_models() for model in found]
        if not all(isinstance(model, Model) for model in models):
            raise TypeError("marmam_models() must return a list of Model")
    except (Exception, SystemExit) as error:
        return Plugin(entry.name, package, error=f"{type(error).__name__}: {error}")
    return Plugin(entry.name, package, tuple(models))
