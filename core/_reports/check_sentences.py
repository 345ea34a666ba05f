"""The checks as a manager is told them: one sentence for each thing that happened."""

from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement
from marmam.core._reports.language import Language

_CAUSES = {
    "not converged": gettext_noop("The fit did not converge, so another run could give other figures."),
    "loosened": gettext_noop("The fit converged only by a looser test than the usual one."),
    "labelled": gettext_noop("The notice at the top of this document limits what these results can be used for."),
    "outside intervals": gettext_noop("The model misses more of the observations than chance allows."),
    "one-sided": gettext_noop("The model stays on one side of the observations for too long."),
    "extra error": gettext_noop("The surveys stray from the model far more than their stated errors allow."),
    "unexplained fall": gettext_noop("The surveys show a fall that the model cannot account for."),
    "low survey": gettext_noop("The last survey is well below the model's estimate, so the stock may have fallen."),
    "growth is prior": gettext_noop("The data say little about the growth rate, so it rests on an assumption."),
    "doubtful k": gettext_noop("The data do not settle the carrying capacity."),
    "unsettled parameter": gettext_noop("The data do not settle every parameter of the model."),
    "unsurveyed peak": gettext_noop(
        "The largest abundance is in a year far from any survey, so it rests on the model."
    ),
    "unexplained peak": gettext_noop(
        "The model's largest abundance is far above any survey, and recorded removals do not explain the fall."
    ),
    "removals exceed stock": gettext_noop("The recorded removals are larger than the surveyed stock."),
    "tiny removals": gettext_noop("The recorded removals are so small that they may be in other units."),
    "part of stock": gettext_noop("The surveys may count only part of the stock, and no multiplier was given."),
    "maybe part of stock": gettext_noop("The surveys are taken to be of the whole stock, which nobody has confirmed."),
    "assumed recovery factor": gettext_noop("A recovery factor of 0.5 was assumed. An endangered stock takes 0.1."),
    "old estimate": gettext_noop("An estimate is more than eight years old."),
    "deaths exceed pbr": gettext_noop("The deaths that people cause are above PBR for at least one stock."),
    "old survey": gettext_noop("The last survey is more than five years old."),
    "unfilled": gettext_noop("There would be too few animals to fill the harvest rule's quota."),
    "exceeds pbr": gettext_noop("Under the harvest rule's quota, removals exceed potential biological removal (PBR)."),
}
_NOT_CHECKED = {
    "fit": gettext_noop("This model's fit to its data is not checked."),
    "information": gettext_noop("This model does not check how much of its answer comes from its assumptions."),
}


def what_happened(check: Judgement, language: Language) -> list[str]:
    """Return a sentence for each cause. A plugin's own check has none that the host knows, so it is only named."""
    if known := [language.say(_CAUSES[cause]) for cause in check.causes if cause in _CAUSES]:
        return known
    name = language.stored(check.check, needed=False)
    if check.status == "fail":
        return [language.say("The check named {check} failed. The report has the details.", check=name)]
    return [language.say("The check named {check} gave a caution. The report has the details.", check=name)]


def not_checked(check: Judgement, language: Language) -> list[str]:
    if check.status == "untested" and check.check in _NOT_CHECKED:
        return [language.say(_NOT_CHECKED[check.check])]
    return []
