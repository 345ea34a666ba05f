"""Where a stock stands: its one reference abundance, its precautionary level and its limit, and its zone."""
