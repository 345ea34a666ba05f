"""From what a user saved to a checked table."""

from marmam.core._inputs.body import OWN_MARK
from marmam.core._inputs.cells import fold, infer_decimal_mark, is_blank, parse_number
from marmam.core._inputs.downloads import Download, Prepared, fetch_all
from marmam.core._inputs.draft import Places
from marmam.core._inputs.estimates import estimate_columns
from marmam.core._inputs.grid import Cell, Grid, read_grids
from marmam.core._inputs.header import describe
from marmam.core._inputs.r_files import NeedsRError, is_binary, pairs, parse, text
from marmam.core._inputs.reader import OWN_HEADINGS, Reading, read_table
from marmam.core._inputs.schema import CATCH, YEAR, Column, InputFile, InputTable, Source, estimate_of
from marmam.core._inputs.settings import ReaderSettings, check_choices
