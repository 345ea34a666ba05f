"""The assessment file and the run folder, with their migrations."""

from marmam.core._runs.answers import EPOCH, quantities
from marmam.core._runs.assessment import (
    FILE_NAME,
    Assessment,
    assemble,
    check_seed,
    data_for_settings,
    settings_in_order,
    toml_pair,
)
from marmam.core._runs.corrections import migrate, notices, notices_of_run
from marmam.core._runs.run import DIAGNOSTICS, FORMAT_VERSION, POSTERIOR, REPORT, SUMMARY, Run, RunLike, as_run
from marmam.core._runs.sources import Data, gather_sources, table_source
