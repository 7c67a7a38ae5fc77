# Runs `code` in a new R session that has the package attached and `...` as variables.
start_r <- function(code, ..., env = character()) {
  job <- tempfile(fileext = ".rds")
  saveRDS(list(code = substitute(code), values = list(...)), job)
  script <- "library(fritl); job <- readRDS(commandArgs(TRUE));
    invisible(list2env(job$values, globalenv())); invisible(eval(job$code, globalenv()))"
  variables <- c(unclass(Sys.getenv()))
  changes <- c(R_TESTS = "", R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), env)
  variables[names(changes)] <- changes
  processx::process$new(
    file.path(R.home("bin"), "Rscript"), c("-e", gsub("\n", "", script), job),
    stdout = "|", stderr = "2>&1", env = variables, cleanup_tree = TRUE
  )
}

# The lines that the session printed, once it has ended well.
finish_r <- function(process) {
  lines <- process$read_all_output_lines()
  process$wait()
  testthat::expect_equal(process$get_exit_status(), 0, info = paste(lines, collapse = "\n"))
  lines
}

eventually <- function(condition, seconds = 60) {
  end <- Sys.time() + seconds
  while (!condition() && Sys.time() < end) Sys.sleep(0.05)
  condition()
}

# One strong common cause: only large sets separate a pair, so FCI has billions to try.
endless <- function() {
  withr::with_seed(1, matrix(stats::runif(2e4 * 30), ncol = 30) + 3 * stats::runif(2e4))
}

next_line <- function(process) {
  line <- character()
  eventually(function() {
    if (length(line) == 0) line <<- process$read_output_lines(1)
    length(line) > 0 || !process$is_alive()
  })
  line
}

descendants <- function(process) ps::ps_children(process$as_ps_handle(), recursive = TRUE)

all_gone <- function(handles) {
  gone <- function(handle) tryCatch(ps::ps_status(handle) == "zombie", error = function(e) TRUE)
  function() all(vapply(handles, gone, NA))
}

# A session that is well into a search that would take hours.
searching <- function(engine, small, large = endless()) {
  process <- start_r(engine = engine, small = small, large = large, {
    fritl(small, engine = engine, stop_after = "fci")
    announce <- function(bar) {
      if (grepl("fci", conditionMessage(bar))) cat("searching\n")
      invokeRestart("muffleMessage")
    }
    search <- function() fritl(large, engine = engine, preset = "paper", progress = TRUE)
    tryCatch(withCallingHandlers(search(), message = announce), interrupt = function(condition) {
      cat("interrupted\n")
    })
    cat(nrow(fritl(small, stop_after = "fci")$edges), "edges\n")
  })
  testthat::expect_identical(next_line(process), "searching")
  Sys.sleep(1)
  process
}
