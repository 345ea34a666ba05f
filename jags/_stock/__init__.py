"""A JAGS file as a whole stock: its abundance, its surveys and its futures, with no dynamics written in Python."""

from marmam.jags._stock.declaration import stock_model
from marmam.jags._stock.settings import StockSettings

__all__ = ["StockSettings", "stock_model"]
