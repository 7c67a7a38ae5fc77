#' How stable is the graph?
#'
#' `bootstrap()` runs [fritl()] on many random parts of the rows and counts what it finds.
#' `consensus()` makes one graph of what enough of the runs agree on.
#'
#' @inheritParams fritl
#' @param resamples How many runs.
#' @param ... The other options of [fritl()], such as `engine`, `knowledge`, `seed` or `columns`.
#' @param fraction The share of the rows in each run, drawn without replacement.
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
#' @param x What `bootstrap()` returned.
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
