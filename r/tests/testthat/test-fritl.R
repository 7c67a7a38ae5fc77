needs_python()

test_that("a chain is recovered, with effects in the data's units", {
  fit <- quick_fit()
  expect_identical(edge_text(fit), c("a --> b", "b --> c"))
  expect_equal(fit$edges$effect, c(0.8, 0.7), tolerance = 0.1)
  expect_identical(edge_text(fit$stages$fci), c("a o-o b", "b o-o c"))
  expect_identical(fit$changes$after, edge_text(fit))
})

test_that("Python gives the very same result for the same data and seed", {
  numbers <- withr::local_tempfile()
  python <- run_python(current_server()$python, c("-W", "ignore", "-c", "
import json, sys
import fritl_bridge as fb
data, _ = fb.simulate(variables=5, rows=800, indegree=1, latent_ratio=0.2, seed=3)
data.to_numpy().T.copy().tofile(sys.argv[1])
print(json.dumps(fb.fritl(data, seed=7).to_dict()))", numbers))
  fit <- suppressWarnings(fritl(matrix(readBin(numbers, "double", 4000), ncol = 5), seed = 7))
  expect_gt(nrow(fit$edges), 0)
  expect_identical(view_of(fit)$json, trimws(python$stdout))
  expect_setequal(fit$diagnostics$noise$variable, fit$variables)
  expect_false(anyNA(fit$diagnostics$noise))
  expect_equal(nrow(fit$diagnostics$fci), choose(length(fit$variables), 2))
})

test_that("the arguments have Python's names and defaults", {
  python <- run_python(current_server()$python, c("-c", "
import inspect, json
import fritl_bridge as fb
print(json.dumps({
    name: {
        p.name: p.default for p in inspect.signature(getattr(fb, name)).parameters.values()
        if p.default is not p.empty and p.name != 'progress'
    }
    for name in ('fritl', 'bootstrap', 'compare_fci')
}))"))
  expected <- simplified(jsonlite::parse_json(python$stdout))
  for (name in names(expected)) {
    ours <- formals(name)
    ours <- lapply(ours[!names(ours) %in% c("data", "...", "progress")], eval)
    expect_equal(ours, expected[[name]][names(ours)])
  }
  # The options for reading a table pass through the dots.
  reading <- c(
    "columns", "drop_columns", "drop_missing", "missing_values", "group_by", "standardize",
    "header", "skip_rows", "delimiter", "decimal", "encoding", "sheet"
  )
  expect_setequal(setdiff(names(expected$fritl), names(formals(fritl))), reading)
})

test_that("the pcalg engine works", {
  skip_if_not_installed("pcalg")
  fit <- quick_fit(engine = "pcalg")
  expect_identical(edge_text(fit), c("a --> b", "b --> c"))
  expect_true(packageVersion("pcalg") == fit$versions[["pcalg"]])
})

test_that("without pcalg, its engine says what to install", {
  skip_if(requireNamespace("pcalg", quietly = TRUE), "pcalg is installed")
  expect_error(quick_fit(engine = "pcalg"), "install.*pcalg", class = "fritl_missing_runtime")
})

test_that("knowledge comes as lists, tables or a file", {
  with_knowledge <- function(known) edge_text(fritl(chain(), stop_after = "fci", knowledge = known))
  expect_identical(with_knowledge(list(tiers = list(c("a", "b"), "c")))[[2]], "b o-> c")
  expect_identical(with_knowledge(list(forbidden = list(c("c", "b"))))[[2]], "b o-> c")
  file <- withr::local_tempfile(lines = c("/knowledge", "requiredirect", "a b"))
  forms <- list(
    list(c("a", "b")), c("a", "b"), cbind("a", "b"), c(to = "b", from = "a"),
    data.frame(to = factor("b"), from = "a"), data.frame(cause = "a", effect = "b")
  )
  for (known in c(file, lapply(forms, function(form) list(required = form)))) {
    expect_identical(with_knowledge(known)[[1]], "a --> b")
  }
  expect_error(with_knowledge(list(tiers = list("a", "zz"))), "zz", class = "fritl_input_error")
})

test_that("a PAG of one's own replaces the search", {
  own <- graph_of(c("c", "a", "b"), c("a o-> b", "c o-> b"))
  for (pag in list(own, as_amat(own), unclass(as_amat(own)))) {
    expect_setequal(edge_text(fritl(chain(), pag = pag, stop_after = "fci")), edge_text(own))
  }
  expect_error(quick_fit(pag = structure(diag(3), type = "cpdag")), class = "fritl_input_error")
  skip_if_not_installed("pcalg")
  found <- pcalg::fci(list(C = cor(chain()), n = 1000), pcalg::gaussCItest, 0.01, c("a", "b", "c"))
  expect_identical(edge_text(quick_fit(pag = found)), c("a --> b", "b --> c"))
})

test_that("the time limit gives a partial result that says so", {
  expect_warning(
    fit <- fritl(endless(), preset = "paper", time_limit = 0.5), "time limit",
    class = "fritl_warning"
  )
  expect_true(fit$partial)
  expect_output(print(summary(fit)), "PARTIAL")
  expect_warning(igraph::as.igraph(fit), "partial")
  expect_false(quick_fit(time_limit = Inf, depth = Inf)$partial)
})

test_that("progress comes as messages, and only when asked for or interactive", {
  expect_match(capture_messages(quick_fit(progress = TRUE)), "regression.*%", all = FALSE)
  expect_silent(quick_fit(progress = FALSE))
})

test_that("bad options are R errors", {
  expect_error(quick_fit(alpha = 2), "alpha", class = "fritl_input_error")
  expect_error(quick_fit(alpah = 0.1), "alpah", class = "fritl_input_error")
  expect_error(quick_fit(depth = NA), "depth", class = "fritl_input_error")
  expect_error(quick_fit(chain(), 0.01), "by its name", class = "fritl_input_error")
  expect_error(quick_fit(knowledge = mean), "function", class = "fritl_input_error")
})

test_that("R's random numbers are left alone", {
  withr::local_seed(5)
  before <- .Random.seed
  stop_server()
  expect_true(fritl_ready())
  expect_identical(.Random.seed, before)
})
