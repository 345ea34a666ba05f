"""The check `deaths`: are the deaths that people cause within PBR?"""

from marmam.core._advice.checks.check import HostCheck
from marmam.core._advice.reason import Reason
from marmam.core._basics import gettext_noop

_EXCEED_PBR = Reason(
    "deaths exceed pbr", gettext_noop("The deaths that people cause are above PBR for at least one stock.")
)


class Deaths(HostCheck):
    """A model that reads deaths from a table judges this itself. The host words it."""

    name = "deaths"
    causes = (_EXCEED_PBR,)
