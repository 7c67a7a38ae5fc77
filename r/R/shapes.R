# Nodes, edges and marks, in points of the layout. `zoom` is how large such a point is on the page.

# The same colours as in Python's pictures.
ink <- "#26303b"
undetermined <- "#1f6fb5"
hidden <- "#c25e00"

line_styles <- data.frame(
  row.names = c("-->", "indirect", "latent", "<->", "o->", "o-o", "curved"),
  first = c("tail", "tail", "tail", "arrow", "circle", "circle", "tail"),
  last = c("arrow", "arrow", "arrow", "arrow", "arrow", "circle", "arrow"),
  colour = c(ink, ink, hidden, hidden, undetermined, undetermined, ink),
  dashes = c("solid", "32", "solid", "solid", "solid", "solid", "solid"),
  meaning = c(
    "causes", "causes, perhaps indirectly", "from a latent (unmeasured)", "share a hidden cause",
    "cause, hidden cause or both", "undetermined", "curved effect"
  )
)

draw_edge <- function(route, kind, zoom, wavy = kind == "curved") {
  style <- line_styles[kind, ]
  last <- nrow(route)
  first_end <- mark_shape(style$first, route[1, ], route[2, ])
  last_end <- mark_shape(style$last, route[last, ], route[last - 1, ])
  route[c(1, last), ] <- rbind(first_end$stop, last_end$stop)
  if (wavy) route <- waved(route)
  # The pale margin shows which of two crossing edges goes where.
  graphics::lines(route, col = "white", lwd = 4.5 * zoom, lend = "butt")
  graphics::lines(route, col = style$colour, lwd = 1.5 * zoom, lty = style$dashes, lend = "butt")
  for (end in list(first_end, last_end)) {
    if (end$mark == "arrow") graphics::polygon(end$outline, col = style$colour, border = NA)
    if (end$mark == "circle") {
      graphics::polygon(end$outline, col = "white", border = style$colour, lwd = 1.5 * zoom)
    }
  }
}

# The route with ripples, which die out before the mark at its end.
waved <- function(route) {
  step <- 0.7
  points <- evenly(route, step)
  along <- step * (seq_len(nrow(points)) - 1)
  forward <- diff(points)[c(1, seq_len(nrow(points) - 1)), ] / step
  height <- 1.7 * pmin(along / 3, rev(along) / 3, 1) * sin(2 * pi * along / 7)
  rbind(points + height * cbind(forward[, 2], -forward[, 1]), route[nrow(route), ])
}

# Points along a route, a step apart.
evenly <- function(route, step = 2) {
  along <- c(0, cumsum(sqrt(rowSums(diff(route)^2))))
  steps <- seq(0, max(along), by = step)
  apply(route, 2, function(coordinate) stats::approx(along, coordinate, steps, ties = mean)$y)
}

# The outline of the mark at `tip`, and where the line coming from `inner` should stop.
mark_shape <- function(mark, tip, inner) {
  inward <- (inner - tip) / sqrt(sum((inner - tip)^2))
  side <- 3.2 * c(inward[[2]], -inward[[1]])
  list(
    mark = mark,
    stop = tip + if (mark == "tail") 0 else 7 * inward,
    outline = switch(mark,
      arrow = rbind(tip, tip + 8 * inward + side, tip + 8 * inward - side),
      circle = rounded_box(tip + 4.4 * inward, c(6.6, 6.6), 3.3)
    )
  )
}

draw_node <- function(box, name, latent, zoom) {
  graphics::polygon(
    rounded_box(c(box$x, box$y), c(box$width, box$height), if (latent) box$height / 2 else 3),
    col = if (latent) "#fff4e6" else "#f1f4f8", border = if (latent) hidden else ink,
    lty = if (latent) "32" else "solid", lwd = 1.3 * zoom
  )
  name <- gsub("[[:cntrl:]]", " ", name)
  size <- 11 * zoom
  width <- graphics::strwidth(name, cex = text_scale(size))
  draw_text(box$x, box$y, name, size * min(1, (box$width - 8) / width))
}

rounded_box <- function(centre, size, radius) {
  angles <- rep(0:3, each = 9) * pi / 2 + seq(0, pi / 2, length.out = 9)
  corners <- cbind(rep(c(1, -1, -1, 1), each = 9), rep(c(1, 1, -1, -1), each = 9))
  t(centre + t(corners) * (size / 2 - radius) + radius * rbind(cos(angles), sin(angles)))
}

draw_text <- function(x, y, text, size, ...) {
  graphics::text(x, y, text, cex = text_scale(size), col = ink, ...)
}

# Devices refuse a font below one point.
text_scale <- function(size) max(size, 1) / (graphics::par("ps") * graphics::par("cex"))
