"""What everything needs, and that knows nothing of assessments."""

from typing import TYPE_CHECKING

from marmam.core._basics.on_demand import names_on_demand

if TYPE_CHECKING:
    from marmam.core._basics.caveats import CAVEAT_KINDS, Caveat, stamped_kinds
    from marmam.core._basics.checkpoints import Checkpoints
    from marmam.core._basics.csv import to_csv, unguard
    from marmam.core._basics.errors import InputError, MarmamError, RepeatableError, check_names, raise_faults, suggest
    from marmam.core._basics.folder import (
        COMMITTED,
        change,
        changing,
        check_destination,
        check_files_writable,
        check_writable,
        hashes_under,
        keep_users_files,
        locked,
        publish,
        slug,
        unused,
        write_files,
        write_new,
    )
    from marmam.core._basics.format import (
        MONTHS,
        format_animals,
        format_chance,
        format_date,
        format_frame,
        format_number,
        gettext_noop,
        readable_name,
        round_count,
        text_table,
        xml_safe,
        year_spans,
    )
    from marmam.core._basics.limits import (
        CELLS,
        FILE,
        JAGS_TEXT,
        NESTING,
        OPENERS,
        TABLE,
        TABLE_CELLS,
        UNPACKED,
        UNPACKED_WORKBOOK,
        check_archive,
        check_nesting,
        check_size,
        decompress,
        memory_available,
        read_within,
    )
    from marmam.core._basics.options import Options, Positive, merge, parse_settings, read_toml, resolve
    from marmam.core._basics.ownership import (
        MANIFEST,
        REPORT,
        delete_own_files,
        encode_record,
        exported_results,
        file_hash,
        files_under,
        is_marmams,
        is_run,
        read_record,
    )
    from marmam.core._basics.process import Process
    from marmam.core._basics.progress import Advance, track
else:
    __getattr__ = names_on_demand(__name__)
