"""The assessment file and the run folder, with their migrations."""

from typing import TYPE_CHECKING

from marmam.core._basics import names_on_demand

if TYPE_CHECKING:
    from marmam.core._runs.advice_record import (
        AdvisedTake,
        Basis,
        Pbr,
        Quota,
        Range,
        RuleRecord,
        StandingRecord,
        StockAdvice,
        YearlyChange,
        read_advice,
    )
    from marmam.core._runs.assessment import (
        Assessment,
        assemble,
        check_seed,
        data_for_settings,
        projection_settings,
        settings_used,
    )
    from marmam.core._runs.assessment_text import FILE_NAME, settings_in_order, toml_pair
    from marmam.core._runs.corrections import holds_earlier_advice, migrate, notices, notices_of_run
    from marmam.core._runs.estimates_table import EPOCH, all_estimates
    from marmam.core._runs.exports import held, is_replaceable, write_exports
    from marmam.core._runs.failed_checks import (
        SEVERITY,
        broad_failures,
        doubt,
        latest,
        stored_checks,
        sum_up,
        table_doubt,
    )
    from marmam.core._runs.netcdf import encode_draws
    from marmam.core._runs.sources import Data, gather_sources, table_source
    from marmam.core._runs.stored_run import (
        DIAGNOSTICS,
        FORMAT_VERSION,
        POSTERIOR,
        SUMMARY,
        Preview,
        RunLike,
        StoredRun,
        as_run,
        edited_tables,
        findings_of,
        has_been_edited,
        listed,
        table_entry,
    )
    from marmam.core._runs.stored_tables import UnreadableTableError, read_table
else:
    __getattr__ = names_on_demand(__name__)
