# One chain, run through rjags. __init__.py lists its commands, and rjags_messages.py describes the messages.
#
# It calls rjags' compiled routines itself. jags.model would read, compile and start a model in one step, and
# jags.samples would keep the draws of only one call to update.

local(envir = new.env(parent = baseenv()), {
  # The user's .Rprofile has been read, since it may say where rjags is. It must not change what happens here.
  options(warn = 0, warning.length = 8170, error = NULL)

  # Messages --------------------------------------------------------------------------------------------------------

  kinds <- c(nothing = 0L, flag = 1L, text = 2L, numbers = 3L, list = 4L, named_list = 5L)
  numbers_per_write <- 1e6
  seconds_to_wait <- 30 * 24 * 60 * 60

  read_exactly <- function(what, count, size = NA_integer_) {
    values <- readBin(parent, what, count, size, endian = "little")
    if (length(values) < count) quit("no", status = 1, runLast = FALSE) # the parent has gone
    values
  }

  read_value <- function() {
    heading <- read_exactly("integer", 2, 4)
    count <- heading[2]
    switch(names(kinds)[kinds == heading[1]],
      text = rawToChar(read_exactly("raw", count)),
      numbers = {
        shape <- read_exactly("integer", count, 4)
        numbers <- read_exactly("double", prod(shape), 8)
        numbers[is.na(numbers)] <- NA_real_ # JAGS takes only R's own NA as missing
        array(numbers, shape)
      },
      list = lapply(seq_len(count), function(i) read_value()),
      named_list = {
        members <- list()
        for (i in seq_len(count)) {
          name <- read_value()
          members[[name]] <- read_value()
        }
        members
      }
    )
  }

  counts <- function(...) writeBin(as.integer(c(...)), raw(), 4, endian = "little")

  # Returns a list of raw vectors, since one write can take no more than 2 GB.
  pieces <- function(value) {
    if (is.null(value)) {
      return(list(counts(kinds["nothing"])))
    }
    if (is.logical(value)) {
      return(list(counts(kinds["flag"], value)))
    }
    if (is.character(value)) {
      content <- charToRaw(enc2utf8(value))
      return(list(counts(kinds["text"], length(content)), content))
    }
    if (is.numeric(value)) {
      shape <- if (is.null(dim(value))) length(value) else dim(value)
      starts <- seq.int(1, by = numbers_per_write, length.out = ceiling(length(value) / numbers_per_write))
      blocks <- lapply(starts, function(start) {
        end <- min(start + numbers_per_write - 1, length(value))
        writeBin(as.double(value[start:end]), raw(), 8, endian = "little")
      })
      return(c(list(counts(kinds["numbers"], length(shape), shape)), blocks))
    }
    if (is.null(names(value))) {
      return(c(list(counts(kinds["list"], length(value))), unlist(lapply(value, pieces), recursive = FALSE)))
    }
    members <- lapply(names(value), function(name) c(pieces(name), pieces(value[[name]])))
    c(list(counts(kinds["named_list"], length(value))), unlist(members, recursive = FALSE))
  }

  # Sends whether `work` succeeded, and its value or its error's message.
  reply <- function(work) {
    outcome <- tryCatch(list(TRUE, work), error = function(error) list(FALSE, conditionMessage(error)))
    message <- pieces(outcome)
    # Several small writes would each wait for the last to be acknowledged.
    if (sum(lengths(message)) < numbers_per_write) message <- list(unlist(message))
    for (piece in message) writeBin(piece, parent)
    flush(parent)
  }

  # JAGS ------------------------------------------------------------------------------------------------------------

  console <- NULL
  model_code <- NULL
  given_data <- NULL

  # rjags turns some of JAGS' complaints into warnings. Here, as in pyjags, they are all errors.
  jags <- function(routine, ...) {
    complaint <- NULL
    value <- withCallingHandlers(.Call(routine, ..., PACKAGE = "rjags"), warning = function(warning) {
      complaint <<- conditionMessage(warning)
      invokeRestart("muffleWarning")
    })
    if (!is.null(complaint)) stop(complaint)
    value
  }

  load_rjags <- function() {
    loadNamespace("rjags")
    version <- jags("get_version")
    if (!startsWith(version, "4.")) stop("rjags is linked to JAGS ", version, ", and marmam needs JAGS 4.")
    jags("quietMessages", TRUE)
    # The modules, and their order, decide which sampler each node gets.
    for (module in setdiff(rjags::list.modules(), c("basemod", "bugs"))) rjags::unload.module(module, quiet = TRUE)
    for (name in sampler_factories()) rjags::set.factory(name, "sampler", TRUE)
    NULL
  }

  sampler_factories <- function() as.character(rjags::list.factories("sampler")$factory)

  # This process ends by being killed, so it cannot leave its temporary folder for R to remove.
  remove_temporary_folder <- function() unlink(tempdir(), recursive = TRUE)

  parsed_console <- function() {
    file <- file.path(tempdir(check = TRUE), "model.jags")
    on.exit(remove_temporary_folder())
    writeBin(charToRaw(model_code), file)
    parsed <- jags("make_console")
    jags("check_model", parsed, file)
    parsed
  }

  set_monitor <- function(name, thin) {
    is_set <- jags("set_monitors", console, name, list(NULL), list(NULL), as.integer(thin), "trace")
    if (!is_set) stop("Failed to set trace monitor for ", name)
    NULL
  }

  clear_monitor <- function(name) jags("clear_monitor", console, name, NULL, NULL, "trace")

  random_nodes <- function() {
    state <- jags("get_state", console)[[1]]
    state[!startsWith(names(state), ".RNG")]
  }

  # rjags gives the derived nodes only if they follow from the data alone, and monitoring them could change the draws.
  # So JAGS works them out in a second copy of the model, which is given the random nodes' values as more data.
  all_nodes <- function() {
    known <- given_data
    state <- random_nodes()
    for (name in names(state)) {
      values <- state[[name]]
      is_observed <- !is.na(given_data[[name]])
      values[is_observed] <- given_data[[name]][is_observed]
      known[[name]] <- values
    }
    copy <- parsed_console()
    on.exit(jags("clear_console", copy))
    jags("compile", copy, known, 1L, TRUE)
    jags("get_data", copy)
  }

  commands <- list(
    versions = function() {
      through <- paste0("rjags ", getNamespaceVersion("rjags"), ", in R ", getRversion())
      list(jags("get_version"), through)
    },
    has_module = function(name) {
      file.exists(file.path(getOption("jags.moddir"), paste0(name, .Platform$dynlib.ext)))
    },
    parse = function(code, modules, samplers_off) {
      for (module in modules) rjags::load.module(module, quiet = TRUE)
      for (name in samplers_off) {
        if (!name %in% sampler_factories()) {
          loaded <- paste(sampler_factories(), collapse = ", ")
          stop("There is no sampler factory '", name, "' to switch off. There are: ", loaded, ".")
        }
        rjags::set.factory(name, "sampler", FALSE)
      }
      if (!is.null(console)) jags("clear_console", console) # R does not know how much memory it holds
      model_code <<- code
      console <<- parsed_console()
      as.list(jags("get_variable_names", console))
    },
    compile = function(data) {
      given_data <<- data
      jags("compile", console, data, 1L, TRUE)
    },
    initialize = function(generator, inits) {
      jags("set_rng_name", console, generator, 1L)
      jags("set_parameters", console, inits, 1L)
      jags("initialize", console)
      jags("is_adapting", console)
    },
    update = function(iterations) jags("update", console, as.integer(iterations)),
    end_adaptation = function() jags("adapt_off", console),
    monitor = set_monitor,
    can_monitor = function(name) {
      is_set <- !inherits(try(set_monitor(name, 1), silent = TRUE), "try-error")
      if (is_set) clear_monitor(name)
      structure(list(is_set), names = name)
    },
    collect = function() {
      monitored <- jags("get_monitored_values", console, "trace")
      for (name in names(monitored)) clear_monitor(name)
      monitored
    },
    data = function() jags("get_data", console),
    state = random_nodes,
    values = all_nodes
  )

  # Serving ---------------------------------------------------------------------------------------------------------

  remove_temporary_folder()
  port <- as.integer(Sys.getenv("MARMAM_PORT"))
  parent <- socketConnection("127.0.0.1", port, blocking = TRUE, open = "a+b", timeout = seconds_to_wait)
  writeBin(charToRaw(Sys.getenv("MARMAM_CHAIN_PASSWORD")), parent)
  flush(parent)
  password <- charToRaw(Sys.getenv("MARMAM_PARENT_PASSWORD"))
  if (!identical(read_exactly("raw", length(password)), password)) stop("This chain was not answered by its parent.")

  reply(load_rjags())
  repeat {
    request <- read_value()
    reply(do.call(commands[[request[[1]]]], request[[2]]))
  }
})
