"""What people read: the terminal's summary and the report."""

from marmam.core._reports.page import finish, report
from marmam.core._reports.store import encode_part
from marmam.core._reports.terminal import diagnose, summary
