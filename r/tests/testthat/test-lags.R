needs_python()

over_time <- function() {
  edge <- function(from, to, ..., type = "-->") {
    list(from = from, to = to, type = type, direct = type == "-->", ...)
  }
  file <- withr::local_tempfile(fileext = ".json")
  jsonlite::write_json(auto_unbox = TRUE, path = file, list(
    format = 2, variables = c("rain", "flow", "gate"),
    edges = list(
      edge("rain", "rain", lag = 1, effect = 0.6, confidence = 0.999),
      edge("rain", "flow", effect = 1.5, form = "curved", confidence = 0.92, found_by = "fci"),
      edge("flow", "rain", lag = 2, evidence = list(reason = "It fits.")),
      edge("gate", "flow", type = "o->", evidence = list(sign = -1))
    ),
    latents = list(list(name = "L1", children = c("rain", "flow"), confidence = 0.75))
  ))
  load_result(file)
}

test_that("the table and the summary give lags, forms and confidences", {
  graph <- over_time()
  expect_identical(graph$edges$lag, c(1L, 0L, 2L, 0L, 0L, 0L))
  expect_identical(graph$edges$confidence, c(0.999, 0.92, NA, NA, 0.75, 0.75))
  expect_identical(which(graph$edges$form == "curved"), 2L)
  expect_output(print(summary(graph)), "flow --> rain (lag 2): It fits.", fixed = TRUE)
})

test_that("exports keep a lagged edge out of the present", {
  graph <- over_time()
  expect_warning(converted <- igraph::as.igraph(graph), "rain_lag1", class = "fritl_lossy_export")
  expect_true(igraph::is_dag(converted))
  file <- withr::local_tempfile(fileext = ".rds")
  expect_warning(save_result(graph, file), "rain_lag1")
  expect_identical(
    igraph::as_data_frame(converted, "both"), igraph::as_data_frame(readRDS(file), "both")
  )
  dag <- unclass(suppressWarnings(as_amat(graph, "dag")))
  expect_identical(unname(dag["rain", c("rain", "flow", "flow_lag2")]), c(0, 0, 1))
  expect_identical(unclass(suppressWarnings(as_amat(graph)))["rain_lag1", "rain"], 2)
})

test_that("the plot writes them", {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  plot(over_time(), effects = TRUE)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  texts <- unlist(lapply(calls, function(call) if (call[[1]]$name == "C_text") call[[3]]))
  expected <- c("L1 75%", "lag 1, 0.6, >99%", "1.5\n92%", "lag 2", "(-)", "curved effect")
  expect_identical(setdiff(expected, texts), character())
})

test_that("a saved picture takes a size and effects", {
  file <- withr::local_tempfile(fileext = ".svg")
  save_result(over_time(), file, effects = TRUE, size = c(3, 4))
  for (text in c("width=\"216pt\"", "1.5<")) expect_match(readLines(file), text, all = FALSE)
})
