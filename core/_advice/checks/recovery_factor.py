"""The check `recovery_factor`: was PBR's recovery factor given, or only assumed?"""

from marmam.core._advice.checks.check import HostCheck
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop

_ASSUMED = Reason(
    "assumed recovery factor", gettext_noop("A recovery factor of 0.5 was assumed. An endangered stock takes 0.1.")
)


class RecoveryFactorCheck(HostCheck):
    """A model that reads recovery factors from a table judges this itself. The host words it."""

    name = "recovery_factor"
    subject = gettext_noop("the check that a recovery factor was chosen")
    causes = (_ASSUMED,)
