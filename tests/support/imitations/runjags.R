# Makes the calls of rjags that runjags 2.2.2 makes with method = "rjags", and returns an object of its shape.

run.jags <- function(model, monitor, data, n.chains = 2, inits = NULL, adapt = 100, burnin = 100, sample = 1000, thin = 1, ...) {
  text <- if (file.exists(model)) readLines(model) else model
  compiled <- rjags::jags.model(textConnection(text), data, inits, n.chains, n.adapt = 0, quiet = TRUE)
  rjags::adapt(compiled, adapt, end.adaptation = TRUE, progress.bar = "none")
  extend.jags(list(compiled = compiled, monitor = monitor, thin = thin), burnin, sample, combine = FALSE)
}

extend.jags <- function(fit, burnin = 0, sample = 1000, combine = TRUE) {
  if (burnin > 0) stats::update(fit$compiled, burnin, progress.bar = "none")
  drawn <- rjags::coda.samples(fit$compiled, fit$monitor, sample * fit$thin, fit$thin, progress.bar = "none")
  rjags::coda.samples(fit$compiled, fit$monitor, n.iter = 2, thin = 1, progress.bar = "none")  # only for the names
  if (combine) drawn <- coda::mcmc.list(Map(function(a, b) coda::mcmc(rbind(a, b)), fit$mcmc, drawn))
  structure(c(fit[c("compiled", "monitor", "thin")], list(mcmc = drawn)), class = "runjags")
}
