"""R's file formats, comparison with legacy R output, and the bridge to R. Only the bridge needs R."""

from marmam.r._bridge import RError, call
from marmam.r._coda import coda_diagnostics, coda_text, run_script
from marmam.r._export import export
from marmam.r._importing.runs import Imported, import_fits
from marmam.r._jags_data import dump_values, read_data, read_inits
from marmam.r._validate import Comparison, validate

__all__ = [
    "Comparison",
    "Imported",
    "RError",
    "call",
    "coda_diagnostics",
    "coda_text",
    "dump_values",
    "export",
    "import_fits",
    "read_data",
    "read_inits",
    "run_script",
    "validate",
]
