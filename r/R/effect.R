#' What happens to an outcome when a cause is set?
#'
#' The total effect along all paths. Each graph that the data leave open says what to adjust for,
#' and the 95% interval holds both the sampling error and the doubt about the graph. It is the
#' change in the outcome's mean, or in the probability of a binary outcome's upper value. It needs
#' no data.
#'
#' @param x A result of [fritl()].
#' @param cause A variable's name. A named list sets several causes together, each from one value
#'   to another.
#' @param outcome A variable's name.
#' @param change Two values or labels of the cause, from and to. By default the effect is per unit,
#'   averaged over the population, and for a binary cause it is from the lower value to the upper.
#' @param lag For a fit with lags: set the cause in one row only, and read the outcome this many
#'   rows later. By default the cause stays set, and the effect is that of the long run.
#' @param level For a categorical outcome: the label whose probability is wanted.
#' @param among A subgroup, as a named list: for each variable a value, some labels, or the two ends
#'   of a range.
#' @param through The names of mediators.
#' @return A list of class `fritl_effect`, which prints as a sentence. It has `cause`, `outcome`,
#'   `estimate`, `low`, `high`, `adjusted_for` and any `instrument`. `identified` is `FALSE` if the
#'   graphs give different answers, which the data frame `alternatives` lists with their weights.
#'   `robustness` is the share of the remaining variance of cause and outcome that an unmeasured
#'   cause would have to explain to bring the estimate to zero. With `through`, `direct` and
#'   `indirect` are effects too.
#' @seealso [tidy()], [plot_effects()]
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- runif(500)
#' fit <- fritl(data.frame(dose, response = 0.8 * dose + runif(500)))
#' effect(fit, "dose", "response")
#' confint(effect(fit, "dose", "response", change = c(0.2, 0.7)), level = 0.9)
#' @export
effect <- function(x, cause, outcome, change = NULL, lag = NULL, level = NULL, among = NULL,
                   through = NULL) {
  if (is.null(cause)) abort_input("cause must be a variable's name.")
  # JSON has no infinity.
  among <- lapply(as.list(among), function(own) {
    if (is.numeric(own) && any(is.infinite(own))) as.character(own) else own
  })
  question <- list(
    cause = cause, outcome = outcome, change = change, lag = lag, level = level,
    among = among %or% NULL, through = unname(through)
  )
  question <- Map(plain_argument, question, names(question))
  question$saved <- view_of(x, "fritl_result")$json
  as_effect(call_python("effect", question), question)
}

as_effect <- function(answer, question = NULL, part = NULL) {
  effect <- c(
    answer[c("cause", "outcome")], lapply(answer[c("estimate", "low", "high")], as.double),
    answer["identified"],
    list(
      adjusted_for = as.character(unlist(answer$adjusted_for)), instrument = answer$instrument,
      robustness = as.double(answer$robustness %or% NA),
      alternatives = alternatives_frame(answer$alternatives)
    )
  )
  for (name in c("direct", "indirect")) {
    if (!is.null(answer[[name]])) effect[[name]] <- as_effect(answer[[name]], question, name)
  }
  view <- list(text = answer$text, question = question, part = part)
  structure(effect, view = view, class = "fritl_effect")
}

alternatives_frame <- function(alternatives) {
  column <- function(name, type) typed_vector(lapply(alternatives, `[[`, name), type)
  numbers <- c("weight", "estimate", "low", "high")
  list2DF(c(
    Map(column, numbers, "double"),
    list(method = column("method", "character"))
  ))
}

#' @export
print.fritl_effect <- function(x, ...) print_text(x)

#' @export
as.data.frame.fritl_effect <- function(x, ...) {
  list2DF(unclass(x)[c("cause", "outcome", "estimate", "low", "high", "identified")])
}

#' @export
confint.fritl_effect <- function(object, parm, level = 0.95, ...) {
  chkDots(...)
  table <- tidy(object, conf.level = level)
  ends <- matrix(
    c(table$conf.low, table$conf.high),
    ncol = 2, dimnames = list(table$term, interval_names(level))
  )
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

at_level <- function(effect, level) {
  view <- attr(effect, "view")
  if (identical(level, 0.95)) {
    return(effect)
  }
  if (is.null(view$question)) abort_input("This effect has only a 95% interval. Ask for it again.")
  whole <- as_effect(suppressWarnings(call_python("effect", c(view$question, coverage = level))))
  if (is.null(view$part)) whole else whole[[view$part]]
}
