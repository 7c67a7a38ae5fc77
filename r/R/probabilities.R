#' How probable is each arrow, and each hidden common cause?
#'
#' A fit holds the graphs that the data leave open, each with a weight. A probability is a share of
#' that weight, and does not depend on `min_confidence`. Both functions ask Python.
#'
#' A fit without the refine stage, or one saved before version 0.3.0, holds one graph: that of its
#' arrows and latents. Its probabilities are 0 or 1, and an edge with a circle counts as no arrow.
#'
#' @param x A result of [fritl()].
#' @param lag For the arrows from this many rows earlier.
#' @return A square matrix with the variables' names. `edge_probabilities()` has the causes in rows
#'   and the effects in columns. `confounding_probabilities()` is symmetric, and gives the
#'   probability that two variables share a latent, with or without an edge beside it.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- runif(500)
#' fit <- fritl(data.frame(dose, response = 0.8 * dose + runif(500)))
#' edge_probabilities(fit)
#' confounding_probabilities(fit)
#' @export
edge_probabilities <- function(x, lag = 0) {
  probability_matrix(x, c("cause", "effect"), lag = plain_argument(lag %or% 0, "lag"))
}

#' @rdname edge_probabilities
#' @export
confounding_probabilities <- function(x) probability_matrix(x, NULL)

probability_matrix <- function(x, sides, ...) {
  shares <- call_python("probabilities", list(saved = view_of(x, "fritl_result")$json, ...))
  matrix(
    typed_vector(shares, "double"), length(x$variables),
    byrow = TRUE, dimnames = stats::setNames(list(x$variables, x$variables), sides)
  )
}
