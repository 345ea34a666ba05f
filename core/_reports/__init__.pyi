from .advice_document import advice_blocks as advice_blocks
from .advice_sentences import leading as leading
from .blocks import Block as Block
from .bridge_sentences import step_title as step_title
from .comparison_figures import (
    figures_of_comparison as figures_of_comparison,
    overlays as overlays,
    waterfalls as waterfalls,
)
from .comparison_sentences import what_changed as what_changed, zone_name as zone_name
from .document_formats import as_html as as_html, as_word as as_word, check_template as check_template
from .document_notes import stamp_in as stamp_in
from .doubted_answers import all_findings as all_findings
from .html_report import finish as finish, notebook_view as notebook_view, report as report
from .labels import Labels as Labels, element_labels as element_labels
from .language import Language as Language
from .ledger_sentences import show_take as show_take, waiver_sentences as waiver_sentences
from .research.document import research_blocks as research_blocks
from .research.material import Material as Material
from .stored_results import (
    by_stem as by_stem,
    encode_figures as encode_figures,
    encode_part as encode_part,
    stamp as stamp,
)
from .tables_as_read import MOST_ROWS_KEPT as MOST_ROWS_KEPT, encode_readings as encode_readings
from .terminal import diagnose as diagnose, summary as summary
from .translating import (
    figure_in_language as figure_in_language,
    notes_on_translation as notes_on_translation,
    table_in_language as table_in_language,
)
from .users_text import users_names as users_names
from .workbook import as_workbook as as_workbook
