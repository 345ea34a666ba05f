"""What people read: the terminal's summary and the report."""

from marmam.core._reports.page import finish, report
from marmam.core._reports.store import encode_part, encode_record, stamp_for
from marmam.core._reports.terminal import diagnose, summary
