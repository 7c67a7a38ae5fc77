#' Which answers would settle the most?
#'
#' Where the data leave arrows open, you may know which of two variables comes first.
#' `questions()` finds the pairs whose order would settle the most, each given those before it.
#' `best_experiment()` finds the variable that it would help most to randomize.
#'
#' To state that `a` comes before `b`, forbid the edge from `b` to `a`. `with_answers()` does that
#' for each answer, on top of the knowledge that the fit already had.
#'
#' @param x A result of [fritl()].
#' @param k The most questions to return. There are fewer if little is open.
#' @param outcome A variable, to count only what matters to the effects on it.
#' @param questions What `questions()` returned for `x`.
#' @param answers For each question, `TRUE` if `a` comes before `b`, `FALSE` if it comes after, and
#'   `NA` if you do not know.
#' @return `questions()` gives a data frame with a row for each question: its `text`, the variables
#'   `a` and `b`, the `share` of the doubt that the answer should remove, the `probability` of a
#'   yes, and the arrows that would be settled `if_yes` and `if_no`. `with_answers()` gives a list
#'   for the `knowledge` of [fritl()]. `best_experiment()` gives a list of `variable` and `share`,
#'   or `NULL` if nothing is open.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- rnorm(500)
#' data <- data.frame(dose, weight = dose + rnorm(500))
#' fit <- fritl(data)
#' asked <- questions(fit)
#' asked
#' fritl(data, knowledge = with_answers(fit, asked, asked$a == "dose"))
#' @export
questions <- function(x, k = 3, outcome = NULL) {
  found <- call_python("questions", inquiry(x, k = k, outcome = outcome))
  records_frame(
    found,
    text = "", a = "", b = "", share = 0, probability = 0, if_yes = "", if_no = ""
  )
}

#' @rdname questions
#' @export
with_answers <- function(x, questions, answers) {
  if (!is.logical(answers) || !is.data.frame(questions) || length(answers) != nrow(questions)) {
    abort_input("answers must be TRUE, FALSE or NA for each row of questions.")
  }
  knowledge <- jsonlite::parse_json(view_of(x, "fritl_result")$json)$settings$knowledge
  ruled_out <- lapply(which(!is.na(answers)), function(row) {
    pair <- c(questions$a[[row]], questions$b[[row]])
    if (answers[[row]]) rev(pair) else pair
  })
  knowledge$forbidden <- c(knowledge$forbidden, unname(ruled_out))
  knowledge
}

#' @rdname questions
#' @export
best_experiment <- function(x, outcome = NULL) {
  call_python("best_experiment", inquiry(x, outcome = outcome))
}

inquiry <- function(x, ...) {
  c(list(saved = view_of(x, "fritl_result")$json), Map(plain_argument, list(...), ...names()))
}
