#' Find or install the Python side
#'
#' The work is done by the Python package `fritl_bridge`, which brings its own Java and Tetrad.
#' Call `fritl_setup()` once. If some Python on this machine already has the package, that one is
#' used. Otherwise it is installed into a private environment under `tools::R_user_dir("fritl")`,
#' which needs Python 3.11 or later and the network. Later sessions remember the choice.
#'
#' The environment variable `FRITL_PYTHON` overrides everything. Without it the order is: the
#' remembered choice, `RETICULATE_PYTHON`, the active virtual or conda environment, the Python of
#' the `fritl` command, `python3` and `python` on the `PATH`, and the `.venv` folder of the
#' checkout that this package was installed from.
#'
#' @param python The path of a Python, or of a virtual environment, that has `fritl_bridge`.
#' @param source What to install from: a checkout's folder, a wheel or a `git+` URL. Giving it
#'   installs anew. The default is where this R package was installed from.
#' @param extras The optional parts of `fritl_bridge` to install: any of `"excel"`, `"parquet"`,
#'   `"stats-files"`, `"dask"` and `"causal-learn"`. Giving it installs anew.
#' @return The path of the Python in use, invisibly.
#' @examples
#' \dontrun{
#' fritl_setup()
#' fritl_setup(python = "~/envs/causal")
#' fritl_setup(extras = c("dask", "causal-learn"))
#' }
#' @export
fritl_setup <- function(python = NULL, source = NULL, extras = c("excel", "parquet")) {
  if (!is.null(source) || !missing(extras)) {
    if (!is.null(python)) {
      abort_input("Give either python, to use an installation, or source and extras, to make one.")
    }
    python <- install_python_side(source, extras)
  }
  if (is.null(python) && nzchar(Sys.getenv("FRITL_PYTHON"))) {
    server <- current_server()
  } else {
    if (is.null(python) && !fritl_ready()) python <- install_python_side(source, extras)
    server <- if (is.null(python)) current_server() else require_server(python)
    remember(server$python)
  }
  message("Using fritl_bridge ", server$version, " in ", server$python)
  invisible(server$python)
}

#' @rdname fritl_setup
#' @return `fritl_ready()` says whether the Python side was found, and installs nothing.
#' @examples
#' fritl_ready()
#' @export
fritl_ready <- function() {
  tryCatch(is.list(current_server()), fritl_missing_runtime = function(error) FALSE)
}

choice_file <- function() file.path(tools::R_user_dir("fritl", "config"), "python")

remember <- function(python) {
  dir.create(dirname(choice_file()), recursive = TRUE, showWarnings = FALSE)
  writeLines(python, choice_file())
  overriding <- Sys.getenv("FRITL_PYTHON")
  if (nzchar(overriding) && python_in(overriding) != python) {
    warn("FRITL_PYTHON is set, so later sessions will use ", overriding, " instead.")
  }
}

find_server <- function() {
  if (nzchar(Sys.getenv("FRITL_PYTHON"))) {
    return(require_server(Sys.getenv("FRITL_PYTHON"), " (from FRITL_PYTHON)"))
  }
  problems <- character()
  for (python in python_candidates()) {
    server <- start_server(python)
    if (is.list(server)) {
      return(server)
    }
    problems <- c(problems, paste0("\n  ", python, ": ", server))
  }
  abort_missing(
    "The Python side of fritl was not found. Run fritl_setup() once to install it.",
    paste(problems, collapse = "")
  )
}

require_server <- function(python, origin = "") {
  if (!is_string(python)) abort_input("python must be one path.")
  server <- start_server(python_in(python))
  if (!is.list(server)) abort_missing("Cannot use ", python, origin, ": ", server, ".")
  server
}

python_candidates <- function() {
  command <- Sys.which("fritl")
  places <- c(
    if (file.exists(choice_file())) readLines(choice_file(), n = 1),
    Sys.getenv(c("RETICULATE_PYTHON", "VIRTUAL_ENV", "CONDA_PREFIX")),
    if (nzchar(command)) dirname(dirname(normalizePath(command))),
    Sys.which(c("python3", "python")),
    file.path(installed_from, ".venv")
  )
  pythons <- vapply(places[nzchar(places)], python_in, "")
  unique(pythons[file.exists(pythons)])
}

# The interpreter that a path, a command's name or an environment's folder stands for.
python_in <- function(place) {
  place <- path.expand(place)
  choices <- if (dir.exists(place)) {
    file.path(place, c("bin/python", "Scripts/python.exe", "python.exe"))
  } else {
    c(place, Sys.which(place))
  }
  python <- c(choices[file.exists(choices)], choices)[[1]]
  # Only the folder is resolved: a virtual environment's python is a link that leads out of it.
  file.path(normalizePath(dirname(python), "/", mustWork = FALSE), basename(python))
}

is_string <- function(value) is.character(value) && length(value) == 1 && !is.na(value)
