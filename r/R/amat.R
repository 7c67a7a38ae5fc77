#' Adjacency matrices for pcalg
#'
#' Turns a graph into a matrix that `pcalg::adjustment()` and `pcalg::gac()` can be trusted with.
#' `as(fit, "amat")` is `as_amat(fit)`.
#'
#' With `type = "pag"`, entry `[i, j]` is the mark at `j`: 0 none, 1 circle, 2 arrow, 3 tail. Such a
#' matrix has no latents and one edge a pair. Copying the marks would mislead: in `W --> X --> Y`
#' pcalg takes `X --> Y` to be unconfounded, whatever latent the two share. So the latents are
#' marginalized out, which adds an edge wherever they leave two variables inseparable (here
#' `W --> Y`), and a warning says what was lost or added. pcalg may then find no adjustment set
#' where the full graph has one.
#'
#' With `type = "dag"`, entry `[i, j]` is 1 for `j --> i`, and the latents come after the variables.
#' Each edge that may still be confounded gets a latent of its own (`U1`, `U2`, ...), so a set that
#' is valid here is valid however those edges turn out. A set that holds a latent cannot be used,
#' since nobody measured it. An `o-o` edge is an error, because a DAG would have to guess.
#'
#' With lags, either matrix repeats the graph for each earlier row, under names such as `rain_lag1`.
#'
#' `adjustment()` silently splits a column name at a space or a hyphen. Such column names are
#' replaced, with a warning. The row names are always the true ones.
#'
#' @param x A result of [fritl()], one of its `stages`, or a [consensus()].
#' @param type The coding, to be passed on as `amat.type`.
#' @return A matrix of pcalg's class `"amat"`.
#' @examplesIf fritl_ready()
#' fit <- fritl(quakes[c("depth", "mag", "stations")], stop_after = "regression")
#' amat <- as_amat(fit)
#' if (requireNamespace("pcalg", quietly = TRUE)) {
#'   pcalg::gac(amat, x = 1, y = 2, z = NULL, type = "pag")$gac
#' }
#' @aliases coerce,fritl_graph,amat-method
#' @export
as_amat <- function(x, type = c("pag", "dag")) {
  type <- match.arg(type)
  export <- view_of(x)[[type]]
  if (!is.null(export$error)) {
    abort_input(sub("to_amat()", "as_amat(x)", export$error, fixed = TRUE))
  }
  warn_if_partial(x)
  for (text in export$warnings) warn(text, class = "fritl_lossy_export")
  amat <- matrix(0, length(export$nodes), length(export$nodes))
  rownames(amat) <- export$nodes
  amat[cbind(match(export$rows, export$nodes), match(export$columns, export$nodes))] <-
    as.double(export$values)
  colnames(amat) <- dagitty_names(rownames(amat))
  structure(amat, class = "amat", type = type)
}

#' @importFrom methods setAs setOldClass
setOldClass(c("fritl_result", "fritl_graph"))
setOldClass("amat")
setAs("fritl_graph", "amat", function(from) as_amat(from))

# pcalg pastes column names, unquoted, into a graph in dagitty's syntax.
dagitty_names <- function(names) {
  safe <- gsub("[^0-9A-Za-z_.]", "_", names, perl = TRUE)
  safe <- sub("^(graph|node)$", "\\1_", safe)
  changed <- safe != names
  if (any(changed)) {
    kept_first <- order(changed)
    safe[kept_first] <- make.unique(safe[kept_first], sep = "_")
    warn(
      "pcalg::adjustment() would misread some names, so these columns were renamed: ",
      toString(paste(names, "to", safe)[changed]), ". The row names are unchanged.",
      class = "fritl_lossy_export"
    )
  }
  safe
}
