needs_python()

# Copying these marks would make x --> y look unconfounded.
instrument <- graph_of(c("w", "x", "y"), c("w --> x", "x --> y"), list(L1 = c("x", "y")))
fork <- graph_of(c("w", "z", "x", "y"), c("w --> x", "z --> x", "z --> y", "x --> y"))

test_that("the coding is pcalg's", {
  amat <- expect_silent(methods::as(graph_of(c("a", "b", "c"), c("a o-> b", "b --> c")), "amat"))
  expect_s3_class(amat, "amat")
  expect_equal(c(amat), c(0, 1, 0, 2, 0, 3, 0, 2, 0))
  expect_equal(c(as_amat(instrument, "dag")["y", ]), c(w = 0, x = 1, y = 0, L1 = 1))
})

test_that("what is lost or cannot be said is reported", {
  expect_warning(as_amat(instrument), "L1.*x --> y.*w --> y", class = "fritl_lossy_export")
  expect_error(as_amat(every_mark(), "dag"), "a o-o b", class = "fritl_input_error")
  unclosed <- graph_of(c("a", "b", "c"), c("a --> b", "b o-o c"))
  expect_warning(as_amat(unclosed), "circle at b[.]", class = "fritl_lossy_export")
})

test_that("pcalg accepts no set for an edge with a confounder, and the right one without", {
  skip_if_not_installed("pcalg")
  confounded <- suppressWarnings(as_amat(instrument))
  expect_false(pcalg::gac(confounded, 2, 3, NULL, "pag")$gac)
  expect_false(pcalg::gac(confounded, 2, 3, 1, "pag")$gac)
  expect_false(pcalg::gac(as_amat(instrument, "dag"), 2, 3, NULL, "dag")$gac)
  for (type in c("pag", "dag")) {
    expect_true(pcalg::gac(as_amat(fork, type), 3, 4, 2, type)$gac)
    expect_false(pcalg::gac(as_amat(fork, type), 3, 4, NULL, type)$gac)
  }
})

test_that("every set that pcalg accepts gives the true effect, on random confounded models", {
  skip_if_not_installed("pcalg")
  withr::local_seed(1)
  names <- letters[1:5]
  biases <- numeric()
  for (model in 1:12) {
    effects <- matrix(0, 6, 6)
    effects[1:5, 1:5][lower.tri(diag(5))] <- stats::rbinom(10, 1, 0.5)
    children <- sort(sample(2:5, 2))
    effects[children, 6] <- 1
    at <- which(effects[, 1:5] != 0, arr.ind = TRUE)
    edges <- sprintf("%s --> %s", names[at[, 2]], names[at[, 1]])
    amat <- suppressWarnings(as_amat(graph_of(names, edges, list(L1 = names[children]))))
    total <- solve(diag(6) - effects * stats::runif(36, 0.4, 1))
    covariance <- tcrossprod(total)
    for (pair in utils::combn(5, 2, simplify = FALSE)) {
      others <- setdiff(seq_len(pair[[2]]), pair)
      for (z in c(list(NULL, others), others)) {
        if (pcalg::gac(amat, pair[[1]], pair[[2]], z, "pag")$gac) {
          given <- c(pair[[1]], z)
          slope <- solve(covariance[given, given], covariance[given, pair[[2]]])[[1]]
          biases <- c(biases, slope - total[pair[[2]], pair[[1]]])
        }
      }
    }
  }
  expect_gt(length(biases), 50)
  expect_lt(max(abs(biases)), 1e-10)
})

test_that("names that adjustment() would misread are replaced, without clashes", {
  expect_warning(safe <- dagitty_names(c("a b", "a_b", "a-b", "node")), "a b to a_b_1")
  expect_identical(safe, c("a_b_1", "a_b", "a_b_2", "node_"))
})

test_that("adjustment() accepts both types", {
  skip_if_not_installed("pcalg")
  skip_if_not_installed("dagitty")
  sets <- function(graph, type, x, y) {
    unname(pcalg::adjustment(suppressWarnings(as_amat(graph, type)), type, x, y, "minimal"))
  }
  expect_length(sets(instrument, "pag", 2, 3), 0)
  expect_identical(sets(instrument, "dag", 2, 3), list(4L))
  expect_identical(sets(fork, "pag", 3, 4), list(2L))
  spaced <- quick_fit(chain(names = c("a b", "b-c", "c")))
  expect_identical(sets(spaced, "dag", 2, 3), list(integer()))
})
