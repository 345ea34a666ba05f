"""How a model asks for its stock to be projected by the host's rules."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAliasType, get_args, get_origin

from marmam.core._advice.rules import RULES_BY_NAME, rule_named
from marmam.core._advice.rules.settings import RuleSettings
from marmam.core._contract import Context, DataTree, ProjectionBase, Results, Settings, check_choice

if TYPE_CHECKING:
    from marmam.core._advice.futures.forecast import Forecast


@dataclass(frozen=True, kw_only=True)
class Dynamics(ProjectionBase):
    """A projection by the host's own rules, for a model whose `Population` has a `future`.

    Attributes:
        settings: The class of the projection's settings.
        inputs: Any tables that the projection takes.
        more: Adds results of the stock's own. It takes the `Forecast`, then the fit's context and what was fitted.
    """

    settings: type[RuleSettings] = RuleSettings
    more: "Callable[[Forecast[Any], Context[Any], DataTree], Results] | None" = None

    def check_settings(self, settings: Settings) -> None:
        """Refuse `settings` that name a rule, or make any other choice, that the host does not know."""
        if not isinstance(settings, RuleSettings):
            return
        if settings.rule is not None:
            rule_named(settings.rule)
        for name, field in RuleSettings.model_fields.items():
            choices = [str(choice) for choice in _literal_values(field.annotation)]
            if choices and getattr(settings, name) is not None:
                check_choice(f"The setting '{name}'", getattr(settings, name), choices)


def unknown_rules(dynamics: Dynamics) -> list[str]:
    """Return the rules that a plugin's settings offer, but that the host does not have."""
    field = dynamics.settings.model_fields["rule"]
    offered = dict.fromkeys([field.default, *_literal_values(field.annotation)])
    return [name for name in offered if isinstance(name, str) and name not in RULES_BY_NAME]


def _literal_values(annotation: object) -> list[object]:
    """Return the values of every `Literal` within a type."""
    if isinstance(annotation, TypeAliasType):
        return _literal_values(annotation.__value__)
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [value for part in get_args(annotation) for value in _literal_values(part)]
