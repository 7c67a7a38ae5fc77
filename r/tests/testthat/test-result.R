needs_python()

test_that("the table and the igraph hold the marks and the latents", {
  graph <- every_mark()
  table <- as.data.frame(graph)
  expect_identical(graph$latents, list(L1 = c("c", "d")))
  expect_identical(table$from_mark, c("circle", "circle", "tail", "arrow", "tail", "tail"))
  expect_identical(table$to_mark, c("circle", rep("arrow", 5)))
  expect_identical(table$latent, rep(c(FALSE, TRUE), c(4, 2)))

  converted <- igraph::as.igraph(graph)
  expect_identical(igraph::as_data_frame(converted)[names(table)], table)
  expect_identical(igraph::V(converted)$name, c(letters[1:6], "L1"))
  expect_identical(igraph::V(converted)$latent, 1:7 == 7)
})

test_that("the igraph is the one that Python saves as .rds", {
  file <- withr::local_tempfile(fileext = ".rds")
  for (graph in list(quick_fit(), every_mark())) {
    save_result(graph, file)
    expected <- igraph::as_data_frame(igraph::as.igraph(graph), "both")
    expect_identical(igraph::as_data_frame(readRDS(file), "both"), expected)
  }
})

test_that("a graph without edges still has every method", {
  withr::local_pdf(NULL)
  graph <- graph_of(c("a", "b"))
  expect_identical(as.data.frame(graph), as.data.frame(every_mark())[0, ])
  expect_equal(igraph::vcount(igraph::as.igraph(graph)), 2)
  expect_equal(sum(as_amat(graph)), 0)
  expect_output(print(summary(graph)), "0 edges")
  expect_silent(plot(graph, effects = TRUE))
})

test_that("the summary adds the evidence, the stages and the settings", {
  fit <- quick_fit()
  lines <- capture.output(summary(fit))
  expect_identical(lines[seq_along(capture.output(fit))], capture.output(fit))
  for (pattern in c("a --> b: ", "^fci +0 +0 +2 +0 +0$", "alpha=0.05", "tetrad")) {
    expect_match(lines, pattern, all = FALSE)
  }
})

test_that("a result survives JSON", {
  fit <- quick_fit()
  expect_identical(load_result(save_result(fit, withr::local_tempfile(fileext = ".json"))), fit)
  expect_error(save_result(fit, "graph.unknown"), "format", class = "fritl_input_error")
  expect_error(save_result(iris, "graph.json"), "data.frame", class = "fritl_input_error")
})

test_that("a result survives saveRDS into a session that has no Python", {
  fit <- quick_fit()
  lines <- finish_r(start_r(fit = fit, env = c(FRITL_PYTHON = "absent"), {
    stopifnot(!fritl_ready(), sum(as(fit, "amat")) == 10)
    stopifnot(igraph::ecount(igraph::as.igraph(fit)) == 2)
    pdf(NULL)
    plot(fit)
    print(summary(fit))
  }))
  expect_identical(lines, capture.output(summary(fit)))
})
