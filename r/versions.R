# Prints what marmam needs to know of this R. A user's .Rprofile may print too, so each line is marked.
say <- function(name, value) cat("\nmarmam ", name, ": ", value, "\n", sep = "")
say("r", format(getRversion()))
say("home", R.home())
if (requireNamespace("rjags", quietly = TRUE)) say("jags", format(rjags::jags.version()))
