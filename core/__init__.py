"""The host: the verbs that users call, and the parts that plugins are made of."""

from marmam.core._advice import (
    largest_take,
    minimum_population,
    potential_biological_removal,
    probability_above,
    reference_levels,
)
from marmam.core._batch.run import batch
from marmam.core._conformance import check_plugin
from marmam.core._context import Context
from marmam.core._diagnostics import Verdict
from marmam.core._doctor import doctor
from marmam.core._downloads import Download, Prepared
from marmam.core._draws import Array, estimates, flatten, pooled
from marmam.core._errors import InputError, MarmamError, suggest
from marmam.core._figures import (
    COLOURS,
    label_counts,
    panels,
    plot_band,
    plot_levels,
    plot_surveys,
    shared_legend,
)
from marmam.core._fit import fit, init
from marmam.core._format import format_date, format_number, round_count, year_spans
from marmam.core._growth import theta_logistic
from marmam.core._hooks import Check, hookimpl
from marmam.core._model import Correction, Example, Model, Projection, Simulation, Simulator
from marmam.core._nuts.sample import NutsSettings, sample_nuts
from marmam.core._parts import YEAR, finding_from, observation_groups, priors_figure, reference_table
from marmam.core._project import project
from marmam.core._registry import Plugin, plugins, require_interface, use_plugin
from marmam.core._report import report
from marmam.core._results import Figure, Finding, Results, Table
from marmam.core._run import Run
from marmam.core._settings import McmcSettings, Settings
from marmam.core._simulate import simulate
from marmam.core._summary import diagnose, summary
from marmam.core._tables.schema import Column, InputFile, InputTable, Source

__all__ = [
    "COLOURS",
    "YEAR",
    "Array",
    "Check",
    "Column",
    "Context",
    "Correction",
    "Download",
    "Example",
    "Figure",
    "Finding",
    "InputError",
    "InputFile",
    "InputTable",
    "MarmamError",
    "McmcSettings",
    "Model",
    "NutsSettings",
    "Plugin",
    "Prepared",
    "Projection",
    "Results",
    "Run",
    "Settings",
    "Simulation",
    "Simulator",
    "Source",
    "Table",
    "Verdict",
    "batch",
    "check_plugin",
    "diagnose",
    "doctor",
    "estimates",
    "finding_from",
    "fit",
    "flatten",
    "format_date",
    "format_number",
    "hookimpl",
    "init",
    "label_counts",
    "largest_take",
    "minimum_population",
    "observation_groups",
    "panels",
    "plot_band",
    "plot_levels",
    "plot_surveys",
    "plugins",
    "pooled",
    "potential_biological_removal",
    "priors_figure",
    "probability_above",
    "project",
    "reference_levels",
    "reference_table",
    "report",
    "require_interface",
    "round_count",
    "sample_nuts",
    "shared_legend",
    "simulate",
    "suggest",
    "summary",
    "theta_logistic",
    "use_plugin",
    "year_spans",
]
