# Nodes, edges and marks, in points of the layout. `zoom` is how large such a point is on the page.

# The same colours as in Python's pictures.
ink <- "#26303b"
undetermined <- "#1f6fb5"
hidden <- "#c25e00"

line_styles <- data.frame(
  row.names = c("-->", "indirect", "latent", "<->", "o->", "o-o"),
  first = c("tail", "tail", "tail", "arrow", "circle", "circle"),
  last = c("arrow", "arrow", "arrow", "arrow", "arrow", "circle"),
  colour = c(ink, ink, hidden, hidden, undetermined, undetermined),
  dashes = c("solid", "32", "solid", "solid", "solid", "solid"),
  meaning = c(
    "causes", "causes, perhaps indirectly", "from a latent (unmeasured)", "share a hidden cause",
    "cause, hidden cause or both", "undetermined"
  )
)

draw_edge <- function(route, kind, zoom) {
  style <- line_styles[kind, ]
  last <- nrow(route)
  first_end <- mark_shape(style$first, route[1, ], route[2, ])
  last_end <- mark_shape(style$last, route[last, ], route[last - 1, ])
  route[c(1, last), ] <- rbind(first_end$stop, last_end$stop)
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
