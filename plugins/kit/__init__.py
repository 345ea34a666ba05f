"""The kit for plugins: it writes a package that works before any edit."""

from marmam.plugins.kit._scaffold import new_plugin

__all__ = ["new_plugin"]
