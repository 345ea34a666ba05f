# The harp seal's revised objective as an assessor would write it, fitted one replicate at a time with optim.

objective <- function(x, pups, rates, d) {
  n <- exp(x[1]) * d$ages
  K <- exp(x[3])
  age_class <- pmin(1:25 + 1, 8) - 3
  fertile <- age_class > 0
  N <- P <- numeric(nrow(rates))
  for (t in seq_along(N)) {
    P[t] <- 0.5 * sum(n[fertile] * rates[t, age_class[fertile]])
    N[t] <- sum(n) + P[t]
    older <- n * max(exp(-0.015) - d$older_removals[t] / max(sum(n), 1e-6), 0) * exp(-0.015)
    yearlings <- max(P[t] * d$ice[t] - d$pup_removals[t], 0) * exp(-x[2]) * max(1 - (N[t] / K)^2.4, 0)
    n <- c(yearlings, older[1:23], older[24] + older[25])
  }
  slope <- if (length(x) > 3) x[4] else 0
  last_year <- c(N[1], N[-length(N)])
  predicted <- pmax(0.88 * (1 - (last_year / (K * d$environment * exp(slope * d$climate)))^2.4), 0)
  sum(((P[d$survey_rows] - pups) / d$se)^2) + sum(((predicted - rates[, 5])[d$rate_rows] / d$rate_sd)^2)
}

fit_each <- function(d) {
  size <- length(d$start)
  control <- list(parscale = c(0.02, 0.05, 0.1, 0.1)[1:size], maxit = 5000, reltol = 1e-10)
  # Offsets from the point fit, so that Nelder and Mead's first simplex has the size of parscale.
  fit_one <- function(i) {
    fit <- optim(numeric(size), function(dx) objective(d$start + dx, d$pups[, i], d$rates[, , i], d), control = control)
    c(d$start + fit$par, fit$value)
  }
  seconds <- system.time(fits <- sapply(seq_len(ncol(d$pups)), fit_one))[["elapsed"]]
  list(x = fits[1:size, ], cost = fits[size + 1, ], seconds = seconds)
}
