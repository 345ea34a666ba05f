"""One module for each command."""

from typing import TYPE_CHECKING

from marmam.core._basics import names_on_demand

if TYPE_CHECKING:
    from marmam.core._verbs.advising import advice
    from marmam.core._verbs.amending import NewPart, amend
    from marmam.core._verbs.batches.running import batch
    from marmam.core._verbs.conformance import check_plugin
    from marmam.core._verbs.doctoring import doctor
    from marmam.core._verbs.exporting import export
    from marmam.core._verbs.fitting import fit, fit_assessment, init
    from marmam.core._verbs.projecting import describe_settings, evaluate, project
    from marmam.core._verbs.run import Run
    from marmam.core._verbs.simulating import simulate
else:
    __getattr__ = names_on_demand(__name__)
