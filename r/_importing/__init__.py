"""Taking over an R script, or a fit that one saved."""
