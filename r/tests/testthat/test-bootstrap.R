needs_python()

resampled <- function(...) bootstrap(chain(2000), 4, stop_after = "regression", ...)

test_that("a bootstrap gives frequencies, intervals and a consensus", {
  runs <- resampled()
  expect_identical(runs[c("resamples", "failed")], list(resamples = 4L, failed = 0L))
  expect_output(print(runs), "a --> b")
  edge <- subset(as.data.frame(runs), from == "a" & to == "b" & type == "-->")
  expect_true(edge$frequency > 0.5 && edge$effect_low < 0.8 && 0.8 < edge$effect_high)
  expect_identical(edge_text(consensus(runs)), c("a --> b", "b --> c"))
  expect_error(consensus(runs, 2), "threshold", class = "fritl_input_error")
  expect_identical(load_result(save_result(runs, withr::local_tempfile(fileext = ".json"))), runs)

  runs$confounded <- data.frame(a = "a", b = "c", frequency = 0.25)
  last <- utils::tail(as.data.frame(runs), 1)
  expect_identical(paste(last$from, last$type, last$to, last$frequency), "a confounded c 0.25")
})

test_that("workers and a checkpoint change nothing", {
  checkpoint <- withr::local_tempfile()
  expect_identical(resampled(n_jobs = 2, checkpoint = checkpoint)$edges, resampled()$edges)
  expect_error(resampled(checkpoint = checkpoint, seed = 1), "seed", class = "fritl_input_error")
})
