# A fit holds no rows, so that saving it never leaks them. The session remembers the tables of its
# latest fits instead. R copies nothing for this, but cannot free a table while it is remembered.

session <- new.env(parent = emptyenv())
remembered_fits <- 10

remember_rows <- function(fit, data) {
  entry <- list(json = view_of(fit)$json, data = data)
  # Python reads files again by itself, and checks that they still hold the same table.
  if (!is.character(data) || is.matrix(data)) {
    session$tables <- utils::head(c(list(entry), session$tables), remembered_fits)
  }
}

remembered_rows <- function(fit) {
  Find(function(entry) identical(entry$json, attr(fit, "view")$json), session$tables)$data
}

call_with_rows <- function(name, arguments, data) {
  if (is.null(data)) call_python(name, arguments) else call_python(name, arguments, data)
}

# Calls a function of the fitted model that reads rows: those given, or else the fit's own.
ask_about_rows <- function(name, fit, data, ...) {
  arguments <- list(saved = view_of(fit, "fritl_result")$json, ...)
  call_with_rows(name, arguments, if (is.null(data)) remembered_rows(fit) else data)
}
