"""The check `convergence`: can the draws be trusted, by the usual test?"""

from marmam.core._advice.checks.check import Consequence, Effect, FitCheck, FitEvidence
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop
from marmam.core._contract import Judgement, Verdict

_NOT_CONVERGED = Reason(
    "not converged", gettext_noop("The fit did not converge, so another run could give other figures.")
)
_LOOSENED = Reason("loosened", gettext_noop("The fit converged only by a looser test than the usual one."))


class Convergence(FitCheck):
    name = "convergence"
    causes = (_NOT_CONVERGED, _LOOSENED)
    mark = "not converged"
    if_failed = Consequence(
        Effect.MODEL_SET_ASIDE, gettext_noop("The fit did not converge, so the model is set aside.")
    )
    doubt_about_health = gettext_noop(
        "A fit that has not converged cannot show that the stock is healthy. Longer chains may settle it."
    )
    can_be_waived = False

    def judge(self, evidence: FitEvidence) -> Judgement:
        verdict = evidence.verdict
        if verdict.converged is None:
            return self.untested(verdict.message)
        if not verdict.converged:
            return self.fails(verdict.message, _NOT_CONVERGED)

        settings = evidence.settings
        usual = {name: field.default for name, field in type(settings).model_fields.items()}
        if "max_rhat" in settings.convergence_ceilings:  # it is judged by its chains
            usual |= _usual_thresholds_missed(verdict)
        loosened = [name for name in settings.convergence_ceilings if getattr(settings, name) > usual[name]]
        loosened += [name for name in settings.convergence_floors if getattr(settings, name) < usual[name]]
        if not loosened:
            return self.passes(verdict.message)
        changes = ", and ".join(f"{name} is {getattr(settings, name):g}, not {usual[name]:g}" for name in loosened)
        return self.cautions(f"The test of convergence was loosened: {changes}.", _LOOSENED)


def _usual_thresholds_missed(verdict: Verdict) -> dict[str, float]:
    """Return those of the host's own thresholds that a fit misses. A plugin's looser defaults do not hide that."""
    from marmam.core._contract import McmcSettings

    max_rhat = McmcSettings.model_fields["max_rhat"].default
    min_ess = McmcSettings.model_fields["min_ess"].default
    missed = {}
    if verdict.rhat is not None and verdict.rhat >= max_rhat:
        missed["max_rhat"] = max_rhat
    if any(ess is not None and ess < min_ess for ess in (verdict.ess_bulk, verdict.ess_tail)):
        missed["min_ess"] = min_ess
    return missed
