# Parsed JSON as vectors and data frames. jsonlite's own simplification would turn a variable
# called "NA" or "Inf" into a number, and would give an empty table no columns.

typed_vector <- function(values, type) {
  as.vector(unlist(lapply(values, `%or%`, NA)), type)
}

# From columns that each come as their type and their values.
typed_frame <- function(columns) {
  list2DF(lapply(columns, function(column) typed_vector(column[[2]], column[[1]])))
}

# From one record a row. Each further argument names a column and is an example of its type.
records_frame <- function(records, ...) {
  examples <- list(...)
  list2DF(Map(
    function(example, name) typed_vector(lapply(records, `[[`, name), typeof(example)),
    examples, names(examples)
  ))
}

# An edge table with the columns that plots and summaries read, which version 0.1.0 did not save.
with_all_columns <- function(edges) {
  added <- list(lag = 0L, form = "linear", confidence = NA_real_, sign = NA_real_)
  absent <- setdiff(names(added), names(edges))
  edges[absent] <- lapply(added[absent], rep, nrow(edges))
  edges
}

split_pair <- function(record, names, field = "variables") {
  record[names] <- record[[field]]
  record
}

# Arrays of single values become vectors, at any depth.
simplified <- function(value) {
  if (!is.list(value) || length(value) == 0) {
    return(value)
  }
  flat <- is.null(names(value)) && all(lengths(value) == 1) && !any(vapply(value, is.list, NA))
  if (flat) unlist(value) else lapply(value, simplified)
}
