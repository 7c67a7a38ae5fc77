# pcalg's searches, as a function from one line of text to one line of JSON.
# pcalg.py writes the request and reads the answer. Only base R and pcalg are needed.

read_request <- function(line) {
  words <- strsplit(line, " ", fixed = TRUE)[[1]]
  numbers <- as.numeric(words[-1])
  unlimited <- function(value) if (value < 0) Inf else value
  list(
    algorithm = words[1],
    alpha = numbers[1],
    depth = unlimited(numbers[2]),
    path_length = unlimited(numbers[3]),
    possible_dsep = numbers[4] == 1,
    rows = numbers[5],
    correlation = matrix(numbers[-(1:6)], numbers[6])
  )
}

# A copy of one of pcalg's functions that finds `steps` before pcalg's own of the same names.
with_steps <- function(name, steps) {
  copy <- get(name, asNamespace("pcalg"))
  environment(copy) <- list2env(steps, parent = asNamespace("pcalg"))
  copy
}

run_search <- function(request) {
  seen <- new.env()
  short_paths <- list(minDiscrPath = function(...) {
    path <- get("minDiscrPath", asNamespace("pcalg"))(...)
    # All but three of a discriminating path's nodes are colliders.
    if (length(path) - 3 > request$path_length) NA else path
  })
  steps <- list(
    # As in Tetrad, the depth bounds the adjacency search and not Possible-D-SEP.
    skeleton = function(..., m.max) pcalg::skeleton(..., m.max = request$depth),
    # No result holds the ambiguous triples, and that of fciPlus no separating sets.
    udag2pag = function(pag, sepset, ..., unfVect = NULL) {
      seen$sepset <- sepset
      seen$ambiguous <- unfVect
      with_steps("udag2pag", short_paths)(pag, sepset, ..., unfVect = unfVect)
    },
    udag2apag = with_steps("udag2apag", short_paths)
  )
  run <- function(name, ...) {
    with_steps(name, steps)(
      list(C = request$correlation, n = request$rows), pcalg::gaussCItest,
      alpha = request$alpha, p = nrow(request$correlation), verbose = FALSE, ...
    )
  }
  fit <- switch(request$algorithm,
    "fci" = ,
    "fci-stable" = run("fci", doPdsep = request$possible_dsep),
    "cfci" = run("fci", doPdsep = request$possible_dsep, conservative = TRUE),
    "rfci" = run("rfci"),
    "fci-plus" = run("fciPlus")
  )
  sepset <- if (length(fit@sepset)) fit@sepset else seen$sepset
  list(amat = fit@amat, sepset = sepset, ambiguous = seen$ambiguous)
}

json_array <- function(items) paste0("[", paste(items, collapse = ","), "]")

json_numbers <- function(numbers) json_array(sprintf("%.0f", as.numeric(numbers)))

json_string <- function(text) {
  text <- gsub("[\"\\\\[:cntrl:]]", " ", iconv(text, to = "ASCII", sub = "?"))
  paste0("\"", paste(text, collapse = " "), "\"")
}

json_object <- function(...) {
  fields <- c(...)
  paste0("{", paste0("\"", names(fields), "\":", fields, collapse = ","), "}")
}

# Each stored set as [x, y, members...].
json_sepsets <- function(sepset) {
  json_array(unlist(lapply(seq_along(sepset), function(x) {
    stored <- which(!vapply(sepset[[x]], is.null, logical(1)))
    vapply(stored, function(y) json_numbers(c(x, y, sepset[[x]][[y]])), character(1))
  })))
}

answer <- function(line) {
  loaded <- tryCatch(loadNamespace("pcalg"), error = conditionMessage)
  if (is.character(loaded)) {
    return(json_object(missing = json_string(loaded)))
  }
  found <- run_search(read_request(line))
  json_object(
    amat = json_array(apply(found$amat, 1, json_numbers)),
    sepsets = json_sepsets(found$sepset),
    ambiguous = json_numbers(found$ambiguous),
    versions = json_object(
      pcalg = json_string(getNamespaceVersion("pcalg")),
      R = json_string(as.character(getRversion()))
    )
  )
}

function(line) {
  tryCatch(answer(line), error = function(error) {
    json_object(error = json_string(conditionMessage(error)))
  })
}
