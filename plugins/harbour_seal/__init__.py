"""Pacific harbour seal: from counts, tags and flight tracks to abundance, trends and PBR."""

from marmam.core import Model, hookimpl
from marmam.plugins.harbour_seal import abundance, coverage, haulout, theta_logistic


@hookimpl
def marmam_models() -> list[Model]:
    return [abundance.MODEL, haulout.MODEL, theta_logistic.MODEL, coverage.MODEL]
