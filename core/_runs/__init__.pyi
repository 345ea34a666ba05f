from .advice_record import (
    AdvisedTake as AdvisedTake,
    Basis as Basis,
    Pbr as Pbr,
    Quota as Quota,
    Range as Range,
    RuleRecord as RuleRecord,
    StandingRecord as StandingRecord,
    StockAdvice as StockAdvice,
    YearlyChange as YearlyChange,
    read_advice as read_advice,
)
from .assessment import (
    Assessment as Assessment,
    assemble as assemble,
    check_seed as check_seed,
    data_for_settings as data_for_settings,
    projection_settings as projection_settings,
    settings_used as settings_used,
)
from .assessment_text import FILE_NAME as FILE_NAME, settings_in_order as settings_in_order, toml_pair as toml_pair
from .corrections import (
    holds_earlier_advice as holds_earlier_advice,
    migrate as migrate,
    notices as notices,
    notices_of_run as notices_of_run,
)
from .estimates_table import EPOCH as EPOCH, all_estimates as all_estimates
from .exports import held as held, is_replaceable as is_replaceable, write_exports as write_exports
from .failed_checks import (
    SEVERITY as SEVERITY,
    broad_failures as broad_failures,
    doubt as doubt,
    latest as latest,
    stored_checks as stored_checks,
    sum_up as sum_up,
    table_doubt as table_doubt,
)
from .netcdf import encode_draws as encode_draws
from .sources import Data as Data, gather_sources as gather_sources, table_source as table_source
from .stored_run import (
    DIAGNOSTICS as DIAGNOSTICS,
    FORMAT_VERSION as FORMAT_VERSION,
    POSTERIOR as POSTERIOR,
    SUMMARY as SUMMARY,
    Preview as Preview,
    RunLike as RunLike,
    StoredRun as StoredRun,
    as_run as as_run,
    edited_tables as edited_tables,
    findings_of as findings_of,
    has_been_edited as has_been_edited,
    listed as listed,
    table_entry as table_entry,
)
from .stored_tables import UnreadableTableError as UnreadableTableError, read_table as read_table
