# Records what a script asks of rjags, through which R2jags, jagsUI and runjags all reach JAGS.
#
# This file stands in for the site profile, so parallel workers load it too, and the user's own .Rprofile follows as
# usual. It only watches: it draws no random number, and changes no argument and no result.

local(envir = new.env(parent = baseenv()), {
  folder <- Sys.getenv("MARMAM_RECORDS")
  main <- !file.exists(file.path(folder, "main"))
  if (main) file.create(file.path(folder, "main"))
  main_process <- if (main) Sys.getpid() else 0
  count <- 0
  last_time <- 0
  models <- list()
  compiling <- FALSE
  # Which parallel call this process is making or serving, and which of that call's tasks it has.
  parallel_call <- ""
  task <- 0

  new_name <- function() paste(Sys.getpid(), count <<- count + 1, sep = "-")

  keep <- function(kind, name, record) {
    path <- file.path(folder, paste0(kind, "-", name))
    # Some clocks tick so slowly that two records could have the same time, and so no order.
    record$time <- last_time <<- max(as.numeric(Sys.time()), last_time + 1e-6)
    saveRDS(record, path, compress = FALSE, version = 2)
    file.rename(path, paste0(path, ".rds"))
  }

  # A fault here must not end the user's script.
  safely <- function(work) {
    tryCatch(work, error = function(e) try(keep("fault", new_name(), list(text = conditionMessage(e))), silent = TRUE))
  }

  wrap <- function(package, name, make) {
    space <- asNamespace(package)
    original <- get(name, space)
    wrapper <- make(original)
    unlockBinding(name, space)
    assign(name, wrapper, space)
    lockBinding(name, space)
    invisible(wrapper)
  }

  plain <- function(values) {
    lapply(Filter(Negate(is.null), as.list(values)), function(x) {
      if (is.character(x) && length(x) == 1) x else structure(as.numeric(x), dim = dim(x))
    })
  }

  front_end <- function() {
    callers <- vapply(sys.frames(), function(frame) environmentName(topenv(frame)), "")
    name <- c(intersect(callers, c("R2jags", "jagsUI", "runjags")), "rjags")[1]
    paste(name, getNamespaceVersion(name))
  }

  # Whether the front end will add this call's draws to a fit's earlier ones, or put them in their place.
  adds_to_earlier_draws <- function() {
    switch(sub(" .*", "", front_end()),
      rjags = TRUE,
      runjags = !identical(dynGet("combine", TRUE), FALSE),
      jagsUI = isTRUE(dynGet("save.all.iter", FALSE)),
      FALSE
    )
  }

  # A model that was not seen in jags.model has been recompiled, and goes on from its last state.
  describe <- function(model) {
    scope <- environment(model$ptr)
    at_start <- model$iter() == 0
    state <- model$state(internal = TRUE)
    inits <- lapply(seq_along(state), function(chain) {
      if (!compiling && at_start) return(plain(state[[chain]]))
      given <- plain(scope$init.values[[chain]])
      seeded <- any(c(".RNG.seed", ".RNG.state") %in% names(given))
      if (!at_start) return(given[!startsWith(as.character(names(given)), ".RNG")])
      given$.RNG.name <- state[[chain]]$.RNG.name
      if (!seeded) given$.RNG.state <- as.numeric(state[[chain]]$.RNG.state)
      given
    })
    factories <- rjags::list.factories("sampler")
    list(
      code = model$model(), data = plain(scope$data), all_data = plain(model$data()), inits = inits,
      at_start = at_start, recompiled = !compiling, modules = rjags::list.modules(),
      samplers_off = as.character(factories$factory[!factories$status]), front_end = front_end(),
      r = as.character(getRversion()), jags = as.character(rjags::jags.version()),
      continues = if (compiling || is.null(scope$.marmam)) "" else scope$.marmam,
      worker = Sys.getpid() != main_process, parallel_call = parallel_call, task = task
    )
  }

  # Notes a model when it is first seen, and the iteration at which it is first seen not to be adapting.
  watch <- function(model) safely({
    console <- model$ptr()
    adapting <- tryCatch(.Call("is_adapting", console, PACKAGE = "rjags"), error = function(e) NULL)
    if (!is.null(adapting)) {
      if (is.null(name <- attr(console, "marmam")) || is.null(models[[name]])) {
        attr(console, "marmam") <- name <- new_name()
        keep("model", name, describe(model))
        # A model that is recompiled keeps this, even if it has come back from a worker.
        assign(".marmam", name, environment(model$ptr))
        models[[name]] <<- list(adapted = NA_real_, penalised = FALSE)
      }
      if (!adapting && is.na(models[[name]]$adapted)) models[[name]]$adapted <<- model$iter()
      name
    }
  })

  keep_draws <- function(model, name, start, samples) {
    traces <- Filter(
      function(x) identical(attr(x, "type"), "trace") && identical(utils::tail(names(dim(x)), 1), "chain"),
      do.call(c, lapply(seq_along(samples), function(i) if (is.list(samples[[i]])) samples[[i]] else samples[i]))
    )
    if (length(traces) == 0) return()
    keep("draws", new_name(), c(models[[name]], list(
      model = name, process = Sys.getpid(), start = start, end = model$iter(), front_end = front_end(),
      adds = adds_to_earlier_draws(),
      thin = attr(traces[[1]], "iterations")[["thin"]], monitor = names(traces),
      names = lapply(names(traces), function(n) rjags:::coda.names(n, utils::head(dim(traces[[n]]), -2))),
      values = lapply(unname(traces), function(x) array(x, c(length(x) / prod(n <- utils::tail(dim(x), 2)), n)))
    )))
  }

  # What jags.model had read when it failed, so that marmam can say what is wrong with it.
  keep_refusal <- function(error) {
    scope <- Find(function(frame) exists("model.code", frame, inherits = FALSE), rev(sys.frames()))
    if (is.null(scope)) return()
    given <- function(name) tryCatch(get(name, scope, inherits = FALSE), error = function(e) NULL)
    data <- given("data")
    keep("refusal", new_name(), list(
      code = scope$model.code, data = plain(if (is.list(data)) Filter(is.numeric, data)),
      inits = lapply(given("init.values"), plain), modules = rjags::list.modules(), text = conditionMessage(error)
    ))
  }

  # The fits that the script leaves are the test of what was recorded. Each is kept as (draw, chain, node).
  draws_in <- function(x) {
    if (inherits(x, "rjags")) return(x$BUGSoutput$sims.array)
    chains <- if (inherits(x, "runjags")) x$mcmc else if (inherits(x, c("jagsUI", "jagsUIbasic"))) x$samples
    if (!inherits(chains, "mcmc.list")) return(NULL)
    draws <- array(unlist(chains), c(dim(chains[[1]]), length(chains)), list(NULL, colnames(chains[[1]]), NULL))
    aperm(draws, c(1, 3, 2))
  }

  keep_objects <- function(x, name, depth) {
    if (!is.null(draws <- draws_in(x))) {
      keep("object", new_name(), list(name = name, nodes = dimnames(draws)[[3]], values = unname(draws)))
    } else if (depth > 0 && is.list(x) && !is.object(x)) {
      for (i in which(vapply(x, is.list, NA))) keep_objects(x[[i]], sprintf("%s[[%d]]", name, i), depth - 1)
    }
  }

  if (main) {
    reg.finalizer(globalenv(), onexit = TRUE, function(workspace) {
      names <- Filter(function(name) !bindingIsActive(name, workspace), ls(workspace))
      if (Sys.getpid() == main_process) for (name in names) safely(keep_objects(workspace[[name]], name, 2))
    })
  }

  setHook(packageEvent("rjags", "onLoad"), function(...) {
    wrap("rjags", "jags.model", function(jags.model) function(...) {
      compiling <<- TRUE
      on.exit(compiling <<- FALSE)
      model <- withCallingHandlers(jags.model(...), error = function(e) safely(keep_refusal(e)))
      watch(model)
      model
    })
    around <- function(original) function(object, ...) {
      watch(object)
      outcome <- withVisible(original(object, ...))
      watch(object)
      if (outcome$visible) outcome$value else invisible(outcome$value)
    }
    wrap("rjags", "adapt", around)
    registerS3method("update", "jags", wrap("rjags", "update.jags", around), asNamespace("stats"))
    wrap("rjags", "dic.samples", function(dic.samples) function(model, ...) {
      name <- watch(model)
      safely(models[[name]]$penalised <<- TRUE)
      dic.samples(model, ...)
    })
    wrap("rjags", "jags.samples", function(jags.samples) function(model, ...) {
      name <- watch(model)
      start <- if (is.character(name)) model$iter()
      samples <- jags.samples(model, ...)
      safely(keep_draws(model, name, start, samples))
      samples
    })
  })

  # Workers' chains belong to one fit if they served one call. Forks inherit its name, and other workers are sent it.
  setHook(packageEvent("parallel", "onLoad"), function(...) safely({
    for (name in c("staticClusterApply", "dynamicClusterApply", "clusterCall", "mclapply")) {
      wrap("parallel", name, function(original) function(...) {
        outer <- list(parallel_call, task)
        on.exit({
          parallel_call <<- outer[[1]]
          task <<- outer[[2]]
        })
        parallel_call <<- new_name()
        original(...)
      })
    }
    if (exists("mcfork", asNamespace("parallel"), inherits = FALSE)) { # which an R that cannot fork lacks
      wrap("parallel", "mcfork", function(mcfork) function(...) {
        task <<- task + 1
        mcfork(...)
      })
    }
    wrap("parallel", "postNode", function(postNode) function(con, type, value = NULL, ...) {
      if (type == "EXEC") value$marmam <- list(parallel_call, task <<- task + 1)
      postNode(con, type, value, ...)
    })
    wrap("parallel", "recvData", function(recvData) function(node) {
      message <- recvData(node)
      if (is.list(message) && identical(message$type, "EXEC")) {
        sent <- if (is.null(message$data$marmam)) list("", 0) else message$data$marmam
        parallel_call <<- sent[[1]]
        task <<- sent[[2]]
      }
      message
    })
  }))

  site <- Sys.getenv("MARMAM_SITE_PROFILE")
  if (!nzchar(site)) site <- file.path(R.home("etc"), "Rprofile.site")
  if (file.exists(site)) sys.source(site, if (getRversion() < "4.1") baseenv() else globalenv())
})
