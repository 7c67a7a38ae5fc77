#' Do the data contradict your graph?
#'
#' Tests every conditional independence that the graph implies, with a test that allows for curves,
#' skewed scales and mixed columns, and says where the graph fails. To estimate effects from the
#' graph, give it to [fritl()] as `graph`.
#'
#' @param data As for [fritl()].
#' @param graph A dagitty object or its text, a data frame or character matrix with the columns
#'   `from` and `to`, an igraph, a `graphNEL`, a bnlearn network, a pcalg `amat`, a matrix with 1 at
#'   `[from, to]`, a fit, or a file in any format that [save_result()] writes. It may have latents.
#' @param ... How to read the table, as for [fritl()]: `columns`, `kinds`, `context`, `lags` and so
#'   on.
#' @param alpha The most that the chance may be of rejecting a true graph, over all the tests.
#' @param seed The same data, options and seed give the same verdict.
#' @param x A result of `fritl_check()`.
#' @param path The file. Its ending picks the format: `.html` is the report, `.svg`, `.png` and
#'   `.pdf` are the picture, and there are `.csv`, `.json` and `.txt`.
#' @param size,dpi A picture's width and height in inches, and a PNG's pixels per inch.
#' @return A list of class `fritl_verdict`:
#' * `fits`, and the adjusted `p_value` behind it.
#' * `missing`, `unsupported`, `reversed`, `undecided` and `untestable`: data frames of `from` and
#'   `to`, the most important first.
#' * `findings`: a row for each pair, with its test. `as.data.frame()` returns this table.
#' * `explained`, `explained_at_random`: the share of the dependence among the variables that the
#'   graph accounts for, and the mean share for the same graph with its names shuffled.
#'   `better_than` is the share of those graphs that account for less.
#' * `alpha`, `tests`, `rows`, `warnings`: the record of the check.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' rain <- runif(500)
#' soil <- rain + runif(500)
#' crop <- soil + rain + runif(500)
#' verdict <- fritl_check(data.frame(rain, soil, crop), "dag { rain -> soil -> crop }")
#' verdict$missing
#' plot(verdict)
#' @export
fritl_check <- function(data, graph, ..., alpha = 0.05, seed = 0) {
  force(data)
  force(graph)
  view <- call_python("check", search_arguments(as.list(environment()), ...), data)
  record <- jsonlite::parse_json(view$json)
  kinds <- c("missing", "unsupported", "reversed", "undecided", "untestable")
  pairs <- lapply(record[kinds], function(found) {
    records_frame(lapply(found, stats::setNames, c("from", "to")), from = "", to = "")
  })
  findings <- records_frame(
    record$findings,
    source = "", target = "", kind = "", lag = 0L, correlation = 0, p_value = 0, probability = 0
  )
  names(findings)[1:3] <- c("from", "to", "finding")
  findings$given <- I(lapply(record$findings, function(one) as.character(one$given)))
  facts <- c("explained", "explained_at_random", "better_than", "alpha", "tests", "rows")
  structure(
    c(
      record[c("fits", "p_value")], pairs, list(findings = findings), record[facts],
      list(warnings = as.character(record$warnings))
    ),
    view = view[c("json", "text")], class = "fritl_verdict"
  )
}

#' @rdname fritl_check
#' @export
save_verdict <- function(x, path, size = NULL, dpi = NULL) {
  saved <- view_of(x, "fritl_verdict")$json
  call_python("save_verdict", list(saved = saved, path = one_path(path), size = size, dpi = dpi))
  invisible(path)
}

#' @export
print.fritl_verdict <- function(x, ...) print_text(x)

#' @export
as.data.frame.fritl_verdict <- function(x, ...) x$findings

#' @export
plot.fritl_verdict <- function(x, ...) {
  file <- tempfile()
  on.exit(unlink(file))
  saved <- view_of(x, "fritl_verdict")$json
  size <- unlist(call_python("verdict_pixels", list(saved = saved, path = file)))
  bytes <- as.integer(readBin(file, "raw", prod(size)))
  pixels <- aperm(array(bytes / 255, rev(size)))
  previous <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(previous), add = TRUE)
  plot(grDevices::as.raster(pixels))
  invisible(x)
}
