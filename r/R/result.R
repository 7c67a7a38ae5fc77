#' A causal graph and how it was found
#'
#' What [fritl()] returns. It is plain R data: it survives [saveRDS()], and prints and converts on a
#' machine without Python.
#'
#' A result is a list with:
#' * `variables`: the names of the measured variables.
#' * `edges`: the data frame described below.
#' * `latents`: the children of each unmeasured common cause, by its name.
#' * `stages`: the graph after each stage. Each has the three parts above, and the same methods.
#' * `changes`: a data frame of what each stage did to each pair, and why.
#' * `diagnostics`: data frames of the assumption checks: `noise`, `dependence` and `nonlinearity`.
#'   Its `conditions` lists the variables that each condition changed.
#'   Its `fci` has the set `given` and the `p_value` of Stage I's test for each pair.
#'   Its `trust` is the weight, from 0 to 1, given to the shapes on the scales of measurement.
#' * `settings`, `versions`, `data`, `warnings`: the record of the run.
#' * `partial`: whether the time limit ended the run early.
#'
#' The edge table has a row for each edge, and one for each child of a latent:
#' * `from`, `to`, `type`: `-->` is a cause. `<->` is a hidden common cause. `o->` is a cause, a
#'   hidden common cause, or both. `o-o` is undetermined, and its order means nothing.
#' * `effect`, `std_error`: the change in `to` per unit of `from`, or a latent's loading.
#' * `alternative_effect`: a second effect that fits as well, when the pair is confounded too.
#' * `direct`: whether a `-->` was shown to be direct. Otherwise it may act through others.
#' * `confounded`: whether the pair shares a hidden cause.
#' * `latent`: whether `from` is a latent.
#' * `stage`, `reason`: what decided the edge. `found_by` is the stage that first found it.
#' * `lag`: how many rows earlier `from` acts. A lagged edge may join a variable to itself.
#' * `form`: `"linear"`, or `"curved"`, in which case `effect` is the average slope.
#' * `confidence`: the probability of the arrow or the latent; for `o-o`, of a link of any kind.
#' * `sign`: for an `o->` edge, 1 if its ends rise together and -1 if not.
#' * `from_mark`, `to_mark`: `"tail"`, `"arrow"` or `"circle"`.
#'
#' `igraph::as.igraph()` keeps all of these as edge attributes, and gives each vertex a `latent`
#' flag. igraph's own algorithms know no marks and follow every edge from `from` to `to`, so select
#' `type == "-->"` before asking them about causal paths. A lagged edge starts at a vertex of its
#' own, such as `rain_lag1`.
#'
#' @param x,object A result, one of its `stages`, or a [consensus()].
#' @param ... Not used.
#' @return `as.data.frame()` returns the edge table, and `as.igraph()` an igraph. `summary()`
#'   returns an object that prints the evidence, the stages and the assumption checks.
#' @seealso [plot.fritl_graph()], [edge_probabilities()], [effect()], [fritl_model], [as_arcs()],
#'   [as_amat()], [save_result()]
#' @examplesIf fritl_ready()
#' fit <- fritl(quakes[c("depth", "mag", "stations")], stop_after = "regression")
#' summary(fit)
#' as.data.frame(fit)
#' igraph::as.igraph(fit)
#' fit$stages$fci
#' @name fritl_result
#' @aliases fritl_graph
NULL

new_graph <- function(view) {
  record <- jsonlite::parse_json(view$json)
  latents <- lapply(record$latents, function(latent) as.character(latent$children))
  names(latents) <- vapply(record$latents, `[[`, "", "name")
  graph <- list(
    variables = as.character(record$variables), edges = typed_frame(view$edges), latents = latents
  )
  whole <- !is.null(view$stages)
  if (whole) {
    graph <- c(graph, list(stages = lapply(view$stages, new_graph)), findings(record))
  }
  structure(
    c(graph, if (whole) provenance(record)),
    view = list(
      json = view$json, text = view$text, layout = new_layout(view$layout),
      pag = lapply(view$pag, unlist), dag = lapply(view$dag, unlist),
      igraph = lapply(view$igraph, unlist)
    ),
    class = c(if (whole) "fritl_result", "fritl_graph")
  )
}

findings <- function(record) {
  checks <- record$diagnostics
  noise <- Map(c, variable = names(checks$noise), checks$noise, USE.NAMES = FALSE)
  list(
    changes = records_frame(
      lapply(record$changes, split_pair, c("a", "b")),
      stage = "", a = "", b = "", before = "", after = "", reason = ""
    ),
    diagnostics = list(
      noise = records_frame(
        noise,
        variable = "", skewness = 0, excess_kurtosis = 0, p_value = 0, non_gaussian = NA
      ),
      dependence = records_frame(
        lapply(checks$dependence, split_pair, c("a", "b")),
        a = "", b = "", p_value = 0
      ),
      nonlinearity = records_frame(
        lapply(checks$nonlinearity, split_pair, c("from", "to")),
        from = "", to = "", p_value = 0
      ),
      conditions = lapply(checks$conditions, as.character),
      fci = fci_tests(checks$fci$pairs),
      trust = as.double(checks$trust %or% NA)
    )
  )
}

fci_tests <- function(pairs) {
  tests <- records_frame(
    lapply(pairs, split_pair, c("a", "b")),
    a = "", b = "", adjacent = NA, p_value = 0
  )
  tests$given <- lapply(pairs, function(pair) as.character(pair$given))
  tests
}

provenance <- function(record) {
  list(
    settings = simplified(record$settings),
    versions = unlist(record$versions),
    data = simplified(record$data),
    warnings = as.character(record$warnings),
    partial = record$partial
  )
}

# What Python prepared for the methods.
view_of <- function(x, class = "fritl_graph") {
  if (!inherits(x, class) || is.null(attr(x, "view"))) {
    abort_input("Expected a ", class[[1]], ", but got an object of class ", class(x)[[1]], ".")
  }
  attr(x, "view")
}

warn_if_partial <- function(x) {
  if (isTRUE(x[["partial"]])) {
    warn("This result is partial: the time limit ended its run. The export does not say so.")
  }
}

print_text <- function(x) {
  writeLines(attr(x, "view")$text)
  invisible(x)
}

#' @rdname fritl_result
#' @export
print.fritl_graph <- function(x, ...) print_text(x)

#' @rdname fritl_result
#' @export
as.data.frame.fritl_graph <- function(x, ...) {
  warn_if_partial(x)
  x$edges
}

#' @rdname fritl_result
#' @method as.igraph fritl_graph
#' @rawNamespace S3method(igraph::as.igraph, fritl_graph)
as.igraph.fritl_graph <- function(x, ...) { # nolint: object_name_linter.
  edges <- as.data.frame(x)
  # Only a graph with lags has this.
  lagged <- view_of(x)$igraph
  for (text in lagged$warnings) warn(text, class = "fritl_lossy_export")
  nodes <- lagged$nodes %or% c(x$variables, names(x$latents))
  edges$from <- lagged$from %or% edges$from
  # Without these codes plot.igraph would put an arrowhead on an undecided edge.
  edges$arrow.mode <- unname(c("o-o" = 0L, "-->" = 2L, "o->" = 2L, "<->" = 3L)[edges$type])
  graph <- igraph::make_graph(match(rbind(edges$from, edges$to), nodes), n = length(nodes))
  igraph::vertex_attr(graph) <- list(name = nodes, latent = nodes %in% names(x$latents))
  igraph::edge_attr(graph) <- as.list(edges[!names(edges) %in% c("from", "to")])
  graph
}
