# Install the pinned pcalg. WITH_PCALG and CRAN are the Dockerfile's build arguments.
version <- "2.7-12"

if (match.arg(Sys.getenv("WITH_PCALG"), c("yes", "no")) == "yes") {
  repos <- if (nzchar(Sys.getenv("CRAN"))) Sys.getenv("CRAN") else getOption("repos")
  remotes::install_version("pcalg", version, repos = repos, dependencies = FALSE)
  # R only warns when an installation fails.
  stopifnot(packageVersion("pcalg") == version)
}
