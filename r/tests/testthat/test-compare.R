needs_python()
skip_if_not_installed("pcalg")

test_that("engines that agree have no differences", {
  comparison <- compare_fci(chain(), stop_after = "regression")
  expect_true(comparison$identical)
  expect_identical(nrow(as.data.frame(comparison)), 0L)
  expect_false(comparison$agreement$final_changes)
  expect_identical(edge_text(comparison$results$pcalg), c("a --> b", "b --> c"))
})

test_that("each difference comes with its origin and separating sets", {
  comparison <- suppressWarnings(compare_fci(swiss, stop_after = "fci"))
  expect_false(comparison$identical)
  expect_output(print(comparison), "difference")
  missing <- subset(comparison$differences, is.na(first_edge) | is.na(second_edge))[1, ]
  expect_true(missing$origin %in% c("skeleton", "possible-dsep"))
  set <- missing$separating_sets[[1]][1, ]
  at <- function(names) match(names, names(swiss))
  statistics <- list(C = stats::cor(swiss), n = nrow(swiss))
  expected <- pcalg::gaussCItest(at(set$a), at(set$b), at(set$given[[1]]), statistics)
  expect_equal(set$p_value, expected)
})
