"""The language in which a run is shown."""

from collections.abc import Sequence
from contextlib import suppress

from marmam.core._basics import MarmamError
from marmam.core._contract import Example, find_model
from marmam.core._reports import Language, users_names
from marmam.core._runs import StoredRun


def language_of(run: StoredRun, code: str) -> Language:
    """Return a language with the translations of a run's plugin, in which the user's own names are left alone."""
    packages = []
    examples: Sequence[Example] = ()
    with suppress(MarmamError):  # without its plugin, a run lacks only that plugin's translations
        _, model, plugin = find_model(run.model)
        packages = [plugin.file.parent] if plugin.file else []
        examples = model.examples
    return Language(code, packages, users_names(run, examples), of_an_example=bool(run.manifest.example))
