# Installing fritl_bridge into a private virtual environment.

checkout_at <- function(folders) {
  folders <- normalizePath(folders, "/", mustWork = FALSE)
  folders[file.exists(file.path(folders, "fritl_bridge", "r_server"))]
}

# Evaluated while the package is installed, when the working folder is the checkout's r/.
installed_from <- checkout_at("..")

install_python_side <- function(source, extras) {
  unknown <- setdiff(extras, c("excel", "parquet", "stats-files", "dask", "causal-learn"))
  if (length(unknown) > 0) abort_input("There is no extra called ", toString(unknown), ".")
  requirement <- pip_requirement(if (is.null(source)) default_source() else source, extras)
  environment <- file.path(tools::R_user_dir("fritl", "data"), "venv")
  stop_server()
  message("Installing fritl_bridge into ", environment, ". This takes a few minutes.")
  if (!succeeds(python_in(environment), c("-m", "pip", "--version"))) {
    run_installer(base_python(), c("-m", "venv", "--clear", environment))
  }
  python <- python_in(environment)
  upgrading <- succeeds(python, c("-m", "pip", "show", "fritl_bridge"))
  run_installer(python, c("-m", "pip", "install", requirement))
  if (upgrading) {
    # pip would otherwise keep an older build that has the same version number.
    run_installer(python, c("-m", "pip", "install", "--force-reinstall", "--no-deps", requirement))
  }
  python
}

# remotes, devtools and pak note in DESCRIPTION where they found a package.
default_source <- function(description = utils::packageDescription("fritl")) {
  url <- if (identical(description$RemoteType, "github")) {
    sprintf("https://github.com/%s/%s", description$RemoteUsername, description$RemoteRepo)
  } else if (isTRUE(description$RemoteType %in% c("git", "git2r", "xgit"))) {
    description$RemoteUrl
  }
  if (!is.null(url)) {
    return(paste0("git+", if (dir.exists(url)) "file://", url, "@", description$RemoteSha))
  }
  checkouts <- checkout_at(c(file.path(description$RemoteUrl, ".."), installed_from, "."))
  if (length(checkouts) == 0) {
    abort_missing(
      "Say where fritl_bridge is: fritl_setup(source = ...) takes the folder of a checkout, ",
      "a wheel or a git+ URL."
    )
  }
  checkouts[[1]]
}

pip_requirement <- function(source, extras) {
  if (!is_string(source)) abort_input("source must be one path or URL.")
  extras <- if (length(extras) > 0) paste0("[", paste(extras, collapse = ","), "]")
  if (grepl("://", source, fixed = TRUE)) {
    # Older versions of pip refuse a URL that has no host.
    url <- sub("^git[+]file:///", "git+file://localhost/", source)
    return(paste0("fritl_bridge", extras, " @ ", url))
  }
  if (!file.exists(source)) abort_input("There is no checkout or wheel at ", source, ".")
  paste0(normalizePath(source, "/"), extras)
}

base_python <- function() {
  named <- Sys.which(c(paste0("python3.", 14:11), "py"))
  for (python in c(python_candidates(), named[nzchar(named)])) {
    if (succeeds(python, c("-c", "import sys, ensurepip; sys.exit(sys.version_info < (3, 11))"))) {
      return(python)
    }
  }
  abort_missing(
    "fritl needs Python 3.11 or later, with its venv module (python3-venv on Debian and Ubuntu). ",
    "Install it, or set RETICULATE_PYTHON to one, and run fritl_setup() again."
  )
}

succeeds <- function(command, arguments) {
  file.exists(command) && run_python(command, arguments)$status == 0
}

run_python <- function(command, arguments) {
  with_own_seed(processx::run(
    command, arguments,
    env = python_environment(), error_on_status = FALSE, stderr_to_stdout = TRUE,
    spinner = interactive(), cleanup_tree = TRUE
  ))
}

run_installer <- function(command, arguments) {
  run <- run_python(command, arguments)
  if (run$status != 0) {
    # R cuts long messages short at the end, which is where the cause stands.
    ending <- substring(run$stdout, nchar(run$stdout) - 700)
    abort_missing("The installation failed at `python -m ", arguments[[2]], "`:\n", ending)
  }
}
