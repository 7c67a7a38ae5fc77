#' How stable is the graph?
#'
#' `bootstrap()` runs [fritl()] on many random parts of the rows and counts what it finds.
#' `consensus()` makes one graph of what enough of the runs agree on.
#'
#' @inheritParams fritl
#' @param resamples How many runs.
#' @param ... The other options of [fritl()], such as `engine`, `knowledge`, `seed` or `columns`.
#' @param fraction The share of the rows in each run, drawn without replacement. With
#'   `cluster`, whole clusters are drawn.
#' @param checkpoint A file in which each finished resample is saved. A later call carries on from
#'   it, after Ctrl-C for instance.
#' @param n_jobs Worker processes, or -1 for one per core. It never changes the result.
#' @param scheduler The address of a Dask scheduler to run on, such as `"tcp://host:8786"`.
#' @param time_limit Seconds after which the finished resamples are returned, with `partial` set.
#' @return `bootstrap()` returns a list of class `fritl_bootstrap`:
#' * `edges`: a data frame with the `frequency` of each kind of edge on each pair, its median
#'   `effect`, and a 95% interval from `effect_low` to `effect_high`. Each `lag` has its own row,
#'   and `curved` is the share of the resamples with the edge that found it curved.
#' * `confounded`: a data frame of how often each pair shared a hidden cause.
#' * `resamples`, `failed`, `failures`: how many ran, how many of those failed, and why.
#' * `variables`, `settings`, `versions`, `data`, `warnings`, `partial`: as in a [fritl_result].
#'
#' `as.data.frame()` stacks the two tables, with the `type` `"confounded"` for the second.
#' `summary()` adds to the edges the frequency of any edge on the pair (`linked`), of a hidden
#' common cause (`confounded`), and whether the edge is `stable`: found in `threshold` of the runs.
#' `consensus()` returns a graph that can be printed, plotted and exported like any result.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- runif(1000)
#' response <- 0.8 * dose + runif(1000)
#'
#' runs <- bootstrap(cbind(dose, response), resamples = 10, stop_after = "regression")
#' runs
#' plot(consensus(runs, threshold = 0.8))
#' @export
bootstrap <- function(data, resamples = 100, ..., fraction = 0.5, checkpoint = NULL, n_jobs = 1,
                      scheduler = NULL, time_limit = NULL, progress = interactive()) {
  force(data)
  new_bootstrap(call_python("bootstrap", search_arguments(as.list(environment()), ...), data))
}

new_bootstrap <- function(view) {
  record <- jsonlite::parse_json(view$json)
  tables <- list(
    edges = records_frame(
      record$edges,
      from = "", to = "", type = "", frequency = 0, effect = 0, effect_low = 0, effect_high = 0,
      lag = 0L, curved = 0
    ),
    confounded = records_frame(
      lapply(record$confounded, split_pair, c("a", "b")),
      a = "", b = "", frequency = 0
    ),
    failures = records_frame(record$failures, resample = 0L, error = "")
  )
  structure(
    c(tables, simplified(record[c("variables", "resamples", "failed")]), provenance(record)),
    view = view, class = "fritl_bootstrap"
  )
}

#' @rdname bootstrap
#' @param x,object What `bootstrap()` returned.
#' @param threshold The least share of the resamples that must agree.
#' @export
consensus <- function(x, threshold = 0.5) {
  saved <- view_of(x, "fritl_bootstrap")$json
  new_graph(call_python("consensus", list(saved = saved, threshold = threshold)))
}

#' @export
print.fritl_bootstrap <- function(x, ...) print_text(x)

#' @export
plot.fritl_bootstrap <- function(x, threshold = 0.5, ...) {
  plot(consensus(x, threshold), ...)
  invisible(x)
}

#' @export
as.data.frame.fritl_bootstrap <- function(x, ...) {
  warn_if_partial(x)
  pairs <- x$edges[rep(NA_integer_, nrow(x$confounded)), ]
  pairs[c("from", "to", "frequency")] <- x$confounded
  pairs$type[] <- "confounded"
  rbind(x$edges, pairs, make.row.names = FALSE)
}

#' @rdname bootstrap
#' @export
summary.fritl_bootstrap <- function(object, threshold = 0.5, ...) {
  if (!is.numeric(threshold) || !isTRUE(threshold > 0 & threshold <= 1)) {
    abort_input("threshold must be above 0 and at most 1.")
  }
  edges <- object$edges
  edges$lag <- edges[["lag"]] %or% integer(nrow(edges))
  pair <- function(a, b) paste(pmin(a, b), pmax(a, b), sep = "\n")
  pairs <- pair(edges$from, edges$to)
  pairs <- ifelse(edges$lag > 0, paste(edges$from, edges$to, edges$lag, sep = "\n"), pairs)
  edges$linked <- vapply(pairs, function(one) sum(edges$frequency[pairs == one]), 0)
  hidden <- object$confounded
  edges$confounded <- c(0, hidden$frequency)[1 + match(pairs, pair(hidden$a, hidden$b), 0)]
  edges$stable <- edges$frequency >= threshold - 1e-9
  record <- object[c("confounded", "resamples", "failed", "failures", "settings", "warnings")]
  structure(
    c(list(edges = edges, threshold = threshold), record),
    class = "summary.fritl_bootstrap"
  )
}

#' @export
print.summary.fritl_bootstrap <- function(x, ...) {
  writeLines(sprintf(
    "Bootstrap: %d resamples, %d failed. Of %d edges seen, %d are in at least %g%% of the runs.",
    x$resamples, x$failed, nrow(x$edges), sum(x$edges$stable), 100 * x$threshold
  ))
  shown <- c("frequency", "linked", "confounded", "effect", "effect_low", "effect_high")
  edges <- cbind(edge = edge_names(x$edges), x$edges[shown])
  print_table("Stable edges", edges[x$edges$stable, ], row.names = FALSE)
  print_table("Rarer edges", edges[!x$edges$stable, 1:4], row.names = FALSE)
  print_table("Pairs with a hidden common cause", x$confounded, row.names = FALSE)
  print_items("Failures", unique(x$failures$error))
  print_items("Warnings", x$warnings)
  print_items("Settings", assignments(Filter(is.atomic, x$settings), "="))
  invisible(x)
}
