needs_python()

# The polygons that a plot really drew, from the device's display list.
drawn_polygons <- function(graph) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  plot(graph, key = FALSE)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  polygons <- Filter(function(call) identical(call[[1]]$name, "C_polygon"), calls)
  lapply(polygons, function(call) list(x = call[[2]], y = call[[3]], fill = call[[4]]))
}

test_that("each end of each edge carries its true mark, and latents look different", {
  graph <- every_mark()
  nodes <- c(graph$variables, names(graph$latents))
  shapes <- drawn_polygons(graph)
  boxes <- utils::tail(shapes, length(nodes))
  nearest <- function(mark) {
    gap <- function(at, span) max(min(span) - mean(at), mean(at) - max(span), 0)
    nodes[[which.min(vapply(boxes, function(box) gap(mark$x, box$x) + gap(mark$y, box$y), 0))]]
  }
  marks <- vapply(utils::head(shapes, -length(nodes)), function(mark) {
    paste(if (length(mark$x) == 3) "arrow" else "circle", nearest(mark))
  }, "")
  expect_identical(marks, c(
    "circle a", "circle b", "circle b", "arrow c", "arrow d", "arrow a", "arrow e",
    "arrow c", "arrow d"
  ))
  fills <- vapply(boxes, `[[`, "", "fill")
  expect_identical(fills != fills[[1]], nodes == "L1")
})

test_that("a stage can be drawn, and the device's settings are kept", {
  withr::local_pdf(NULL)
  before <- graphics::par("mar", "xpd")
  fit <- quick_fit()
  expect_invisible(plot(fit, effects = TRUE, main = "Chain"))
  expect_identical(graphics::par("mar", "xpd"), before)
  expect_length(drawn_polygons(fit$stages$fci), 4 + 3)
})
