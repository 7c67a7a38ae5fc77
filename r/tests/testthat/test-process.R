needs_python()
skip_on_os("windows")

for (engine in c("tetrad", "pcalg")) {
  test_that(paste("Ctrl-C ends a long search by", engine, "and the session carries on"), {
    if (engine == "pcalg") skip_if_not_installed("pcalg")
    process <- searching(engine, chain())
    workers <- descendants(process)
    expect_gt(length(workers), 0)
    process$interrupt()
    expect_lt(system.time(expect_identical(next_line(process), "interrupted"))[["elapsed"]], 10)
    expect_true(eventually(all_gone(workers), 10))
    expect_identical(finish_r(process), "2 edges")
  })
}

test_that("Python does not outlive an R that is killed", {
  process <- searching("tetrad", chain())
  workers <- descendants(process)
  process$signal(tools::SIGKILL)
  expect_true(eventually(all_gone(workers), 15))
})

test_that("a Python that dies is an error, and the next call starts another", {
  python <- current_server()$process
  expect_error(class = "fritl_python_error", withCallingHandlers(
    fritl(endless(), preset = "paper", progress = TRUE),
    message = function(bar) {
      python$signal(tools::SIGKILL)
      invokeRestart("muffleMessage")
    }
  ))
  expect_length(edge_text(quick_fit()), 2)
})

# Each R call recurses 300 deep, far beyond where a JVM with default flags crashes R, and there
# runs pcalg if it is installed.
alternate <- function(data, tetrad, r_first, rounds) {
  descend <- function(depth) {
    if (depth > 0) {
      return(descend(depth - 1) + 0)
    }
    if (!requireNamespace("pcalg", quietly = TRUE)) {
      return(2)
    }
    statistics <- list(C = stats::cor(data), n = nrow(data))
    sum(pcalg::fci(statistics, pcalg::gaussCItest, 0.05, p = 3)@amat > 0) / 2
  }
  both <- c(function() tetrad(data), function() descend(300))
  calls <- rep(if (r_first) rev(both) else both, rounds)
  cat(sum(vapply(calls, function(call) call() == 2, NA)), "calls\n")
}
environment(alternate) <- globalenv()

for (r_first in c(TRUE, FALSE)) {
  order <- if (r_first) "R first" else "Tetrad first"

  test_that(paste("50 calls alternate between Tetrad and R through the package,", order), {
    tetrad <- function(data) nrow(fritl(data, stop_after = "fci")$edges)
    expect_output(alternate(chain(), tetrad, r_first, rounds = 25), "^50 calls$")
  })

  test_that(paste("100 alternate with the JVM inside R, through reticulate,", order), {
    skip_if_not_installed("reticulate")
    python <- current_server()$python
    shared <- "import sys, sysconfig; sys.exit(not sysconfig.get_config_var('Py_ENABLE_SHARED'))"
    skip_if_not(succeeds(python, c("-c", shared)), "reticulate needs a shared libpython")
    environment <- c(RETICULATE_PYTHON = python, R_LD_LIBRARY_PATH = R.home("lib"),
                     python_environment()["LD_LIBRARY_PATH"])
    lines <- finish_r(start_r(alternate = alternate, data = chain(), r_first = r_first, {
      alternate(data, r_first = r_first, rounds = 50, function(data) {
        bridge <- reticulate::import("fritl_bridge")
        length(bridge$fritl(as.list(data), stop_after = "fci")$to_dict()$edges)
      })
      cat("JVM", reticulate::import("jpype")$isJVMStarted(), "\n")
      if (r_first) stopifnot(nrow(fritl(data, stop_after = "fci")$edges) == 2)
    }, env = environment))
    expect_identical(utils::tail(lines, 2), c("100 calls", "JVM TRUE "))
  })
}
