#' A fit as a model
#'
#' R's usual questions, for the equations that [fritl()] fitted. All but `coef()` ask Python.
#'
#' A fit holds no rows. The session remembers the tables of its last ten fits, and a fit that was
#' made from files reads them again. After [readRDS()] or [load_result()], give the table.
#'
#' @param object A result of [fritl()].
#' @param parm Which effects, by name or number.
#' @param level The confidence level. The coverage has been measured at 0.95 only.
#' @param data,newdata A table with the variables, under either name. Its row names are kept. With
#'   lags, conditions or standardized groups, it is prepared as the original was, and so needs the
#'   same columns and enough rows.
#' @param nsim How many rows to draw. With lags they are a series, in time order.
#' @param seed A whole number, or `NULL` to draw one from R's generator.
#' @param do A named list of the values or labels at which to hold some variables.
#' @param condition For a fit with conditions: the one to draw from. By default each has its share.
#' @param ... Disregarded, with a warning.
#' @return `coef()` gives each arrow's own effect, which for a curved one is its average slope.
#'   `confint()` gives their intervals, which allow for the doubt about the graph.
#'
#'   `fitted()` and `predict()` give a data frame of each variable's mean when its parents are set
#'   to their values in the row, or `NA` where one is missing. For a factor that is the probability
#'   of the second of two levels, the mean level number if it is ordered, and otherwise the
#'   likeliest level. `residuals()` gives the values less those means, so it includes what latents
#'   add. `simulate()` gives a data frame.
#' @seealso [effect()], [plot_fit()]
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- runif(500)
#' fit <- fritl(data.frame(dose, response = 0.8 * dose + runif(500)))
#' cbind(coef(fit), confint(fit))
#' predict(fit, data.frame(dose = c(0.2, 0.7)))
#' simulate(fit, 3, do = list(dose = 0.5))
#' @name fritl_model
NULL

#' @rdname fritl_model
#' @importFrom stats coef confint fitted predict residuals simulate
#' @export
coef.fritl_graph <- function(object, ...) {
  chkDots(...)
  edges <- with_all_columns(object$edges)
  edges <- edges[!edges$latent & !is.na(edges$effect), ]
  stats::setNames(edges$effect, edge_names(edges))
}

#' @rdname fritl_model
#' @export
confint.fritl_result <- function(object, parm, level = 0.95, ...) {
  chkDots(...)
  ends <- call_python("intervals", list(saved = view_of(object)$json, level = level))
  table <- matrix(
    typed_vector(unlist(ends, recursive = FALSE), "double"),
    ncol = 2, byrow = TRUE, dimnames = list(names(coef(object)), interval_names(level))
  )
  if (missing(parm)) table else table[parm, , drop = FALSE]
}

#' @rdname fritl_model
#' @export
fitted.fritl_result <- function(object, data = newdata, newdata = NULL, ...) {
  chkDots(...)
  row_by_row(object, data, residuals = FALSE)
}

#' @rdname fritl_model
#' @export
predict.fritl_result <- function(object, newdata = data, data = NULL, ...) {
  chkDots(...)
  row_by_row(object, newdata, residuals = FALSE)
}

#' @rdname fritl_model
#' @export
residuals.fritl_result <- function(object, data = newdata, newdata = NULL, ...) {
  chkDots(...)
  row_by_row(object, data, residuals = TRUE)
}

#' @rdname fritl_model
#' @export
simulate.fritl_result <- function(object, nsim = object$data$rows, seed = NULL, do = NULL,
                                  condition = NULL, ...) {
  chkDots(...)
  model_frame(call_python("sample", list(
    saved = view_of(object)$json, n = nsim, seed = seed %or% random_seed(), condition = condition,
    do = lapply(as.list(do), plain_argument, "do") %or% NULL
  )))
}

interval_names <- function(level) {
  paste(format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3), "%")
}

row_by_row <- function(fit, data, residuals) {
  if (is.null(data)) data <- remembered_rows(fit)
  frame <- model_frame(ask_about_rows("fitted", fit, data, residuals = residuals))
  names <- if (is.data.frame(data)) attr(data, "row.names") else rownames(data)
  if (length(names) > nrow(frame)) {
    # A table that is prepared as the original was loses its incomplete rows to drop_missing.
    used <- c(fit$variables, fit$settings$context, fit$data$table_options$group_by)
    columns <- lapply(table_columns(data)[used], plain_column)
    names <- names[!Reduce(`|`, lapply(columns, function(x) is.na(x) | is.infinite(x)))]
  }
  if (length(names) == nrow(frame)) {
    row.names(frame) <- if (is.character(names)) make.unique(names) else names
  }
  frame
}

model_frame <- function(columns) {
  list2DF(lapply(columns, function(column) {
    values <- typed_vector(column$values, "double")
    labels <- as.character(column$levels)
    if (length(labels) == 0) {
      values
    } else if (identical(toupper(labels), c("FALSE", "TRUE"))) {
      values == 2
    } else {
      factor(values, seq_along(labels), labels, ordered = column$ordered)
    }
  }))
}
