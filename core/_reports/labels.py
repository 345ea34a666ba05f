"""Words for code names, in what people read. Files keep the code names."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from marmam.core._contract import DataTree

_SHARED = {
    "n_min": "minimum estimate",
    "n_max": "highest yearly estimate",
    "n70": "N70",
    "n50": "N50",
    "n30": "N30",
    "pbr": "PBR",
    "mnpl": "MNPL",
    "prl": "precautionary level",
    "lrl": "limit",
    "precautionary": "precautionary level",
    "rule_quota": "the rule's quota",
    "tac": "quota",
    "k": "carrying capacity",
    "r_max": "greatest growth rate",
    "sd": "SD",
    "se": "SE",
    "cv": "CV",
    "extra_cv": "extra CV of surveys",
    "rhat": "R-hat",
    "ess_bulk": "bulk ESS",
    "ess_tail": "tail ESS",
    "mcse_mean": "Monte Carlo error",
    "mc_error": "Monte Carlo error",
    "quota_mc_error": "the quota's MC error",
    "floor_mc_error": "the floor's MC error",
    "recent_removals": "recent removals",
    "assumed_removals": "assumed removals",
    "cv_is_fitted": "CV is fitted",
    "given_for": "year given for",
    "lower": "lower 95% limit",
    "upper": "upper 95% limit",
    "births_lower": "births, lower 95% limit",
    "births_upper": "births, upper 95% limit",
    "sd_ratio": "ratio of SDs",
    "p_value": "p value",
    "p_unfilled": "chance unfilled",
    "p_meets_rule": "chance of meeting the rule",
    "p_goal": "chance of the goal",
    "p5": "5th percentile",
    "p95": "95th percentile",
    "current": "today's abundance",
}
_LONGEST_AXIS = 1000


def element_labels(fitted: DataTree) -> dict[str, list[str]]:
    """Return the labels, such as years, of each vector in the posterior whose elements are not just numbered."""
    if "posterior" not in fitted.children:
        return {}
    found = {}
    for name, values in fitted["posterior"].data_vars.items():
        axes = [dim for dim in values.dims if dim not in ("chain", "draw", "group")]
        if len(axes) == 1 and axes[0] in values.coords and values.sizes[axes[0]] <= _LONGEST_AXIS:
            labels = list(map(str, values[axes[0]].values))
            if labels[:1] != ["1"]:
                found[str(name)] = labels
    return found


@dataclass(frozen=True)
class Labels:
    """Words for a run's code names: the model's `own`, and those of its vectors' `elements`, from `element_labels`."""

    own: Mapping[str, str]
    elements: Mapping[str, Sequence[str]]

    def _word(self, code: str) -> str | None:
        if chance := re.fullmatch(r"p_above_(\w+)", code):
            return f"chance above {self._word(chance[1]) or chance[1]}"
        return self.own.get(code) or _SHARED.get(code)

    def has_words_for(self, code: str) -> bool:
        return self._word(code) is not None

    def heading(self, code: str) -> str:
        words = self._word(code) or code.replace("_", " ")
        return words[:1].upper() + words[1:]

    def name(self, code: str) -> str:
        """Put a quantity such as `abundance[13]` into words. The nodes of a user's own model keep their names."""
        parts = re.fullmatch(r"(\w+)(?:\[(\d+)])?( \(.*\))?", code)
        if not parts or not (self.own or self.elements):
            return code
        variable, subscript, group = parts.groups("")
        if (element := f"{variable}[{subscript}]") in self.own:
            return self.heading(element) + group
        words = self.heading(variable)
        elements = self.elements.get(variable, ())
        index = int(subscript or 0)
        if 0 < index <= len(elements):
            words += f", {elements[index - 1]}"
        elif index:
            words += f" {index}"
        return words + group

    def within(self, text: str, but: Collection[str] = ()) -> str:
        """Replace, in sentences about a table, the code names that cannot be taken for ordinary words."""

        def replaced(match: re.Match[str]) -> str:
            start_of_sentence, code = match.groups()
            is_unmistakable = re.search(r"[_\d]", code) or code in ("pbr", "mnpl", "prl", "lrl")
            word = self._word(code)
            if not is_unmistakable or not word or code in but:
                return match[0]
            what_follows = text[match.end() :].casefold()
            if what_follows.startswith((f" is {word.casefold()}", f" is the {word.casefold()}")):
                return match[0]  # the sentence defines the code, and would otherwise say that a thing is itself
            if start_of_sentence is None:
                return word
            return start_of_sentence + word[:1].upper() + word[1:]

        return re.sub(r"(^|\. )?\b([a-z]\w*)\b", replaced, text)
