# coda's diagnostics on an mcmc.list.

coda_table <- function(samples, accuracy) {
  need_package("coda")
  rows <- lapply(seq_len(coda::nvar(samples)), function(i) coda_row(samples[, i], accuracy))
  as.data.frame(do.call(rbind, rows))
}

# One quantity at a time, because a constant or a short chain makes coda stop.
coda_row <- function(chains, accuracy) {
  or_na <- function(value, size = 1) {
    tryCatch(suppressWarnings(as.numeric(value)), error = function(e) rep(NA_real_, size))
  }
  by_chain <- function(f, size = 1) vapply(chains, function(chain) or_na(f(chain), size), numeric(size))

  psrf <- or_na(coda::gelman.diag(chains, autoburnin = FALSE, multivariate = FALSE)$psrf, 2)
  geweke <- by_chain(function(chain) coda::geweke.diag(chain)$z)
  heidel <- by_chain(function(chain) coda::heidel.diag(chain)[1, c("stest", "htest")], 2)
  raftery <- by_chain(function(chain) coda::raftery.diag(chain, r = accuracy)$resmatrix[1, c("N", "I")], 2)
  lags <- c(1, 5, 10)
  c(
    psrf = psrf[1],
    psrf_upper = psrf[2],
    ess = or_na(coda::effectiveSize(chains)),
    stats::setNames(geweke, paste0("geweke_chain", seq_along(chains))),
    heidel_stationary = sum(heidel[1, ]),
    heidel_halfwidth = if (anyNA(heidel[1, ])) NA else sum(heidel[2, ], na.rm = TRUE),
    raftery_iterations = max(raftery[1, ]),
    raftery_dependence = max(raftery[2, ]),
    stats::setNames(
      vapply(lags, function(lag) or_na(coda::autocorr.diag(chains, lags = lag)[1]), numeric(1)),
      paste0("autocorr_lag", lags)
    )
  )
}
