"""What everything needs, and that knows nothing of assessments."""

from typing import TYPE_CHECKING

from marmam.core._basics.on_demand import names_on_demand

if TYPE_CHECKING:
    from marmam.core._basics.amendments import (
        COMMITTED,
        change,
        changing,
        files_in_the_way,
        finish_change_if_free,
        has_waiting_change,
        keep_users_files,
    )
    from marmam.core._basics.caveats import CAVEAT_KINDS, Caveat, stamped_kinds
    from marmam.core._basics.checkpoints import Checkpoints
    from marmam.core._basics.csv import to_csv, unguard
    from marmam.core._basics.destinations import (
        ROOM_FOR_A_RUN,
        ROOM_WITHOUT_FIGURES,
        check_destination,
        check_files_writable,
        check_writable,
        is_empty,
        slug,
        unused,
    )
    from marmam.core._basics.errors import InputError, MarmamError, RepeatableError, check_names, raise_faults, suggest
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
        read_within,
    )
    from marmam.core._basics.options import Options, Positive, merge, parse_settings, path_in_toml, read_toml, resolve
    from marmam.core._basics.ownership import (
        MANIFEST,
        REPORT,
        delete_own_files,
        encode_record,
        exported_results,
        file_hash,
        files_under,
        hashes_under,
        is_marmams,
        is_run,
        read_record,
    )
    from marmam.core._basics.progress import Advance, notify, printable, track
    from marmam.core._basics.publishing import publish
    from marmam.core._basics.system.child import ONE_THREAD, Child
    from marmam.core._basics.system.forked_helper import ForkedHelper, may_fork
    from marmam.core._basics.system.forked_workers import ForkedWorkers
    from marmam.core._basics.system.installing import how_to_install_r, how_to_install_rjags, install_command
    from marmam.core._basics.system.locks import LockedError, locked
    from marmam.core._basics.system.machine import available_cores, memory_available
    from marmam.core._basics.system.open_files import (
        InUseError,
        discard_folder,
        in_use_sentence,
        is_in_use,
        move,
        wait_until_closed,
    )
    from marmam.core._basics.system.paths import check_path, is_desktop_litter, may_write
    from marmam.core._basics.system.process import Process, answer, own_streams
    from marmam.core._basics.system.quoting import shell_quote
    from marmam.core._basics.system.rscript import CHOOSE_R, find_rscript, run_own_file
    from marmam.core._basics.system.stopping import STOPPED_STATUSES, exit_when_told_to_stop, is_closed_pipe
    from marmam.core._basics.system.waiting import SECONDS_PER_WAIT, as_they_end, results_of
    from marmam.core._basics.writing import write_files, write_new
else:
    __getattr__ = names_on_demand(__name__)
