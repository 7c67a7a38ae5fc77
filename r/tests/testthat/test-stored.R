# Version 0.1.0 wrote these files with saveRDS. Never edit them or write them again.
stored <- function(name) readRDS(test_path("stored-0.1.0", paste0(name, ".rds")))

test_that("a fit of version 0.1.0 prints, plots and exports", {
  withr::local_pdf(NULL)
  fit <- stored("fit")
  expect_output(print(summary(fit)), "a --> b: ")
  expect_silent(plot(fit, effects = TRUE))
  expect_silent(plot(stored("refined"), effects = TRUE))
  expect_equal(sum(as_amat(fit)), 10)
  expect_identical(igraph::as_edgelist(igraph::as.igraph(fit)), cbind(c("a", "b"), c("b", "c")))
})

test_that("a fit of version 0.1.0 is saved whole, and its stages are drawn", {
  needs_python()
  withr::local_pdf(NULL)
  fit <- stored("refined")
  again <- load_result(save_result(fit, withr::local_tempfile(fileext = ".json")))
  expect_identical(again$edges[names(fit$edges)], fit$edges)
  expect_identical(again$diagnostics[names(fit$diagnostics)], fit$diagnostics)
  expect_silent(plot(fit$stages$fci))
})

test_that("a bootstrap of version 0.1.0 prints, plots, exports and is saved", {
  needs_python()
  withr::local_pdf(NULL)
  runs <- stored("bootstrap")
  expect_output(print(runs), "3 resamples")
  expect_silent(plot(runs))
  expect_identical(edge_text(consensus(runs)), c("a --> b", "b --> c"))
  again <- load_result(save_result(runs, withr::local_tempfile(fileext = ".json")))
  expect_identical(as.data.frame(again)[names(runs$edges)], as.data.frame(runs))
})

test_that("what version 0.1.0 stored answers the newer questions", {
  needs_python()
  fit <- stored("fit")
  expect_equal(effect(fit, "a", "c")$estimate, prod(coef(fit)))
  expect_identical(rownames(confint(fit)), c("a --> b", "b --> c"))
  expect_identical(sum(as.matrix(fit)), 2)
  expect_error(simulate(fit), "has none", class = "fritl_input_error")
  runs <- stored("bootstrap")
  runs$confounded <- data.frame(a = "b", b = "a", frequency = 0.25)
  edges <- summary(runs)$edges
  expect_identical(edges$confounded[edges$stable], c(0.25, 0))
  expect_output(print(summary(runs)), "Stable edges.*a --> b")
})
