abort <- function(class, ...) {
  stop(errorCondition(paste0(...), class = c(class, "fritl_error")))
}

abort_input <- function(...) abort("fritl_input_error", ...)

abort_missing <- function(...) abort("fritl_missing_runtime", ...)

warn <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "fritl_warning")))
}
