#' A graph as plain arcs
#'
#' For bnlearn, the graph package and anything else that knows arcs but no marks. An edge with a
#' circle gets an arc each way, which bnlearn reads as undirected, and `<->` is left out. A warning
#' names these changes. A lagged edge starts at a node of its own, such as `rain_lag1`. To find
#' adjustment sets, use [as_amat()] instead.
#'
#' @param x A result of [fritl()], one of its `stages`, or a [consensus()].
#' @param latents Whether each latent becomes a node. Otherwise they are left out, with a warning.
#' @param ... Not used.
#' @return `as_arcs()` gives a character matrix with the columns `from` and `to`, for
#'   `bnlearn::arcs<-`. `as.matrix()` gives a square matrix with 1 at `[from, to]`. `as_graphNEL()`,
#'   or `as(x, "graphNEL")`, gives a directed graph, and needs the graph package from Bioconductor.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- runif(500)
#' fit <- fritl(data.frame(dose, response = dose + runif(500)), stop_after = "regression")
#' as_arcs(fit)
#' as.matrix(fit)
#' @aliases coerce,fritl_graph,graphNEL-method
#' @export
as_arcs <- function(x, latents = FALSE) plain_arcs(x, latents)$arcs

#' @rdname as_arcs
#' @export
as.matrix.fritl_graph <- function(x, latents = FALSE, ...) {
  plain <- plain_arcs(x, latents)
  size <- length(plain$nodes)
  adjacency <- matrix(0, size, size, dimnames = list(plain$nodes, plain$nodes))
  adjacency[plain$arcs] <- 1
  adjacency
}

#' @rdname as_arcs
#' @export
as_graphNEL <- function(x, latents = FALSE) { # nolint: object_name_linter.
  if (!requireNamespace("graph", quietly = TRUE)) {
    abort_missing("A graphNEL needs the graph package: BiocManager::install(\"graph\").")
  }
  plain <- plain_arcs(x, latents)
  targets <- split(unname(plain$arcs[, "to"]), factor(plain$arcs[, "from"], plain$nodes))
  graph::graphNEL(plain$nodes, targets, "directed")
}

setAs("fritl_graph", "graphNEL", function(from) as_graphNEL(from))

plain_arcs <- function(x, latents) {
  lagged <- view_of(x)$igraph
  edges <- with_all_columns(as.data.frame(x))
  open <- edges$type %in% c("o-o", "o->")
  lost <- c(edge_names(edges)[edges$type == "<->"], if (!latents) names(x$latents))
  notes <- c(
    if (any(open)) paste0("These get an arc each way: ", toString(edge_names(edges)[open]), "."),
    if (length(lost) > 0) paste0("These hidden causes are left out: ", toString(lost), ".")
  )
  if (length(notes) > 0) warn(paste(notes, collapse = " "), class = "fritl_lossy_export")
  arcs <- cbind(from = lagged$from %or% edges$from, to = edges$to)
  kept <- edges$type != "<->" & (latents | !edges$latent)
  nodes <- lagged$nodes %or% c(x$variables, names(x$latents))
  list(
    nodes = setdiff(nodes, if (!latents) names(x$latents)),
    arcs = rbind(arcs[kept, , drop = FALSE], arcs[open, 2:1, drop = FALSE])
  )
}
