from .advising import advice as advice
from .amending import NewPart as NewPart, amend as amend
from .batches.running import batch as batch
from .conformance import check_plugin as check_plugin
from .doctoring import doctor as doctor
from .documenting import document as document
from .exporting import export as export
from .fitting import about_to_repeat as about_to_repeat, fit as fit, fit_assessment as fit_assessment, init as init
from .projecting import describe_settings as describe_settings, evaluate as evaluate, project as project
from .repeated_futures import (
    PlanOfTakes as PlanOfTakes,
    StoredFutures as StoredFutures,
    stored_futures as stored_futures,
)
from .run import Run as Run
from .sampling import Provenance as Provenance
from .simulating import simulate as simulate
