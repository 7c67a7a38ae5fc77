#' Save a result in another format, or load one
#'
#' `save_result()` writes any format that the command line can. `load_result()` reads a result that
#' R, Python or the command line saved as JSON, Tetrad's graph text, or a bootstrap's checkpoint.
#' To keep a fit for R alone,
#' [saveRDS()] is enough.
#'
#' @param x A result of [fritl()], one of its `stages`, a [bootstrap()] or its [consensus()].
#' @param path The file. Its ending picks the format: `.json` keeps everything, `.html` is a report,
#'   and `.svg`, `.png`, `.pdf`, `.csv`, `.dot`, `.graphml`, `.dagitty` and `.tetrad` are what they
#'   say.
#' @param format A format's name, such as `"tetrad-json"`, which overrides the ending.
#' @param bootstrap A [bootstrap()] of the same data, whose frequencies the report then shows.
#' @param effects,size,dpi For a picture: whether to write the effect sizes, its width and height in
#'   inches, and a PNG's pixels per inch.
#' @param data For a report: the table whose rows it draws, as for [plot_fit()].
#' @return `save_result()` returns `path`, invisibly. `load_result()` returns a [fritl_result]
#'   or a bootstrap.
#' @examplesIf fritl_ready()
#' file <- tempfile(fileext = ".json")
#' save_result(fritl(quakes[c("depth", "mag", "stations")], stop_after = "fci"), file)
#' load_result(file)
#' @export
save_result <- function(x, path, format = NULL, bootstrap = NULL, effects = FALSE, size = NULL,
                        dpi = NULL, data = NULL) {
  arguments <- list(
    saved = view_of(x, c("fritl_graph", "fritl_bootstrap"))$json,
    path = one_path(path), format = format, effects = effects, size = size, dpi = dpi,
    bootstrap = if (!is.null(bootstrap)) view_of(bootstrap, "fritl_bootstrap")$json
  )
  is_report <- identical(format %or% sub("^.*[.]html?$", "html", tolower(path)), "html")
  call_with_rows("save", arguments, if (is.null(data) && is_report) remembered_rows(x) else data)
  invisible(path)
}

#' @rdname save_result
#' @export
load_result <- function(path) {
  view <- call_python("load", list(path = one_path(path)))
  if (is.null(view$edges)) new_bootstrap(view) else new_graph(view)
}

one_path <- function(path) {
  if (!is_string(path)) abort_input("path must be one file name.")
  path.expand(path)
}
