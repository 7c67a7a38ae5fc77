needs_python()

test_that("a Surv column is one censored variable", {
  skip_if_not_installed("survival")
  trial <- withr::with_seed(1, {
    drug <- sample(rep(0:1, 200))
    life <- stats::rweibull(400, 2, 100 + 60 * drug)
    end <- stats::runif(400, 50, 300)
    data.frame(drug, days = pmin(life, end), died = life <= end)
  })
  named <- fritl(trial, censored = c(days = "died"))
  packed <- trial["drug"]
  packed$days <- survival::Surv(trial$days, trial$died)
  fit <- fritl(packed)
  expect_identical(edge_text(fit), "drug --> days")
  expect_identical(fit$edges$effect, named$edges$effect)
  expect_identical(nrow(fitted(fit)), 400L)
  packed$days <- survival::Surv(trial$days, trial$died, type = "left")
  expect_error(fritl(packed), "censored on the right", class = "fritl_input_error")
})

test_that("clusters, weights and seasons reach the search", {
  rows <- chain(240)
  shifted <- cbind(rows + rep(sin(1:24), each = 10), site = factor(rep(1:24, each = 10)))
  expect_identical(fritl(shifted, cluster = "site")$data$clusters, 24L)
  expect_identical(fritl(cbind(rows, n = c(3, rep(1, 239))), weights = "n")$data$rows, 242L)
  expect_error(fritl(rows, season = 365), "longer than the series", class = "fritl_input_error")
})
