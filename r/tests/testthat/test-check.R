test_that("a check gives its verdict, tables and picture", {
  needs_python()
  data <- chain()
  expect_true(fritl_check(data, "dag { a -> b -> c }")$fits)
  verdict <- fritl_check(data, data.frame(from = "a", to = "b"), columns = c("a", "b", "c"))
  expect_false(verdict$fits)
  expect_identical(verdict$missing, data.frame(from = "b", to = "c"))
  expect_identical(as.data.frame(verdict)$given[[1]], character())
  expect_output(print(verdict), "contradict")

  report <- withr::local_tempfile(fileext = ".html")
  save_verdict(verdict, report)
  expect_match(readLines(report), "b and c", all = FALSE)
  pictures <- c(withr::local_tempfile(), withr::local_tempfile())
  withr::with_png(pictures[[1]], plot(verdict))
  withr::with_png(pictures[[2]], plot.new())
  expect_gt(file.size(pictures[[1]]), 3 * file.size(pictures[[2]]))
  expect_error(fritl_check(data, "a -> b -> a"), "cycle", class = "fritl_input_error")
})

test_that("R's own graphs are read, with their directions", {
  needs_python()
  data <- chain(200)
  own <- graph_of(c("a", "b", "c"), "b --> a")
  forms <- list(
    own, as.matrix(own), as_amat(own), as_amat(own, "dag"),
    structure("dag {\nc\nb -> a\n}\n", class = "dagitty"),
    structure(list(nodes = list(a = 1, b = 1, c = 1), arcs = as_arcs(own)), class = "bn")
  )
  if (requireNamespace("igraph", quietly = TRUE)) forms <- c(forms, list(igraph::as.igraph(own)))
  if (requireNamespace("graph", quietly = TRUE)) forms <- c(forms, list(as_graphNEL(own)))
  for (graph in forms) {
    fit <- suppressWarnings(fritl(data, graph = graph))
    expect_identical(c(fit$variables, edge_text(fit)), c("a", "b", "c", "b --> a"))
  }
  expect_identical(edge_text(suppressWarnings(fritl(data, graph = as_arcs(own)))), "b --> a")
})

test_that("answers to the questions become knowledge", {
  needs_python()
  noise <- withr::with_seed(1, matrix(stats::rnorm(3000), 1000))
  data <- data.frame(a = noise[, 1], b = rowSums(noise[, 1:2]), c = rowSums(noise))
  fit <- fritl(data, knowledge = list(forbidden = list(c("a", "c"))))
  asked <- questions(fit, 2)
  expect_match(asked$text, "^Does [abc] come before [abc]")
  expect_identical(best_experiment(fit)$variable, "b")
  known <- with_answers(fit, asked, asked$a < asked$b)
  expect_length(known$forbidden, 3)
  expect_setequal(edge_text(fritl(data, knowledge = known)), c("a --> b", "b --> c"))
  expect_length(with_answers(fit, asked, c(NA, NA))$forbidden, 1)
})
