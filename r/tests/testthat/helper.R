# Where FRITL_PYTHON names a Python, failing to start it is a failure and not a reason to skip.
needs_python <- function() {
  testthat::skip_if_not(
    nzchar(Sys.getenv("FRITL_PYTHON")) || fritl_ready(), "no Python with fritl_bridge was found"
  )
}

# a --> b --> c
chain <- function(rows = 1000, names = c("a", "b", "c")) {
  noise <- withr::with_seed(1, matrix(stats::runif(3 * rows), rows))
  data <- as.data.frame(noise %*% rbind(c(1, 0.8, 0.56), c(0, 1, 0.7), c(0, 0, 1)))
  stats::setNames(data, names)
}

quick_fit <- function(data = chain(), ...) fritl(data, stop_after = "regression", ...)

edge_text <- function(x) paste(x$edges$from, x$edges$type, x$edges$to)

# A graph from edges such as "a --> b", each shown to be direct, and the children of each latent.
graph_of <- function(variables, edges = character(), latents = list()) {
  file <- withr::local_tempfile(fileext = ".json")
  edge <- function(words) {
    list(
      from = words[[1]], type = words[[2]], to = words[[3]], stage = "truth",
      direct = words[[2]] == "-->"
    )
  }
  latent <- function(name) list(name = name, children = latents[[name]], stage = "truth")
  jsonlite::write_json(auto_unbox = TRUE, path = file, list(
    format = 1, variables = variables, edges = lapply(strsplit(edges, " "), edge),
    latents = lapply(names(latents), latent)
  ))
  load_result(file)
}

every_mark <- function() {
  graph_of(letters[1:6], c("a o-o b", "b o-> c", "c --> d", "a <-> e"), list(L1 = c("c", "d")))
}
