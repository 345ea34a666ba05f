from .advice_record import (
    IGNORED_FAILURE as IGNORED_FAILURE,
    AdviceRecord as AdviceRecord,
    AdviceSettings as AdviceSettings,
    AdvisedTake as AdvisedTake,
    Basis as Basis,
    Cause as Cause,
    Counts as Counts,
    Floor as Floor,
    LedgerLine as LedgerLine,
    Pbr as Pbr,
    Quota as Quota,
    Range as Range,
    RecentRemovals as RecentRemovals,
    ReferenceKind as ReferenceKind,
    ReferenceSource as ReferenceSource,
    RuleRecord as RuleRecord,
    StandingRecord as StandingRecord,
    StockAdvice as StockAdvice,
    Waiver as Waiver,
    YearlyChange as YearlyChange,
    Zone as Zone,
)
from .amendments import change as change, changing as changing, keep_users_files as keep_users_files
from .assessment import (
    Assessment as Assessment,
    assemble as assemble,
    check_seed as check_seed,
    data_for_settings as data_for_settings,
    projection_settings as projection_settings,
    settings_used as settings_used,
    with_changes as with_changes,
)
from .assessment_text import FILE_NAME as FILE_NAME, settings_in_order as settings_in_order, toml_pair as toml_pair
from .comparison_record import (
    Bridge as Bridge,
    BridgeStep as BridgeStep,
    Change as Change,
    ChangeKind as ChangeKind,
    ComparedRule as ComparedRule,
    ComparedRun as ComparedRun,
    ComparedStock as ComparedStock,
    ComparedTake as ComparedTake,
    ComparisonRecord as ComparisonRecord,
    DifferenceCounts as DifferenceCounts,
    abundance_is_within_error as abundance_is_within_error,
    take_is_within_error as take_is_within_error,
)
from .estimates_table import EPOCH as EPOCH, all_estimates as all_estimates
from .exports import (
    held as held,
    is_an_edited_export as is_an_edited_export,
    is_replaceable as is_replaceable,
    write_exports as write_exports,
)
from .flags import (
    OF_A_PROJECTION_IN_ITS_YEAR as OF_A_PROJECTION_IN_ITS_YEAR,
    as_flags as as_flags,
    as_typed as as_typed,
)
from .netcdf import encode_draws as encode_draws
from .old_formats import (
    chosen_settings as chosen_settings,
    earlier_zone as earlier_zone,
    given_settings as given_settings,
    holds_earlier_advice as holds_earlier_advice,
    newer_readings as newer_readings,
    notices_of_run as notices_of_run,
    sampling_of as sampling_of,
    versions_of as versions_of,
)
from .ownership import (
    FITS as FITS,
    OwnFiles as OwnFiles,
    delete_own_files as delete_own_files,
    exported_results as exported_results,
    hashes_under as hashes_under,
    is_run as is_run,
)
from .publishing import check_destination as check_destination, publish as publish, unused_for_a_run as unused_for_a_run
from .record import (
    FORMAT_VERSION as FORMAT_VERSION,
    MANIFEST as MANIFEST,
    REPORT as REPORT,
    BatchCounts as BatchCounts,
    ColumnKind as ColumnKind,
    FigureEntry as FigureEntry,
    FitInput as FitInput,
    Part as Part,
    PartInput as PartInput,
    PartName as PartName,
    Parts as Parts,
    Reuse as Reuse,
    RunRecord as RunRecord,
    Sampling as Sampling,
    TableEntry as TableEntry,
    checks_of as checks_of,
    encode_record as encode_record,
    parse_advice as parse_advice,
)
from .recovery import holds_a_run as holds_a_run, recover as recover, recover_runs_in as recover_runs_in
from .sources import (
    Data as Data,
    gather_sources as gather_sources,
    rewritten_source as rewritten_source,
    table_source as table_source,
)
from .stored_comparison import (
    DIFFERENCES as DIFFERENCES,
    HISTORIES as HISTORIES,
    ComparedRuns as ComparedRuns,
    read_comparison as read_comparison,
    regions_of as regions_of,
)
from .stored_run import (
    DIAGNOSTICS as DIAGNOSTICS,
    POSTERIOR as POSTERIOR,
    SUMMARY as SUMMARY,
    Preview as Preview,
    RunLike as RunLike,
    StoredRun as StoredRun,
    as_run as as_run,
    edited_tables as edited_tables,
    has_been_edited as has_been_edited,
    own_files_of as own_files_of,
    refuse_a_comparison as refuse_a_comparison,
    table_entry as table_entry,
)
from .stored_tables import UnreadableTableError as UnreadableTableError, read_table as read_table
