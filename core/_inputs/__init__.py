"""From what a user saved to a checked table.

`read_table` takes a file through the four stages, whose folders are numbered in order. The modules beside them hold
what the stages share: a model's declarations, the user's settings, units, places in a file, and downloads.
"""

from marmam.core._inputs.assumption import Assumption
from marmam.core._inputs.declarations import CATCH, ERRORS, YEAR, Column, InputFile, InputTable, describe, estimate_of
from marmam.core._inputs.downloads import Download, Prepared, fetch_all
from marmam.core._inputs.estimate_declaration import estimate_columns
from marmam.core._inputs.lining_up import years_moved
from marmam.core._inputs.overriding import FurtherTable, OverridingTable, overriding_table, with_further_tables
from marmam.core._inputs.places import Places
from marmam.core._inputs.reader import FIRST_HEADINGS, OWN_HEADINGS, Reading, read_table
from marmam.core._inputs.settings import ReaderSettings, check_choices
from marmam.core._inputs.source import Source
from marmam.core._inputs.stage1_grids.cells import fold, is_blank
from marmam.core._inputs.stage1_grids.r_files import NeedsRError, is_binary, pairs, parse, text
from marmam.core._inputs.stage1_grids.read_grids import Cell, Grid, read_grids
from marmam.core._inputs.stage2_headings.meanings import is_a_removal, words_of
from marmam.core._inputs.stage3_values.numbers import DecimalMarkError, infer_decimal_mark, parse_number
from marmam.core._inputs.stage4_table.data_rows import OWN_MARK
from marmam.core._inputs.units import named_unit
