# Runs a user's script on a run's draws. The paths come in the environment, so that none is read as code.
if (!requireNamespace("coda", quietly = TRUE)) stop("the R package coda is missing. In R, run: install.packages('coda')", call. = FALSE)
suppressPackageStartupMessages(library(coda))
samples <- readRDS(Sys.getenv("MARMAM_SAMPLES"))
run_folder <- Sys.getenv("MARMAM_RUN")
options(device = function(...) grDevices::pdf(gsub("%", "%%", Sys.getenv("MARMAM_PLOTS"), fixed = TRUE)))
invisible(tryCatch(source(Sys.getenv("MARMAM_SCRIPT"), print.eval = TRUE), error = function(error) {
  call <- conditionCall(error)
  within <- if (is.call(call) && !identical(call[[1]], quote(eval))) paste0(" (in ", deparse(call)[1], ")")
  message(conditionMessage(error), within)
  quit("no", status = 1)
}))
