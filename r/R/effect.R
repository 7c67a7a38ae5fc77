#' What happens to an outcome when a cause is set?
#'
#' The total effect along all paths, with a 95% interval that allows for the graphs that fit nearly
#' as well. It is the change in the outcome's mean, or in the probability of a binary outcome's
#' upper value. It needs no data.
#'
#' @param x A result of [fritl()].
#' @param cause,outcome The names of two variables.
#' @param change Two values or labels of the cause, from and to. By default the effect is per unit,
#'   averaged over the population, and for a binary cause it is from the lower value to the upper.
#' @param lag For a fit with lags: set the cause in one row only, and read the outcome this many
#'   rows later. By default the cause stays set, and the effect is that of the long run.
#' @param level For a categorical outcome: the label whose probability is wanted.
#' @return A list of class `fritl_effect`, which prints as a sentence. It has `cause`, `outcome`,
#'   `estimate`, `low`, `high`, and `identified`, which is `FALSE` if the data leave several answers
#'   open. The interval then spans them.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- runif(500)
#' fit <- fritl(data.frame(dose, response = 0.8 * dose + runif(500)))
#' effect(fit, "dose", "response")
#' effect(fit, "dose", "response", change = c(0.2, 0.7))$estimate
#' @export
effect <- function(x, cause, outcome, change = NULL, lag = NULL, level = NULL) {
  question <- list(cause = cause, outcome = outcome, change = change, lag = lag, level = level)
  question <- Map(plain_argument, question, names(question))
  answer <- call_python("effect", c(list(saved = view_of(x, "fritl_result")$json), question))
  numbers <- c("estimate", "low", "high")
  answer[numbers] <- lapply(answer[numbers], as.double)
  structure(
    answer[c("cause", "outcome", numbers, "identified")],
    view = answer["text"], class = "fritl_effect"
  )
}

#' @export
print.fritl_effect <- function(x, ...) print_text(x)

#' @export
as.data.frame.fritl_effect <- function(x, ...) list2DF(x[names(x)])
