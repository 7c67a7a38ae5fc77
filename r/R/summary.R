#' @rdname fritl_result
#' @export
summary.fritl_graph <- function(object, ...) {
  stages <- lapply(object[["stages"]], function(graph) {
    types <- graph$edges$type[!graph$edges$latent]
    c(table(factor(types, c("-->", "o->", "o-o", "<->"))), latents = length(graph$latents))
  })
  structure(
    list(graph = object, stages = do.call(rbind, stages)),
    class = "summary.fritl_graph"
  )
}

#' @export
print.summary.fritl_graph <- function(x, ...) {
  graph <- x$graph
  print(graph)
  print_items("Evidence", evidence_lines(graph))
  print_table("Edges after each stage", x$stages)
  checks <- graph[["diagnostics"]]
  print_table("Noise (non-Gaussian shapes show directions)", checks$noise, row.names = FALSE)
  print_table("Dependence that the graph leaves unexplained", checks$dependence, row.names = FALSE)
  print_table("Effects that look nonlinear", checks$nonlinearity, row.names = FALSE)
  print_items("Warnings", graph[["warnings"]])
  print_items("Settings", assignments(Filter(is.atomic, graph[["settings"]]), "="))
  print_items("Versions", assignments(graph[["versions"]], " "))
  invisible(x)
}

evidence_lines <- function(graph) {
  edges <- with_all_columns(graph$edges)
  subjects <- ifelse(edges$latent, edges$from, edge_names(edges))
  unique(sprintf("%s: %s", subjects, edges$reason)[nzchar(edges$reason)])
}

edge_names <- function(edges) {
  when <- ifelse(edges$lag > 0, sprintf(" (lag %d)", edges$lag), "")
  sprintf("%s %s %s%s", edges$from, edges$type, edges$to, when)
}

assignments <- function(values, sign) {
  values <- unlist(values)
  if (length(values) > 0) toString(paste0(names(values), sign, values))
}

print_items <- function(title, items) {
  if (length(items) > 0) {
    writeLines(c("", title, strwrap(items, indent = 2, exdent = 4)))
  }
}

print_table <- function(title, table, ...) {
  if (NROW(table) > 0) {
    writeLines(c("", title))
    print(table, digits = 3, ...)
  }
}
