"""What a plugin declares and is handed, and finding plugins."""

from typing import TYPE_CHECKING

from marmam.core._basics import names_on_demand

if TYPE_CHECKING:
    from marmam.core._contract.aliases import Array, Axes, Canvas, Dataset, DataTree
    from marmam.core._contract.context import Context, check_cores
    from marmam.core._contract.groups import fit_groups
    from marmam.core._contract.hooks import Check, hookimpl
    from marmam.core._contract.model import (
        Correction,
        Dynamics,
        Example,
        Model,
        Projection,
        Simulation,
        Simulator,
        Surveys,
    )
    from marmam.core._contract.population import Future, Plan, Population, Step
    from marmam.core._contract.registry import (
        Plugin,
        code_hash,
        find_model,
        find_plugin,
        plugin_checks,
        plugin_names,
        plugins,
        require_interface,
        use_plugin,
    )
    from marmam.core._contract.results import Figure, Finding, Judgement, Results, Section, Table, Verdict
    from marmam.core._contract.rule_settings import AdultShareSettings, EvaluationSettings, RuleSettings
    from marmam.core._contract.settings import McmcSettings, Settings, check_size_of_draws
else:
    __getattr__ = names_on_demand(__name__)
