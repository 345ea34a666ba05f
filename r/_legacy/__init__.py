"""Reading the results of an older analysis, in whatever form they were saved."""
