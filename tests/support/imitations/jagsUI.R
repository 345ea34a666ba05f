# Makes the calls of rjags that the autojags of jagsUI 1.6.2 makes, and returns an object of its shape.

autojags <- function(data, inits, monitor, file, n.chains, n.adapt, iter.increment, max.iter, save.all.iter = FALSE, ...) {
  model <- rjags::jags.model(file, data, inits, n.chains, n.adapt = 0, quiet = TRUE)
  samples <- NULL
  for (increment in seq_len(max.iter / iter.increment)) {
    if (increment > 1) model$recompile()
    rjags::adapt(model, n.adapt, end.adaptation = TRUE, progress.bar = "none")
    drawn <- rjags::coda.samples(model, monitor, iter.increment, progress.bar = "none")
    if (save.all.iter && increment > 1) drawn <- coda::mcmc.list(Map(function(a, b) coda::mcmc(rbind(a, b)), samples, drawn))
    samples <- drawn
  }
  structure(list(samples = samples), class = "jagsUI")
}
