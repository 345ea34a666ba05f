# The R side of the bridge.

# Returns list(value = ) or list(error = , lacks_package = ), so that an R error reaches Python as a message.
guarded <- function(f, arguments) {
  tryCatch(
    withCallingHandlers(
      list(value = do.call(f, arguments, quote = TRUE)),
      warning = function(w) {
        message("R warns: ", conditionMessage(w))
        invokeRestart("muffleWarning")
      }
    ),
    error = function(e) list(error = conditionMessage(e), lacks_package = inherits(e, "missing_package"))
  )
}

need_package <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) {
    advice <- sprintf('the package %s is not installed. In R, run: install.packages("%s")', package, package)
    stop(errorCondition(advice, class = "missing_package"))
  }
}

package_version_of <- function(package) {
  need_package(package)
  as.character(utils::packageVersion(package))
}

call_function <- function(name, arguments, script) {
  scope <- new.env(parent = globalenv())
  if (!is.null(script)) sys.source(script, envir = scope)
  parts <- strsplit(name, "::", fixed = TRUE)[[1]]
  if (length(parts) == 2) {
    need_package(parts[1])
    f <- getExportedValue(parts[1], parts[2])
  } else {
    f <- get(name, envir = scope, mode = "function")
  }
  do.call(f, arguments, quote = TRUE, envir = scope)
}

read_saved <- function(path, in_a_model) {
  # Functions do not cross the bridge, so what an rjags model keeps in theirs is copied out.
  opened <- function(x) {
    if (inherits(x, "jags")) {
      scope <- environment(x$ptr)
      return(list(ptr = structure(NA, scope = mget(intersect(in_a_model, ls(scope)), scope))))
    }
    if (typeof(x) != "list") return(x)
    `attributes<-`(lapply(unclass(x), opened), attributes(x))
  }
  tryCatch(
    list(value = opened(readRDS(path)), workspace = FALSE),
    error = function(e) {
      objects <- new.env()
      suppressWarnings(load(path, envir = objects))
      list(value = opened(as.list(objects)), workspace = TRUE)
    }
  )
}
