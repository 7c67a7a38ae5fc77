#' See how well the model fits
#'
#' Draws each edge's curve with its 95% band, and each continuous noise's shape. Grey points are the
#' rows' partial residuals, and orange ones their means, which should follow the curve. A noise's
#' fitted density stands over a histogram of the residuals and beside a dashed Gaussian.
#'
#' @param x A result of [fritl()].
#' @param data The table that it was fitted to; see [fritl_model]. Without any rows, the curves and
#'   shapes are drawn alone.
#' @return The overall statement of fit that heads the picture, invisibly.
#' @examplesIf fritl_ready()
#' set.seed(1)
#' dose <- runif(500)
#' plot_fit(fritl(data.frame(dose, response = 3 * dose^2 + runif(500))))
#' @export
plot_fit <- function(x, data = NULL) {
  parts <- ask_about_rows("fit_panels", x, data)
  count <- length(parts$curves) + length(parts$shapes)
  heading <- strwrap(parts$statement, 13 * grDevices::dev.size()[[1]])
  # More panels than this go on further pages.
  grid <- grDevices::n2mfrow(min(max(count, 1), 16))
  before <- graphics::par(
    mfrow = grid, mar = c(3, 3, 2, 0.5), mgp = c(1.8, 0.6, 0), bty = "l", cex.main = 1,
    oma = c(0, 0, length(heading) + 0.5, 0)
  )
  on.exit(graphics::par(before))
  for (curve in parts$curves) draw_curve(lapply(curve, unlist))
  for (shape in parts$shapes) draw_shape(lapply(shape, unlist))
  if (count == 0) graphics::plot.new()
  graphics::mtext(paste(heading, collapse = "\n"), outer = TRUE, cex = 0.8 * graphics::par("cex"))
  invisible(parts$statement)
}

draw_curve <- function(curve) {
  low <- curve$mean - curve$reach
  high <- curve$mean + curve$reach
  has_levels <- length(curve$levels) > 0
  margin <- if (has_levels) 0.4 * min(diff(curve$grid)) else 0
  plot(
    range(curve$grid) + c(-margin, margin),
    range(curve$mean, stats::quantile(c(curve$y, low, high), c(0.003, 0.997))),
    type = "n", main = curve$title, xlab = curve$axes[[1]], ylab = curve$axes[[2]],
    xaxt = if (has_levels) "n" else "s"
  )
  # Spread evenly within each level, without touching R's random numbers.
  across <- curve$x + margin * ((seq_along(curve$x) * 0.618) %% 1 - 0.5)
  graphics::points(across, curve$y, pch = 16, cex = 0.4, col = "grey75")
  if (has_levels) {
    graphics::axis(1, curve$grid, curve$levels)
    graphics::segments(curve$grid, low, curve$grid, high, col = undetermined, lwd = 2)
    graphics::points(curve$grid, curve$mean, pch = 3, cex = 2, col = undetermined)
  } else {
    band <- grDevices::adjustcolor(undetermined, 0.25)
    graphics::polygon(c(curve$grid, rev(curve$grid)), c(low, rev(high)), col = band, border = NA)
    graphics::lines(curve$grid, curve$mean, col = undetermined, lwd = 2)
  }
  graphics::points(as.double(curve$bin_x), curve$bin_y, pch = 16, cex = 0.8, col = hidden)
}

draw_shape <- function(shape) {
  bars <- if (length(shape$residuals) > 0) graphics::hist(shape$residuals, 30, plot = FALSE)
  plot(
    range(shape$grid), c(0, max(shape$density, bars$density, 0.4)),
    type = "n", main = paste("Noise of", shape$variable), xlab = "standard deviations",
    ylab = "density"
  )
  if (!is.null(bars)) plot(bars, freq = FALSE, add = TRUE, col = "grey85", border = NA)
  graphics::lines(shape$grid, stats::dnorm(shape$grid), col = ink, lty = "dashed")
  graphics::lines(shape$grid, shape$density, col = undetermined, lwd = 2)
}
