# The user's own graph, from R's classes to a form that Python reads.
plain_graph <- function(graph) {
  if (inherits(graph, "fritl_graph")) {
    view_of(graph)$json
  } else if (is_string(graph)) {
    # One of dagitty's objects is its text.
    sub("^~/", path.expand("~/"), as.vector(unclass(graph)))
  } else if (inherits(graph, "igraph")) {
    igraph_table(graph)
  } else if (inherits(graph, "bn")) {
    with_nodes(as.data.frame(graph$arcs), names(graph$nodes))
  } else if (inherits(graph, "graphNEL")) {
    matrix_table(methods::as(graph, "matrix"))
  } else if (inherits(graph, "fciAlgo")) {
    marks_text(graph@amat)
  } else if (is.matrix(graph) && !is.character(graph)) {
    matrix_graph(graph)
  } else if (is.data.frame(graph) || is.matrix(graph)) {
    plain_value(graph, "graph")
  } else if (is.list(graph)) {
    graph
  } else {
    abort_input("graph cannot be an object of class ", class(graph)[[1]], ".")
  }
}

# A row with no `to` names a variable that may have no edge.
with_nodes <- function(edges, nodes) {
  alone <- edges[rep(NA_integer_, length(nodes)), , drop = FALSE]
  alone$from <- nodes
  lapply(rbind(alone, edges), function(column) I(as.character(column)))
}

igraph_table <- function(graph) {
  edges <- igraph::as_data_frame(graph)
  if (!igraph::is_directed(graph)) edges$type <- rep("o-o", nrow(edges))
  nodes <- igraph::V(graph)$name
  edges$latent <- edges$from %in% nodes[as.logical(igraph::V(graph)$latent)]
  with_nodes(edges[intersect(c("from", "to", "type", "lag", "latent"), names(edges))], nodes)
}

matrix_graph <- function(graph) {
  if (nrow(graph) != ncol(graph) || is.null(rownames(graph))) {
    abort_input("As a matrix, graph must be square and have the variables as its row names.")
  }
  type <- if (inherits(graph, "amat")) attr(graph, "type") else "arcs"
  if (type %in% c("dag", "cpdag")) {
    # pcalg has the causes in the columns.
    matrix_table(t(unclass(graph)), rownames(graph))
  } else if (type == "arcs" && all(graph %in% 0:1)) {
    matrix_table(graph)
  } else {
    marks_text(graph)
  }
}

# Causes in rows. An arc each way is an edge whose direction is open.
matrix_table <- function(arcs, nodes = rownames(arcs)) {
  ends <- which(arcs != 0, arr.ind = TRUE)
  is_open <- arcs[ends[, 2:1, drop = FALSE]] != 0
  edges <- data.frame(
    from = nodes[ends[, 1]], to = nodes[ends[, 2]], type = c("-->", "o-o")[1 + is_open]
  )
  with_nodes(edges, nodes)
}

# pcalg's amat.pag, as the file that Python reads.
marks_text <- function(marks) {
  marks <- matrix(as.integer(marks), nrow(marks), dimnames = rep(list(rownames(marks)), 2))
  paste0(utils::capture.output(utils::write.csv(marks)), "\n", collapse = "")
}
