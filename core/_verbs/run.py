"""The `Run` that users are handed: a stored run that can also draw its figures again."""

from marmam.core._contract import Canvas, Finding
from marmam.core._reports import all_findings, notebook_view
from marmam.core._runs import Preview, StoredRun
from marmam.core._verbs.redrawing import figure_named


class Run(StoredRun):
    """A finished fit on disk. It can be given wherever its folder can.

    Args:
        path: The run's folder.
    """

    @property
    def findings(self) -> list[Finding]:
        """The headline answers, each with the doubt that any failed check casts on it."""
        return all_findings(self)

    def figure(self, name: str) -> Canvas:
        """Return a matplotlib figure to change or to save, by the `name` of its file under `figures/`."""
        return figure_named(self, name)

    def _repr_html_(self) -> str:
        return notebook_view(self)


class RunPreview(Preview, Run):
    """A run whose numbers are known, but which is not yet in its place."""
