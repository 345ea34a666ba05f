from .advice_only import advice_only_settings as advice_only_settings
from .aliases import (
    Array as Array,
    Axes as Axes,
    Canvas as Canvas,
    Dataset as Dataset,
    DataTree as DataTree,
    IntArray as IntArray,
)
from .choices import check_choice as check_choice
from .context import Context as Context, HostState as HostState, check_cores as check_cores
from .count_settings import CountSettings as CountSettings
from .groups import fit_groups as fit_groups
from .hooks import Check as Check, hookimpl as hookimpl
from .model import (
    Correction as Correction,
    Example as Example,
    Model as Model,
    Projection as Projection,
    ProjectionBase as ProjectionBase,
    Simulation as Simulation,
    Simulator as Simulator,
    Surveys as Surveys,
)
from .parameter import Distribution as Distribution, Parameter as Parameter
from .pbr_settings import (
    RECOVERY_FACTOR as RECOVERY_FACTOR,
    USUAL_R_MAX as USUAL_R_MAX,
    USUAL_RECOVERY_FACTOR as USUAL_RECOVERY_FACTOR,
    PbrRate as PbrRate,
    PbrRateByTaxon as PbrRateByTaxon,
    RecoveryFactor as RecoveryFactor,
    choose_pbr_rate as choose_pbr_rate,
    unchosen_defaults as unchosen_defaults,
)
from .population import Future as Future, Plan as Plan, Population as Population, Step as Step
from .registry import (
    Plugin as Plugin,
    code_hash as code_hash,
    find_model as find_model,
    find_plugin as find_plugin,
    plugin_checks as plugin_checks,
    plugin_files as plugin_files,
    plugin_names as plugin_names,
    plugins as plugins,
    require_interface as require_interface,
    use_plugin as use_plugin,
)
from .results import (
    CHECK_STATUSES as CHECK_STATUSES,
    SECTIONS as SECTIONS,
    CheckStatus as CheckStatus,
    Figure as Figure,
    Finding as Finding,
    Judgement as Judgement,
    Results as Results,
    Section as Section,
    Table as Table,
    Verdict as Verdict,
    as_text as as_text,
    each_at_its_worst as each_at_its_worst,
    is_worse as is_worse,
)
from .settings import McmcSettings as McmcSettings, Settings as Settings, check_size_of_draws as check_size_of_draws
from .staged_fit import StagedFit as StagedFit
from .watching import ALL_SETTINGS as ALL_SETTINGS, watching_settings as watching_settings
