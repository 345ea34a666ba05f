"""Any JAGS model file, run as R2jags runs it: the `jags` function, and the models behind `jags` and `import`."""

from marmam.core import Model, hookimpl
from marmam.plugins.r2jags._function import JagsFit, input_files, jags
from marmam.plugins.r2jags._model import IMPORTED, MODEL

__all__ = ["JagsFit", "input_files", "jags"]


@hookimpl
def marmam_models() -> list[Model]:
    return [MODEL, IMPORTED]
