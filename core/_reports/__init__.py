"""What people read: the terminal's summary, the report, the advice document and the workbook."""

from typing import TYPE_CHECKING

from marmam.core._basics import names_on_demand

if TYPE_CHECKING:
    from marmam.core._reports.advice_document import Block, advice_blocks
    from marmam.core._reports.document_formats import as_html, as_word
    from marmam.core._reports.html_report import finish, notebook_view, report
    from marmam.core._reports.labels import Labels, element_labels
    from marmam.core._reports.language import Language
    from marmam.core._reports.stored_results import by_stem, encode_caveats, encode_part, stamp
    from marmam.core._reports.terminal import diagnose, summary
    from marmam.core._reports.workbook import as_workbook
else:
    __getattr__ = names_on_demand(__name__)
