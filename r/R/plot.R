#' Draw a causal graph
#'
#' Causes stand above their effects. Each end of an edge has its true mark: an arrowhead, a circle,
#' or a plain tail. Measured variables are boxes, and latents are dashed orange ovals. A dashed
#' arrow is a cause that may act through other variables, and a wavy one is a curved effect. Labels
#' give an edge's lag, its confidence in percent, and for an `o->` edge whether its ends rise
#' together (+) or not (-). A loop is a variable's effect on its own later values.
#'
#' A result carries the layout of its final graph, up to 100 edges. Drawing a larger graph, or one
#' of the `stages`, asks Python for the layout.
#'
#' @param x A result of [fritl()], one of its `stages`, or a [consensus()].
#' @param effects Whether to write each effect size on its edge.
#' @param key Whether to explain the kinds of line below the graph.
#' @param main A title.
#' @param ... Passed to [graphics::title()].
#' @return `x`, invisibly.
#' @examplesIf fritl_ready()
#' fit <- fritl(quakes[c("depth", "mag", "stations")], stop_after = "regression")
#' plot(fit, effects = TRUE)
#' plot(fit$stages$fci, main = "FCI alone")
#' @export
plot.fritl_graph <- function(x, effects = FALSE, key = TRUE, main = NULL, ...) {
  view <- view_of(x)
  layout <- view$layout %or% new_layout(call_python("layout", list(saved = view$json)))
  edges <- with_all_columns(x$edges)
  kinds <- edge_kinds(edges)
  curved <- edges$form == "curved"
  entries <- place_key(if (key) c(kinds, if (any(curved)) "curved"), layout)
  if (isTRUE(x[["partial"]])) main <- paste(c(main, "(partial: out of time)"), collapse = " ")

  margins <- graphics::par(mar = c(0.5, 0.5, if (is.null(main)) 0.5 else 2.5, 0.5), xpd = NA)
  on.exit(graphics::par(margins))
  zoom <- open_canvas(
    range(0, layout$width, entries$x, entries$right), max(layout$height, entries$y + 6)
  )
  graphics::title(main, ...)
  Map(draw_edge, layout$routes, kinds, zoom, curved)
  latents <- names(x$latents)
  confidence <- confidence_text(edges$confidence[match(latents, edges$from)])
  nodes <- c(x$variables, trimws(paste(latents, confidence)))
  for (index in seq_along(nodes)) {
    draw_node(layout$boxes[index, ], nodes[[index]], index > length(x$variables), zoom)
  }
  labels <- edge_labels(edges, effects)
  loops <- edges$from == edges$to
  for (same in split(which(loops), edges$from[loops])) {
    label_loop(layout$routes[[same[[1]]]], labels[same], zoom)
  }
  label_edges(replace(labels, loops, list(character())), layout, zoom)
  for (row in seq_len(nrow(entries))) {
    at <- entries[row, ]
    draw_edge(cbind(at$x + c(0, key_line), at$y), at$kind, zoom)
    draw_text(at$x + key_line + 5, at$y, line_styles[at$kind, "meaning"], 8 * zoom, adj = c(0, 0.4))
  }
  invisible(x)
}

new_layout <- function(layout) {
  if (!is.null(layout)) {
    layout$boxes <- records_frame(layout$boxes, x = 0, y = 0, width = 0, height = 0)
    layout$routes <- lapply(layout$routes, function(xy) matrix(unlist(xy), ncol = 2, byrow = TRUE))
  }
  layout
}

# The rows of `line_styles`.
edge_kinds <- function(edges) {
  kinds <- edges$type
  kinds[kinds == "-->" & !edges$direct] <- "indirect"
  kinds[edges$latent] <- "latent"
  kinds
}

key_line <- 28

# Rows of entries under the graph. Plain arrows alone need no key.
place_key <- function(kinds, layout) {
  kinds <- if (!all(kinds == "-->")) intersect(rownames(line_styles), kinds)
  widths <- key_line + 18 + 3.9 * nchar(line_styles[kinds, "meaning"])
  room <- max(layout$width, 260)
  x <- row <- numeric(length(kinds))
  for (index in seq_along(kinds)[-1]) {
    next_x <- x[[index - 1]] + widths[[index - 1]]
    fits <- next_x + widths[[index]] <= room
    x[[index]] <- if (fits) next_x else 0
    row[[index]] <- row[[index - 1]] + !fits
  }
  x <- x + (layout$width - max(0, x + widths)) / 2
  list2DF(list(
    kind = as.character(kinds), x = x, right = x + widths, y = layout$height + 26 + 15 * row
  ))
}

# One unit is a point of the layout, with y growing downwards. Returns the magnification.
open_canvas <- function(across, down) {
  graphics::plot.new()
  points <- 72 * graphics::par("pin")
  zoom <- min(points / (c(diff(across), down) + 4), 1.6)
  reach <- points / zoom / 2
  graphics::plot.window(
    mean(across) + c(-1, 1) * reach[[1]], down / 2 + c(1, -1) * reach[[2]],
    xaxs = "i", yaxs = "i"
  )
  zoom
}

confidence_text <- function(confidence) {
  text <- sprintf("%.0f%%", 100 * confidence)
  text[confidence > 0.99] <- ">99%"
  text[confidence < 0.01] <- "<1%"
  replace(text, is.na(confidence), "")
}

# The lines to write on each edge.
edge_labels <- function(edges, effects) {
  lapply(split(edges, seq_len(nrow(edges))), function(edge) {
    sizes <- c(edge$effect, edge$alternative_effect)
    lines <- c(
      if (edge$lag > 0) paste("lag", edge$lag),
      if (effects) paste(signif(sizes[!is.na(sizes)], 2), collapse = " or "),
      if (!is.na(edge$sign)) c("(-)", "(+)")[[1 + (edge$sign > 0)]],
      confidence_text(edge$confidence)
    )
    lines[nzchar(lines) & !edge$latent]
  })
}

# A variable's lags on itself share one loop, with a line for each beside it.
label_loop <- function(route, labels, zoom) {
  text <- paste(vapply(labels, toString, ""), collapse = "\n")
  draw_text(max(route[, 1]) + 4, mean(route[, 2]), text, 8 * zoom, adj = c(0, 0.5))
}

# Each label goes where its edge is furthest from the nodes, other edges and earlier labels.
label_edges <- function(labels, layout, zoom) {
  points <- lapply(layout$routes, evenly)
  taken <- matrix(0, 0, 2)
  for (index in which(lengths(labels) > 0)) {
    lines <- labels[[index]]
    half <- c(2.3 * max(nchar(lines)) + 1, 4.8 * length(lines))
    spots <- points[[index]]
    covers <- function(others, margin) {
      near <- function(axis) abs(outer(spots[, axis], others[, axis], "-")) < half[[axis]] + margin
      rowSums(near(1) & near(2))
    }
    cost <- covers(do.call(rbind, c(points[-index], list(taken))), 1) +
      20 * covers(layout$routes[[index]][c(1, nrow(layout$routes[[index]])), ], 9) +
      abs(seq(-0.5, 0.5, length.out = nrow(spots)))
    at <- spots[which.min(cost), ]
    outline <- expand.grid(at[[1]] + seq(-half[[1]], half[[1]]), at[[2]] + c(-1, 1) * half[[2]])
    taken <- rbind(taken, as.matrix(outline))
    graphics::rect(at[[1]] - half[[1]], at[[2]] - half[[2]], at[[1]] + half[[1]],
                   at[[2]] + half[[2]], col = "white", border = NA)
    draw_text(at[[1]], at[[2]], paste(lines, collapse = "\n"), 8 * zoom)
  }
}
