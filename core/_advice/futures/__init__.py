"""A stock's futures: its forecasts, the search for a quota, and the closed loop."""
