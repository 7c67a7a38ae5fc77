# pcalg's searches, as a function from one line of text to one line of JSON.
# pcalg.py writes the request and reads the answer. Only base R and pcalg are needed.

read_request <- function(line) {
  parts <- strsplit(strsplit(line, ";", fixed = TRUE)[[1]], " ", fixed = TRUE)
  words <- parts[[1]]
  numbers <- as.numeric(words[-1])
  table <- matrix(numbers[-(1:6)], ncol = numbers[6])
  categories <- endsWith(words[1], "/categories")
  unlimited <- function(value) if (value < 0) Inf else value
  list(
    algorithm = sub("/.*", "", words[1]),
    alpha = numbers[1],
    depth = unlimited(numbers[2]),
    path_length = unlimited(numbers[3]),
    possible_dsep = numbers[4] == 1,
    size = numbers[6],
    test = if (categories) category_test else pcalg::gaussCItest,
    data = if (categories) {
      list(dm = table, nlev = apply(table, 2, max) + 1, adaptDF = FALSE)
    } else {
      list(C = table, n = numbers[5])
    },
    # Tests to run in place of a search, each as two columns and then those that are given.
    questions = lapply(parts[-1], as.integer)
  )
}

# Below ten rows for each degree of freedom, disCItest() gives up and answers 1.
category_test <- function(x, y, given, data) {
  freedom <- prod(data$nlev[c(x, y)] - 1, data$nlev[given])
  if (nrow(data$dm) < 10 * freedom) NaN else pcalg::disCItest(x, y, given, data)
}

# A copy of one of pcalg's functions that finds `steps` before pcalg's own of the same names.
with_steps <- function(name, steps) {
  copy <- get(name, asNamespace("pcalg"))
  environment(copy) <- list2env(steps, parent = asNamespace("pcalg"))
  copy
}

# pcalg 2.7-12 keeps only the last two nodes of a discriminating path as it extends it. A limit on
# the length then never applies, and rfci can delete the same absent edge for ever.
discriminating_paths <- function(most_colliders) {
  pcalg_path <- get("minDiscrPath", asNamespace("pcalg"))
  whole_path <- with_steps("minDiscrPath", list(updateList = function(path, ...) {
    so_far <- get0("mpath", parent.frame(), inherits = FALSE, ifnotfound = path)
    get("updateList", asNamespace("pcalg"))(so_far, ...)
  }))
  asked <- list()
  function(...) {
    whole <- whole_path(...)
    # All but three of a discriminating path's nodes are colliders.
    if (length(whole) - 3 > most_colliders) {
      return(NA)
    }
    if (length(whole) <= 4) {
      return(whole)
    }
    # pcalg's own answer keeps the result that of a plain run, unless that run is going in circles.
    again <- any(vapply(asked, identical, logical(1), list(...)))
    asked[[length(asked) + 1]] <<- list(...)
    if (again) whole else pcalg_path(...)
  }
}

run_search <- function(request) {
  seen <- new.env()
  short_paths <- list(minDiscrPath = discriminating_paths(request$path_length))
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
  # A test that could not be run is no evidence against an edge.
  unrun <- new.env()
  test <- function(x, y, given, data) {
    p_value <- request$test(x, y, given, data)
    if (!is.na(p_value)) {
      return(p_value)
    }
    unrun[[toString(c(sort(c(x, y)), sort(given)))]] <- TRUE
    0
  }
  run <- function(name, ...) {
    with_steps(name, steps)(
      request$data, test,
      alpha = request$alpha, p = request$size, verbose = FALSE, ...
    )
  }
  with_rules <- function(name, ...) {
    run(name, skel.method = "stable", rules = rep(TRUE, 10), maj.rule = FALSE, ...)
  }
  fci <- function(conservative) {
    with_rules(
      "fci",
      type = "normal", doPdsep = request$possible_dsep, pdsep.max = Inf, biCC = FALSE,
      conservative = conservative, selectionBias = TRUE
    )
  }
  fit <- switch(request$algorithm,
    "fci" = ,
    "fci-stable" = fci(conservative = FALSE),
    "cfci" = fci(conservative = TRUE),
    "rfci" = with_rules("rfci", conservative = FALSE),
    "fci-plus" = run("fciPlus", selectionBias = TRUE)
  )
  sepset <- if (length(fit@sepset)) fit@sepset else seen$sepset
  list(amat = fit@amat, sepset = sepset, ambiguous = seen$ambiguous, unrun = length(unrun))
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
  request <- read_request(line)
  if (length(request$questions)) {
    p_value <- function(asked) request$test(asked[1], asked[2], asked[-(1:2)], request$data)
    p_values <- sprintf("\"%.17g\"", vapply(request$questions, p_value, numeric(1)))
    return(json_object(p_values = json_array(p_values)))
  }
  found <- run_search(request)
  json_object(
    amat = json_array(apply(found$amat, 1, json_numbers)),
    sepsets = json_sepsets(found$sepset),
    ambiguous = json_numbers(found$ambiguous),
    unrun = found$unrun,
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
