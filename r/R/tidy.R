#' Effects as a table, or as a forest plot
#'
#' `tidy()` gives a data frame in the manner of the broom package, and works through that package's
#' generic too. `plot_effects()` draws all the effects on one outcome. There a number moves by one
#' standard deviation around its mean, and a factor from its first level. Effects that the knowledge
#' rules out are left out.
#'
#' @param x An [effect()], or a result of [fritl()].
#' @param outcome A variable's name, for all the total effects on it. Without one, `tidy()` gives
#'   each arrow's own effect.
#' @param level For a categorical outcome: the label whose probability is wanted.
#' @param conf.level The confidence level. All the effects on an outcome come at 0.95.
#' @param ... For other methods.
#' @return A data frame with `term`, `estimate`, `conf.low` and `conf.high`. Total effects also have
#'   `outcome`, `identified`, `adjusted_for` and `robustness`. `plot_effects()` gives it invisibly.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- runif(500)
#' fit <- fritl(data.frame(dose, response = 0.8 * dose + runif(500)))
#' tidy(effect(fit, "dose", "response"))
#' plot_effects(fit, "response")
#' @export
tidy <- function(x, ...) UseMethod("tidy")

#' @export
tidy.default <- function(x, ...) {
  if (!isNamespaceLoaded("generics")) abort_input("tidy() needs an effect or a result of fritl().")
  # From outside this package, lest the other generic find this method again.
  do.call(generics::tidy, list(x, ...), envir = baseenv())
}

# nolint start: object_name_linter. The argument's name is broom's.

#' @rdname tidy
#' @rawNamespace S3method(generics::tidy, fritl_effect)
#' @export
tidy.fritl_effect <- function(x, conf.level = 0.95, ...) {
  x <- at_level(x, conf.level)
  parts <- Filter(Negate(is.null), list(x, x$direct, x$indirect))
  effects_frame(parts, paste0(x$cause, c("", ", direct", ", indirect"))[seq_along(parts)])
}

#' @rdname tidy
#' @rawNamespace S3method(generics::tidy, fritl_result)
#' @export
tidy.fritl_result <- function(x, outcome = NULL, level = NULL, conf.level = 0.95, ...) {
  if (is.null(outcome)) {
    ends <- confint(x, level = conf.level)
    return(data.frame(
      term = as.character(names(coef(x))), estimate = unname(coef(x)),
      conf.low = unname(ends[, 1]), conf.high = unname(ends[, 2])
    ))
  }
  if (!identical(conf.level, 0.95)) abort_input("For another conf.level, use tidy(effect(...)).")
  all_effects(x, outcome, level)$table
}

# nolint end

#' @rdname tidy
#' @export
plot_effects <- function(x, outcome, level = NULL) {
  found <- all_effects(x, outcome, level)
  table <- found$table
  rows <- rev(seq_len(nrow(table)))
  labels <- max(graphics::strwidth(table$term, "inches", cex = 0.8))
  before <- graphics::par(mai = c(0.9, min(labels + 0.3, graphics::par("fin")[[1]] / 2), 0.2, 0.2))
  on.exit(graphics::par(before))
  plot(
    range(0, table$conf.low, table$conf.high), c(0.5, nrow(table) + 0.5),
    type = "n", yaxt = "n", bty = "n", ylab = "", cex.lab = 0.8,
    xlab = paste0("Change in ", found$response, ", with its 95% interval")
  )
  graphics::abline(v = 0, lty = 3)
  graphics::axis(2, rows, table$term, las = 1, tick = FALSE, cex.axis = 0.8)
  colours <- ifelse(table$identified, "black", undetermined)
  graphics::segments(table$conf.low, rows, table$conf.high, rows, col = colours, lwd = 2)
  fills <- ifelse(table$identified, "black", "white")
  graphics::points(table$estimate, rows, pch = 21, col = colours, bg = fills)
  if (!all(table$identified)) {
    graphics::mtext("Open points: the graphs give different answers.", cex = 0.7)
  }
  invisible(table)
}

all_effects <- function(fit, outcome, level) {
  found <- call_python("effect", list(
    saved = view_of(fit, "fritl_result")$json, outcome = plain_argument(outcome, "outcome"),
    level = plain_argument(level, "level")
  ))
  labels <- vapply(found$effects, `[[`, "", "label")
  list(table = effects_frame(lapply(found$effects, as_effect), labels), response = found$response)
}

effects_frame <- function(effects, terms) {
  column <- function(name, like) vapply(effects, function(one) one[[name]] %or% NA_real_, like)
  data.frame(
    term = terms, outcome = column("outcome", ""), estimate = column("estimate", 0),
    conf.low = column("low", 0), conf.high = column("high", 0),
    identified = column("identified", NA),
    adjusted_for = vapply(effects, function(one) paste(one$adjusted_for, collapse = ", "), ""),
    robustness = column("robustness", 0)
  )
}
