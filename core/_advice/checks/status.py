"""The check `status`: which zone is the stock in? It is the one check that judges the stock, and not the fit."""

from marmam.core._advice.checks.check import HostCheck
from marmam.core._basics import gettext_noop
from marmam.core._contract import USUAL_RECOVERY_FACTOR, Judgement
from marmam.core._runs import Zone

_LOWEST_RECOVERY_FACTOR = 0.1


class Status(HostCheck):
    """This is judged after the other checks of a stock, since its zone rests on them."""

    name = "status"
    subject = gettext_noop("the check of the stock's zone")
    undermines_every_answer = False
    mark = "the stock is below its limit"

    def judge(self, zone: Zone, *, why: str, share: float | None, of: str, recovery_factor: float | None) -> Judgement:
        """Judge a stock in a `zone`, which is at a `share` `of` its reference. `why` explains an unknown zone.

        A stock that is itself the reference, by being at its largest, has no `share`.
        """
        if zone == "unknown":
            return self.untested(f"The stock's zone is unknown. {why}")
        where = "its largest abundance" if share is None else f"{share:.0%} of {of}"
        said = f"The stock is at {where}, in the {zone} zone."
        if zone == "healthy":
            return self.passes(said)
        said += " This is about the stock, and is no fault of the fit."
        if recovery_factor is not None and recovery_factor >= USUAL_RECOVERY_FACTOR:
            said += (
                f" A recovery factor of {recovery_factor:g} is unsuitable for a depleted stock, unless it was chosen "
                f"for this one. It may be as low as {_LOWEST_RECOVERY_FACTOR:g}."
            )
        if zone == "cautious":
            return self.cautions(said)
        return self.fails(said)
