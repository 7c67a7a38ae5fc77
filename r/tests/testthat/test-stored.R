# Earlier versions wrote these files with saveRDS. Never edit them or write them again.
stored <- function(name, version = "0.1.0") {
  readRDS(testthat::test_path(paste0("stored-", version), paste0(name, ".rds")))
}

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

test_that("a fit of version 0.1.0 is a set of one graph", {
  needs_python()
  shares <- edge_probabilities(stored("fit"))
  expect_identical(c(shares["a", "b"], shares["b", "c"], sum(shares)), c(1, 1, 2))
  expect_identical(sum(confounding_probabilities(stored("fit"))), 0)
})

test_that("a fit of version 0.2.0 is a set of one graph, in which a circle is no arrow", {
  needs_python()
  fit <- stored("fit", "0.2.0")
  expect_output(print(summary(fit)), "shade o-o weeds")
  arrows <- edge_probabilities(fit)
  shared <- confounding_probabilities(fit)
  expect_identical(c(arrows["rain", "crop"], sum(arrows)), c(1, 1))
  expect_identical(c(shared["weeds", "crop"], sum(shared)), c(1, 2))
})

test_that("what version 0.2.0 stored gives the answers that it gave, and is saved whole", {
  needs_python()
  withr::local_pdf(NULL)
  fit <- stored("fit", "0.2.0")
  answers <- stored("answers", "0.2.0")
  expect_equal(as.data.frame(effect(fit, "rain", "crop")), as.data.frame(answers$effect))
  expect_equal(simulate(fit, 5, seed = 1), answers$rows)
  expect_equal(confint(fit), answers$intervals)
  expect_silent(plot(fit, effects = TRUE))
  again <- load_result(save_result(fit, withr::local_tempfile(fileext = ".json")))
  expect_identical(again$edges, fit$edges)
  runs <- stored("bootstrap", "0.2.0")
  again <- load_result(save_result(runs, withr::local_tempfile(fileext = ".json")))
  expect_identical(again$edges, runs$edges)
})
