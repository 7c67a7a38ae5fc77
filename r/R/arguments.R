# R's values as the server reads them. Python does the checking, so that both languages refuse the
# same things in the same words.

# The calling function's arguments but `data`. NULL leaves the choice to Python.
search_arguments <- function(arguments, ...) {
  extra <- list(...)
  if (length(extra) > 0 && (is.null(names(extra)) || !all(nzchar(names(extra))))) {
    abort_input("Give each option by its name, as in alpha = 0.01.")
  }
  if (anyDuplicated(names(extra))) {
    abort_input("The option ", names(extra)[duplicated(names(extra))][[1]], " is given twice.")
  }
  arguments <- c(arguments[names(arguments) != "data"], extra)
  refuse_bnlearn_names(c(names(extra), names(arguments[["knowledge"]])))
  if ("seed" %in% names(arguments)) arguments$seed <- arguments[["seed"]] %or% random_seed()
  arguments <- Filter(Negate(is.null), arguments)
  Map(plain_argument, arguments, names(arguments))
}

random_seed <- function() sample.int(.Machine$integer.max, 1)

refuse_bnlearn_names <- function(given) {
  ours <- c(blacklist = "forbidden", whitelist = "required")
  for (name in intersect(names(ours), given)) {
    abort_input(
      "A ", name, " is called ", ours[[name]], " here. Write knowledge = list(", ours[[name]],
      " = arcs), with the columns from and to."
    )
  }
}

plain_argument <- function(value, name) {
  if (is.atomic(value) && anyNA(value) && name != "missing_values") {
    abort_input(name, " cannot be NA.")
  }
  # As in pcalg, Inf is no limit.
  if (name %in% c("depth", "max_path_length", "time_limit") && identical(value, Inf)) {
    return(NULL)
  }
  if (name %in% c("knowledge", "pag", "checkpoint", "engine") && is_string(value)) {
    return(path.expand(value))
  }
  plain_structure(value, name)
}

plain_structure <- function(value, name) {
  switch(name,
    graph = plain_graph(value),
    pag = plain_pag(value),
    censored = ,
    kinds = ,
    targets = lapply(as.list(value), as.character),
    plain_value(value, name)
  )
}

plain_value <- function(value, name) {
  if (is.data.frame(value)) {
    columns <- lapply(value, function(column) I(as.character(column)))
    if (length(columns) == 2 && !setequal(names(columns), c("from", "to"))) {
      names(columns) <- c("from", "to")
    }
    columns
  } else if (is.matrix(value)) {
    plain_value(as.data.frame(value), name)
  } else if (is.list(value)) {
    lapply(value, plain_value, name)
  } else if (is.factor(value)) {
    as.character(value)
  } else if (setequal(names(value), c("from", "to"))) {
    as.list(value)
  } else if (is.null(value) || is.atomic(value)) {
    as.vector(value)
  } else {
    abort_input(name, " cannot be an object of class ", class(value)[[1]], ".")
  }
}

plain_pag <- function(pag) {
  if (inherits(pag, "fritl_graph")) {
    # The line end tells Python that this is no file name.
    return(paste0(view_of(pag)$json, "\n"))
  }
  if (inherits(pag, "fciAlgo")) pag <- pag@amat
  if (is.data.frame(pag)) pag <- as.matrix(pag)
  if (!is.matrix(pag) || !is.numeric(pag) || isTRUE(attr(pag, "type") %in% c("dag", "cpdag"))) {
    abort_input("pag must be an amat.pag matrix, a result of pcalg::fci(), or a file.")
  }
  # as_amat() may have changed the column names, but never the row names.
  columns <- if (inherits(pag, "amat")) rownames(pag) else colnames(pag)
  list(
    amat = matrix(as.double(pag), nrow(pag)),
    rows = as.list(rownames(pag)) %or% NULL,
    columns = as.list(columns %or% rownames(pag)) %or% NULL
  )
}

is_several <- function(data) {
  is.character(data) && !is.matrix(data) || is.list(data) && !is.data.frame(data)
}

# They name the conditions, if each table has a name of its own.
table_names <- function(data) {
  given <- if (is_several(data)) names(data)
  if (length(given) > 0 && all(nzchar(given)) && !anyNA(given) && !anyDuplicated(given)) I(given)
}

write_tables <- function(data, folder) {
  tables <- if (is_several(data)) unname(as.list(data)) else list(data)
  if (length(tables) == 0) abort_input("data is empty.")
  Map(write_table, tables, file.path(folder, paste0("table", seq_along(tables))))
}

# Numbers travel as raw doubles, since text would round them.
write_table <- function(table, file) {
  if (is_string(table)) {
    return(path.expand(table))
  }
  columns <- table_columns(table)
  censored <- names(Filter(is_surv, columns))
  columns <- do.call(c, unname(Map(without_surv, columns, names(columns))))
  connection <- file(file, "wb")
  on.exit(close(connection))
  labels <- lapply(unname(columns), value_labels)
  columns <- lapply(columns, plain_column)
  classes <- lapply(unname(columns), column_class)
  texts <- Map(function(column, class) {
    if (is.numeric(column) || !is.null(class)) {
      # An integer64 travels as its bits, which R can read only while bit64 is loaded.
      numbers <- as.double(if (inherits(column, "integer64")) unclass(column) else column)
      writeBin(if (inherits(column, "Date")) 86400 * numbers else numbers, connection)
      NULL
    } else {
      I(as.character(column))
    }
  }, unname(columns), classes)
  list(
    names = I(names(columns)), rows = nrow(table), numbers = file, texts = texts, classes = classes,
    labels = labels, censored = I(as.character(censored))
  )
}

is_surv <- function(column) inherits(column, "Surv")

# A list of the column, or of a Surv's time and status under the names that Python expects.
without_surv <- function(column, name) {
  if (!is_surv(column)) {
    return(structure(list(column), names = name))
  }
  if (!identical(attr(column, "type"), "right")) {
    abort_input("The Surv column '", name, "' must be censored on the right.")
  }
  parts <- unclass(column)
  structure(list(parts[, 1], parts[, 2]), names = paste0(name, c("", ".status")))
}

# With NA in every cell that R's classes call missing.
plain_column <- function(column) {
  if (is.factor(column)) {
    # addNA() makes NA a level.
    factor(column, levels(column))
  } else if (inherits(column, "haven_labelled")) {
    values <- as.vector(unclass(column))
    ends <- attr(column, "na_range") %or% c(NA, NA)
    within <- which(values >= ends[[1]] & values <= ends[[2]])
    replace(values, c(within, which(values %in% attr(column, "na_values"))), NA)
  } else {
    column
  }
}

value_labels <- function(column) {
  labels <- attr(column, "labels", exact = TRUE)
  labels <- labels[!is.na(labels)]
  if (!is.null(names(labels))) list(values = I(unname(labels)), texts = I(names(labels)))
}

# What Python needs to restore a column that travels as numbers but is something else.
column_class <- function(column) {
  if (is.factor(column)) {
    list(class = "factor", levels = I(levels(column)), ordered = is.ordered(column))
  } else if (is.logical(column)) {
    list(class = "logical")
  } else if (inherits(column, "integer64")) {
    list(class = "integer64")
  } else if (inherits(column, c("Date", "POSIXt"))) {
    list(class = "seconds")
  }
}

table_columns <- function(table) {
  if (is.matrix(table)) {
    columns <- lapply(seq_len(ncol(table)), function(index) table[, index, drop = TRUE])
    names(columns) <- colnames(table) %or% sprintf("X%d", seq_len(ncol(table)))
  } else if (is.data.frame(table)) {
    columns <- as.list(table)
  } else {
    abort_input(
      "data must be a data frame, a matrix, a file's path, or a list of them; got an object of ",
      "class ", class(table)[[1]], "."
    )
  }
  if (length(columns) == 0) abort_input("data has no columns.")
  names(columns)[is.na(names(columns))] <- ""
  # scale() leaves a matrix of one column behind, which is fine.
  nested <- vapply(columns, function(column) is.data.frame(column) || NCOL(column) != 1, NA)
  nested <- nested & !vapply(columns, is_surv, NA)
  if (any(nested)) {
    abort_input("These columns hold tables of their own: ", toString(names(columns)[nested]), ".")
  }
  columns
}

to_json <- function(value) {
  value <- rapply(list(value), as_utf8, c("character", "AsIs"), how = "replace")[[1]]
  jsonlite::toJSON(value, auto_unbox = TRUE, null = "null", digits = I(17))
}

# In the C locale R knows no encoding for what it read, and would turn accents into escapes.
as_utf8 <- function(text) {
  if (is.character(text) && length(text) > 0 && Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")) {
    Encoding(text)[Encoding(text) == "unknown" & validUTF8(text)] <- "UTF-8"
  }
  if (is.character(text)) text[] <- iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")
  text
}

`%or%` <- function(value, otherwise) if (length(value) > 0) value else otherwise
