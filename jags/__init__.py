"""The JAGS engine: parallel chains, seeds, extension until converged, and readable errors."""

from marmam.jags._errors import JagsError
from marmam.jags._inputs import model_names, unobserved_nodes
from marmam.jags._sample import sample
from marmam.jags._settings import JagsSettings, RjagsSettings, TunedJagsSettings
from marmam.jags._stock import StockSettings, stock_model
from marmam.jags._whitening import Whitening

__all__ = [
    "JagsError",
    "JagsSettings",
    "RjagsSettings",
    "StockSettings",
    "TunedJagsSettings",
    "Whitening",
    "model_names",
    "sample",
    "stock_model",
    "unobserved_nodes",
]
