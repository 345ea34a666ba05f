"""The findings, tables and figures that the host makes of a stock, its projection and its advice."""
